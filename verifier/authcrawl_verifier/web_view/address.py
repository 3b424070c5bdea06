"""The view's own addresses. A question is wholly in its address, so it can be bookmarked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypedDict
from urllib.parse import urlencode

from authcrawl_protocol.errors import UsageError

_NUMBER = re.compile("[1-9][0-9]{0,11}")


class SnapshotChoice(TypedDict):
    snapshot: int | None
    at: str | None


def link(path: str, /, **parameters: object) -> str:
    query = urlencode({name: value for name, value in parameters.items() if value})
    return f"{path}?{query}" if query else path


@dataclass(frozen=True)
class Address:
    path: str
    parameters: Mapping[str, str]

    def text(self, name: str) -> str:
        return self.parameters.get(name, "").strip()

    def number(self, name: str) -> int | None:
        text = self.text(name)
        if text and not _NUMBER.fullmatch(text):
            noun = "page" if name == "page" else "snapshot"
            raise UsageError(f"'{text}' is not a {noun} number; they count from 1")
        return int(text) if text else None

    def number_or_date(self, name: str) -> int | str | None:
        text = self.text(name)
        return text if text and not text.isdecimal() else self.number(name)

    def snapshot_choice(self) -> SnapshotChoice:
        return SnapshotChoice(snapshot=self.number("snapshot"), at=self.text("at") or None)

    def but(self, **changes: object) -> str:
        """This address with some parameters changed, or left out where they are None."""
        return link(self.path, **{**self.parameters, **changes})
