"""The term tree's leaves, and the claim that one conjunction's proof is about."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from authcrawl_protocol.encoding import G1_BYTES, tagged_hash, u64
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import Query

Scheme = Literal["compact", "paper"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)


def term_key(term: str) -> bytes:
    """Where a term sits in the term tree."""
    return tagged_hash("term-key", term.encode())


def encode_term_value(accumulator: bytes, count: int) -> bytes:
    return accumulator + u64(count)


def decode_term_value(value: bytes) -> tuple[bytes, int]:
    return value[:G1_BYTES], int.from_bytes(value[G1_BYTES:])


@dataclass(frozen=True, slots=True)
class TermLeaf:
    term: str
    accumulator: bytes  # T, as a compressed G1 point
    count: int


@dataclass(frozen=True, slots=True)
class Statement:
    """`result` is exactly the pages that have every wanted term and no unwanted one."""

    digest: bytes  # the exact signed bytes
    public_point: bytes  # h^s, as a compressed G2 point
    power_count: int  # n
    wanted: tuple[TermLeaf, ...]  # at least one; ordered by (count, bytes), as are the unwanted
    unwanted: tuple[TermLeaf, ...]
    result: tuple[int, ...]  # distinct elements, ascending


def arrange_terms(
    wanted: frozenset[str], unwanted: frozenset[str], values: Mapping[str, bytes | None]
) -> tuple[tuple[TermLeaf, ...], tuple[TermLeaf, ...]] | None:
    """A conjunction's leaves in proof order, or None if a wanted term is on no page.

    `values` has each term's value in the term tree, or None. An absent unwanted term drops out.
    """
    if any(values[term] is None for term in wanted):
        return None

    def leaves(terms: Iterable[str]) -> tuple[TermLeaf, ...]:
        present = (TermLeaf(term, *decode_term_value(value)) for term in terms if (value := values[term]))
        return tuple(sorted(present, key=lambda leaf: (leaf.count, leaf.term.encode())))

    return leaves(wanted), leaves(unwanted)


def check_scheme(query: Query, name: str) -> Scheme:
    if name not in SCHEMES:
        raise UsageError(f"there is no scheme '{name}'; choose {' or '.join(SCHEMES)}")
    # Under either scheme, `has_negation` refuses a query that only the postings can answer.
    if query.has_negation and name == "paper":
        raise UsageError(
            "the paper scheme cannot prove that a word is absent from a page; use --scheme compact"
        )
    return name
