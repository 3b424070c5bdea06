"""Which scheme proves a search. The verifier chooses, and never the server."""

from collections.abc import Callable, Sequence

from authcrawl_protocol.accumulators.statement import SCHEMES, decode_term_value
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query

# An accumulator proof over a longer list takes seconds.
LONG_LIST = 50_000

# Gives the proved leaves of the query's terms, or None if the server withholds them.
TermLeaves = Callable[[], Sequence[bytes | None] | None]


def schemes_to_try(
    digest: Digest, query: Query, scheme: str, top: int | None, prefer_postings: bool, leaves: TermLeaves
) -> list[str]:
    """Q11. A second scheme is for a server that does not serve the first."""
    if scheme in SCHEMES:
        return [scheme]
    if scheme == "postings" or top is not None or query.needs_postings:
        _require_postings(digest)
        return ["postings"]
    if not digest.postings_root:
        return ["compact"]
    if prefer_postings or query.has_positions or _may_have_long_list(digest, leaves):
        return ["postings", "compact"]
    return ["compact", "postings"]


def _require_postings(digest: Digest) -> None:
    if not digest.postings_root:
        raise UsageError(
            f"snapshot {digest.number} was made without postings, which that scheme, the best results, "
            "prefixes and very many alternatives need; any snapshot made from now on has them"
        )


def _may_have_long_list(digest: Digest, leaves: TermLeaves) -> bool:
    """A server must not get the scheme without an order just by withholding the lists' lengths."""
    if digest.pages <= LONG_LIST:
        return False
    known = leaves()
    return known is None or any(decode_term_value(leaf)[1] > LONG_LIST for leaf in known if leaf)
