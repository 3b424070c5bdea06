"""What one snapshot changed in the page tree, as export, import and fsck all need it."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl.store.trees import Tree, TreeName
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import PageEntry


class Step(NamedTuple):
    url: str
    retired: int  # the element that left the index, or 0
    born: int  # the element that entered it, or 0
    new_body: bytes  # the hash of a body that the entry did not have before, or nothing


def starts_afresh(previous: Digest | None, digest: Digest) -> bool:
    """Under a new analyzer every version is indexed again, into an empty index."""
    return previous is None or previous.analyzer != digest.analyzer


def page_steps(connection: Connection, number: int, afresh: bool, audited: bool = False) -> Iterator[Step]:
    """In key order. With `afresh`, every entry counts as new."""
    old, new = (Tree(connection, TreeName.PAGES, n, audited) for n in (0 if afresh else number - 1, number))
    for _, old_value, new_value in new.changes_since(old):
        before, after = (PageEntry.decode(value) if value else None for value in (old_value, new_value))
        was, now = (entry.element if entry else 0 for entry in (before, after))
        body = after.body_hash if after and not (before and before.body_hash == after.body_hash) else b""
        if entry := after or before:
            yield Step(entry.url, was if was != now else 0, now if was != now else 0, body)
