"""Proofs over the page tree that can be large: what changed, and what was not indexed."""

from authcrawl_protocol.encoding import HASH_BYTES, encode_base64
from authcrawl_protocol.entries import Outcome, PageEntry
from authcrawl_protocol.wire import prefix_length
from authcrawl_server.limits import Refusal
from authcrawl_store.merkle import Tree
from authcrawl_store.view import SnapshotView


def prove_diff(old: SnapshotView, new: SnapshotView, prefix: str, of_captures: bool) -> dict[str, object]:
    _require_part(prefix, max(old.digest.urls, new.digest.urls))
    before, after = (view.capture_tree if of_captures else view.page_tree for view in (old, new))
    keys = [key for key, _, _ in after.changes_since(before, prefix)]
    # The verifier walks down to the prefix even where nothing changed under it.
    keys.append(bytes.fromhex(prefix.ljust(2 * HASH_BYTES, "0")))
    return {"old": _prove(before, keys), "new": _prove(after, keys)}


def prove_coverage(snapshot: SnapshotView, prefix: str) -> dict[str, object]:
    _require_part(prefix, snapshot.digest.urls)
    leaves = snapshot.page_tree.items(prefix)
    keys = [key for key, value in leaves if PageEntry.decode(value).outcome is not Outcome.INDEXED]
    return {"tree": _prove(snapshot.page_tree, keys)}


def _prove(tree: Tree, keys: list[bytes]) -> str:
    return encode_base64(tree.prove(keys))


def _require_part(prefix: str, url_count: int) -> None:
    if len(prefix) < (length := prefix_length(url_count)):
        raise Refusal(
            422, f"a listing of {url_count:,} URLs comes in parts: give a prefix of {length} hex digits"
        )
