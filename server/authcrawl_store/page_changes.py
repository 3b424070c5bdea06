"""What one snapshot changed in the page tree, as seal, export, import and fsck need it."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl_protocol.entries import PageEntry, mark_of
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.merkle import Tree, TreeName


class PageChange(NamedTuple):
    url: str
    retired: int  # the element that left the index, or 0
    born: int  # the element that entered it, or 0
    new_body: bytes  # the hash of a body that the entry did not have before, or nothing


def starts_afresh(previous: Digest | None, digest: Digest) -> bool:
    """Under a new analyzer every version is indexed again, into an empty index."""
    return previous is None or previous.analyzer != digest.analyzer


def changed_entries(
    connection: Connection, old: int, new: int
) -> Iterator[tuple[PageEntry | None, PageEntry | None]]:
    """Each entry that differs between two snapshots, in key order. The caller checks the two roots."""
    old_tree, new_tree = (Tree(connection, TreeName.PAGES, number, audited=True) for number in (old, new))
    for _, before, after in new_tree.changes_since(old_tree):
        yield PageEntry.decode(before) if before else None, PageEntry.decode(after) if after else None


def has_same_marks(connection: Connection, number: int) -> bool:
    """Whether each page has the same mark as in the snapshot before. Digests sign it as `same_marks`."""
    changes = changed_entries(connection, number - 1, number)
    return number > 1 and all(mark_of(before) == mark_of(after) for before, after in changes)


def page_changes(connection: Connection, number: int, afresh: bool) -> Iterator[PageChange]:
    """In key order. With `afresh`, every entry counts as new."""
    for before, after in changed_entries(connection, 0 if afresh else number - 1, number):
        was, now = (entry.element if entry else 0 for entry in (before, after))
        body = after.body_hash if after and not (before and before.body_hash == after.body_hash) else b""
        if entry := after or before:
            yield PageChange(entry.url, was if was != now else 0, now if was != now else 0, body)
