"""Proofs over the page tree that can be large: what changed, and what was not indexed."""

from authcrawl.store.trees import Tree
from authcrawl.store.view import SnapshotView
from authcrawl_server.limits import Refusal
from authcrawl_verifier._protocol.encoding import HASH_BYTES, encode_base64
from authcrawl_verifier._protocol.entries import Outcome, PageEntry
from authcrawl_verifier._protocol.wire import prefix_length


def prove_diff(old: SnapshotView, new: SnapshotView, prefix: str) -> dict[str, object]:
    _require_part(prefix, max(old.digest.urls, new.digest.urls))
    keys = [key for key, _, _ in new.page_tree.changes_since(old.page_tree, prefix)]
    # The verifier walks down to the prefix even where nothing changed under it.
    keys.append(bytes.fromhex(prefix.ljust(2 * HASH_BYTES, "0")))
    return {"old": _prove(old.page_tree, keys), "new": _prove(new.page_tree, keys)}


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
