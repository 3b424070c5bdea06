"""Changes beside a page's text, in words: of its pictures, its other assets, its bytes and its screenshot."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from authcrawl_protocol.assets import Kind
from authcrawl_verifier.core.verdicts import AssetChange, Change, DiffAnswer, PageAssets, Revision
from authcrawl_verifier.quoting.lines import Line, own_line
from authcrawl_verifier.vocabulary import name_asset, phrase

_MOST_FIGURES = 24


class AssetGroup(NamedTuple):
    """Changes that exactly these pages share. Their addresses are as on the first page."""

    urls: Sequence[str]
    assets: Sequence[AssetChange]


class Figure(NamedTuple):
    """A changed picture beside its predecessor. A side is None if it has no entry, and empty if no bytes."""

    url: str
    before: bytes | None
    after: bytes | None


def asset_groups(pages: Iterable[PageAssets]) -> list[AssetGroup]:
    """Each change is in one group, whatever else changed on its pages. The rarest come first."""
    found: dict[object, dict[str, AssetChange]] = defaultdict(dict)
    for page in pages:
        for change in page.assets:
            found[change.hashes].setdefault(page.url, change)
    groups: dict[tuple[str, ...], list[AssetChange]] = defaultdict(list)
    for by_page in found.values():
        groups[tuple(by_page)].append(next(iter(by_page.values())))
    return sorted((AssetGroup(*each) for each in groups.items()), key=lambda group: len(group.urls))


def describe_asset(change: AssetChange) -> str:
    was, now = change.before, change.after
    if not (was and now):
        name = "removed" if was else "added"
    elif not (was.body_hash and now.body_hash):
        name = "lost" if was.body_hash else "found"
    else:
        name = "changed" if was.url == now.url else "replaced"
    return phrase(
        f"asset_{name}",
        kind=phrase(f"kind_{change.kind}"),
        url=name_asset(change.url),
        old=was and name_asset(was.url),
        reason=now and now.reason,
    )


def asset_lines(changes: Iterable[AssetChange]) -> list[Line]:
    return [own_line("remark", text) for text in dict.fromkeys(map(describe_asset, changes))]


def only_in_bytes(answer: DiffAnswer) -> list[Change]:
    """A page that names another picture has other bytes too, and is told of once."""
    pictured = {page.url for page in answer.pictures}
    return [change for change in answer.bytes_only if change.url not in pictured]


def kinds_of(revision: Revision) -> Iterator[str]:
    """The kinds of item under which a diff would list it."""
    has_other_bytes = bool(set(revision.parts) - {"screenshot"})
    if revision.pictures:
        yield "pictures"
    elif has_other_bytes:
        yield "bytes"
    if revision.other_assets:
        yield "assets"
    elif revision.parts and not (revision.pictures or has_other_bytes):
        yield "screenshot"


class Gallery:
    """Gives the figures of one answer: each change once, if the answer has its bytes."""

    def __init__(self, bodies: Mapping[bytes, bytes]) -> None:
        self._bodies = bodies
        self._shown: set[object] = set()

    def figures(self, changes: Iterable[AssetChange]) -> list[Figure]:
        found = []
        for change in changes:
            is_due = change.hashes not in self._shown and len(self._shown) < _MOST_FIGURES
            is_held = all(each in self._bodies for each in change.hashes if each)
            if change.kind is Kind.PICTURE and is_due and is_held:
                self._shown.add(change.hashes)
                before, after = (each and self._bodies[each] for each in change.hashes)
                found.append(Figure(name_asset(change.url), before, after))
        return found
