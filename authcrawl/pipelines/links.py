"""A page's links as a crawl follows them. The notes in its hints keep what the signed links do not say."""

import json
from dataclasses import dataclass
from typing import Self

from authcrawl.filters.types import Page


@dataclass(frozen=True, slots=True)
class Links:
    followed: tuple[str, ...] = ()  # as they are spelled, with any session number or signature
    guessed: tuple[str, ...] = ()
    frames: tuple[str, ...] = ()
    nofollow: tuple[str, ...] = ()  # those that are marked so themselves
    is_nofollow: bool = False  # the whole page is marked so

    @classmethod
    def of(cls, page: Page) -> Self:
        return cls(page.fetch_links, page.guessed_links, page.frames, page.nofollow_links, page.is_nofollow)

    @classmethod
    def stored(cls, signed: tuple[str, ...], notes: str) -> Self:
        """The links of a page that was not read in this run."""
        fields = json.loads(notes or PLAIN_NOTES)
        if respelled := fields.get("respelled"):
            signed = tuple(set(signed).symmetric_difference(respelled))
        guessed, frames, nofollow = (
            tuple(fields.get(name, ())) for name in ("guessed", "frames", "nofollow")
        )
        return cls(signed, guessed, frames, nofollow, fields.get("is_nofollow", False))


PLAIN_NOTES = "{}"


def notes_on(page: Page) -> str:
    fields = {
        "respelled": page.links != page.fetch_links and sorted(set(page.links) ^ set(page.fetch_links)),
        "guessed": page.guessed_links,
        "frames": page.frames,
        "nofollow": page.nofollow_links,
        "is_nofollow": page.is_nofollow,
    }
    return json.dumps({name: value for name, value in fields.items() if value})
