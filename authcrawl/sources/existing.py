"""What a collection already holds of the things that `add` and `remove` name."""

from collections.abc import Iterable, Mapping

from authcrawl_protocol.entries import Outcome, PageEntry

Entries = Mapping[str, PageEntry]


def is_present(entry: PageEntry | None) -> bool:
    return entry is not None and entry.outcome not in (Outcome.REMOVED, Outcome.GONE)


def at_or_under(entries: Entries, url: str) -> dict[str, PageEntry]:
    folder = url.removesuffix("/") + "/"
    return {other: entry for other, entry in entries.items() if other == url or other.startswith(folder)}


def removed_singly(entries: Iterable[PageEntry]) -> set[str]:
    """Pages removed one by one stay out when their folder or archive is added again, unless all are out."""
    entries = list(entries)
    if not any(map(is_present, entries)):
        return set()
    return {entry.url for entry in entries if entry.outcome is Outcome.REMOVED}
