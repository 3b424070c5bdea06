"""Checking what the capture tree says was served."""

from collections.abc import Iterable, Sequence

from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry, page_key
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_verifier._checks.pages import EntryPair
from authcrawl_verifier._checks.tree_proofs import differences, look_up, open_listing, open_paths


def check_captures(root: bytes, proof: bytes, urls: Sequence[str]) -> list[Capture | None]:
    """V1: each canonical URL's capture, or None where it provably has none."""
    tree = open_paths(proof, root, len(urls))
    leaves = (look_up(tree, page_key(url)) for url in urls)
    return [None if leaf is None else Capture.decode(leaf) for leaf in leaves]


def original_hash(entry: PageEntry | None, capture: Capture | None) -> bytes:
    """V1: of this snapshot's own bytes, or else of those from which the version was made."""
    if capture and capture.served:
        return capture.served.body_hash
    return entry.body_hash if entry else b""


def check_changed_bytes(old: Digest, new: Digest, reply: Fields, prefix: str) -> list[str]:
    """V2: every URL under `prefix` that was served in both snapshots, with another body or rendering."""
    before = open_listing(reply.binary("old"), old.capture_root or b"", old.urls)
    after = open_listing(reply.binary("new"), new.capture_root or b"", new.urls)
    pairs = (
        (Capture.decode(was), Capture.decode(now))
        for was, now in differences(before, after, prefix)
        if was and now
    )
    return [now.url for was, now in pairs if was.served and now.served and _parts(was) != _parts(now)]


def has_other_unread_bytes(before: PageEntry | None, after: PageEntry | None) -> bool:
    """V2: where there is no version, the entry itself names the latest bytes."""
    return bool(before and after and not after.element and before.body_hash != after.body_hash)


def differs_in_bytes_alone(before: PageEntry | None, after: PageEntry | None) -> bool:
    """V2, of a URL that has other bytes."""
    return bool(before and after and before.body_hash and after.body_hash and before.element == after.element)


def perhaps_reread(old: Digest, new: Digest, pairs: Iterable[EntryPair]) -> list[tuple[PageEntry, PageEntry]]:
    """V3: the URLs that another filter gave another version. Their bytes decide whose doing that is."""
    if old.filter == new.filter:
        return []
    return [
        (was, now) for was, now in pairs if was and now and was.url == now.url and was.element != now.element
    ]


def have_same_bytes(before: PageEntry, after: PageEntry, was: Capture | None, now: Capture | None) -> bool:
    """V3: whether two entries were read from the same body and rendering, given their captures."""
    if not (before.body_hash and after.body_hash):
        return False
    return (_parts(was) or (before.body_hash, b"")) == (_parts(now) or (after.body_hash, b""))


def _parts(capture: Capture | None) -> tuple[bytes, bytes] | None:
    return (capture.served.body_hash, capture.served.rendering_hash) if capture and capture.served else None
