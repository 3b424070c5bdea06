"""Checking what the page tree says: of given URLs, of all that changed, of all that was not indexed."""

from collections import Counter
from collections.abc import Iterable, Sequence

from authcrawl_verifier._checks.trees import differences, look_up, open_listing, open_paths
from authcrawl_verifier._errors import Rejected
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import Outcome, PageEntry, page_key
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.tree import Node, open_leaves


def check_entries(digest: Digest, proof: bytes, urls: Sequence[str]) -> list[PageEntry | None]:
    """Each canonical URL's entry, or None where the crawler provably did not know it."""
    tree = open_paths(proof, digest.page_root, len(urls))
    return [_entry(look_up(tree, page_key(url))) for url in urls]


def check_history(digests: Sequence[Digest], reply: Fields, url: str) -> list[PageEntry | None]:
    proofs = reply.binaries("trees", len(digests))
    return [check_entries(digest, proof, [url])[0] for digest, proof in zip(digests, proofs, strict=False)]


def check_diff(
    old: Digest, new: Digest, reply: Fields, prefix: str
) -> list[tuple[PageEntry | None, PageEntry | None]]:
    """Every entry that differs, among the keys that start with `prefix`."""
    trees = _listing(old, reply.binary("old")), _listing(new, reply.binary("new"))
    return [(_entry(before), _entry(after)) for before, after in differences(*trees, prefix)]


def check_coverage(digest: Digest, replies: Iterable[Fields]) -> list[PageEntry]:
    """Every entry that is not plainly indexed. The signed counts show that none is missing."""
    values = {
        key: value for reply in replies for key, value in open_leaves(_listing(digest, reply.binary("tree")))
    }
    entries = [
        entry for entry in map(PageEntry.decode, values.values()) if entry.outcome is not Outcome.INDEXED
    ]
    due = Counter(
        {outcome: count for outcome, count in digest.coverage.outcomes.items() if outcome != Outcome.INDEXED}
    )
    if Counter(str(entry.outcome) for entry in entries) != due:
        raise Rejected(f"the listing has {len(entries)} pages, but the crawler signed for {due.total()}")
    return entries


def _listing(digest: Digest, proof: bytes) -> Node:
    return open_listing(proof, digest.page_root, digest.urls)


def _entry(value: bytes | None) -> PageEntry | None:
    return None if value is None else PageEntry.decode(value)
