"""Checking what the page tree says: of given URLs, of all that changed, of all that was not indexed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal

from authcrawl_protocol.entries import Outcome, PageEntry, Source, page_key
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_protocol.tree import Node, open_leaves
from authcrawl_verifier._checks.tree_proofs import differences, look_up, open_listing, open_paths

EntryPair = tuple[PageEntry | None, PageEntry | None]


def has_old_copies(digest: Digest) -> bool:
    """Q10, H5: whether any page is stale or archived, and so not what the site said on that day."""
    coverage = digest.coverage
    return bool(coverage.outcomes.get(Outcome.STALE) or coverage.imported.get(Source.ARCHIVE))


def check_entries(digest: Digest, proof: bytes, urls: Sequence[str]) -> list[PageEntry | None]:
    """U1: each canonical URL's entry, or None where the crawler provably did not know it."""
    tree = open_paths(proof, digest.page_root, len(urls))
    return [_entry(look_up(tree, page_key(url))) for url in urls]


def check_history(digests: Sequence[Digest], reply: Fields, url: str) -> list[PageEntry | None]:
    """U2: the URL's entry in each of these snapshots."""
    proofs = reply.binaries("trees", len(digests))
    return [check_entries(digest, proof, [url])[0] for digest, proof in zip(digests, proofs, strict=False)]


def check_diff(old: Digest, new: Digest, reply: Fields, prefix: str) -> list[EntryPair]:
    """U3: every entry that differs, among the keys that start with `prefix`."""
    trees = _listing(old, reply.binary("old")), _listing(new, reply.binary("new"))
    return [(_entry(before), _entry(after)) for before, after in differences(*trees, prefix)]


def kind_of_change(
    before: PageEntry | None, after: PageEntry | None
) -> Literal["added", "changed", "removed", "status"]:
    old, new = (entry.element if entry else 0 for entry in (before, after))
    if old == new:
        return "status"
    return "changed" if old and new else "added" if new else "removed"


def check_coverage(digest: Digest, replies: Iterable[Fields]) -> list[PageEntry]:
    """U4: every entry that is not plainly indexed. The signed counts show that none is missing."""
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


def stripped_url(digest: Digest, url: str) -> str:
    """U5: the URL without the parameters that this snapshot strips."""
    listed = digest.coverage.scope.get("stripped_parameters")
    rules = [rule for rule in listed if isinstance(rule, str)] if isinstance(listed, list) else []
    return strip_parameters(url, rules)


def entry_meant(stripped: PageEntry | None, as_given: PageEntry | None) -> PageEntry | None:
    """U5: a URL that a search can give leads to its own page, and never to another."""
    return as_given if as_given and as_given.element else stripped or as_given


def _listing(digest: Digest, proof: bytes) -> Node:
    return open_listing(proof, digest.page_root, digest.urls)


def _entry(value: bytes | None) -> PageEntry | None:
    return None if value is None else PageEntry.decode(value)
