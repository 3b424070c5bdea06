"""The capture tree of a sealed snapshot, and what one snapshot changed in it."""

from collections.abc import Iterator
from typing import NamedTuple

from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry
from authcrawl_store.merkle import Tree
from authcrawl_store.sql import chunks

_KEYS_PER_READ = 4096


class NewPart(NamedTuple):
    """A body, rendering, screenshot or OCR reading that a capture did not have before."""

    hash: bytes
    follows: bytes  # the hash of the part that was in its place, or nothing


class CaptureChange(NamedTuple):
    key: bytes
    old: Capture | None
    new: Capture | None

    def new_parts(self) -> list[NewPart]:
        old, new = part_hashes(self.old), part_hashes(self.new)
        return [NewPart(now, was) for was, now in zip(old, new, strict=True) if now and now not in old]


def part_hashes(capture: Capture | None) -> list[bytes]:
    """Eight hashes, any of them empty: four of the page's own answer, then four of a wall in its place."""
    answers = (capture.served, capture.wall) if capture else (None, None)
    return [name for answer in answers for name in (answer.hashes if answer else (b"",) * 4)]


def capture_changes(old: Tree, new: Tree) -> Iterator[CaptureChange]:
    """In key order."""
    for key, *values in new.changes_since(old):
        before, after = (Capture.decode(value) if value else None for value in values)
        yield CaptureChange(key, before, after)


def bundled_parts(pages: Tree, old: Tree, new: Tree) -> Iterator[NewPart]:
    """The new parts that a bundle carries for its captures: all but the bodies that came with the entries."""
    for changes in chunks(capture_changes(old, new), _KEYS_PER_READ):
        entries = pages.get_many([change.key for change in changes])
        for change in changes:
            entry_body = PageEntry.decode(entries[change.key]).body_hash if change.key in entries else b""
            yield from (part for part in change.new_parts() if part.hash != entry_body)
