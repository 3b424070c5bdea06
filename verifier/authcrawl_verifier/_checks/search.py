"""Checking a search answer against a trusted digest. The rules, in order:

1. The terms come from the verifier's own reading of the query, never from the answer.
2. Each term's leaf, or its absence, is proved in the term tree.
3. The elements are in range and distinct.
4. Each conjunction whose wanted terms all exist has one proof, under the scheme that the verifier chose.
5. Every element belongs to a conjunction.
6. Each conjunction applies its own phrases, to verified titles and texts, before the union.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from authcrawl_verifier._checks.compact import check_compact
from authcrawl_verifier._checks.paper import check_paper
from authcrawl_verifier._checks.powers import CheckedPowers
from authcrawl_verifier._checks.trees import look_up, open_paths
from authcrawl_verifier._checks.trust import TrustedDigest
from authcrawl_verifier._errors import Rejected, UsageError
from authcrawl_verifier._protocol.curve import Curve
from authcrawl_verifier._protocol.encoding import decode_scalars
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.query import Conjunction, Query
from authcrawl_verifier._protocol.records import Record
from authcrawl_verifier._protocol.statement import SCHEMES, Scheme, Statement, arrange_terms, term_key

# Gives at least that many checked powers of a public point.
PowerSupply = Callable[[bytes, int], CheckedPowers]


@dataclass(frozen=True)
class Candidates:
    """The proved members of each conjunction, before phrases."""

    elements: Sequence[int]  # in the server's order, which is not proved
    members: Sequence[tuple[Conjunction, frozenset[int]]]

    def undecided(self, by_text: bool) -> list[int]:
        """Those whose fate depends on a phrase: on any phrase, or on one that needs the text."""
        doubtful = {
            element
            for conjunction, members in self.members
            if (conjunction.needs_text if by_text else conjunction.has_phrases)
            for element in members
        }
        return [element for element in self.elements if element in doubtful] if doubtful else []

    def matches(self, records: Mapping[int, Record], texts: Mapping[int, str]) -> list[int]:
        """The query's result, given the verified records and texts of the undecided."""
        accepted: set[int] = set()
        for conjunction, members in self.members:
            accepted.update(
                element
                for element in members - accepted
                if not conjunction.has_phrases
                or conjunction.accepts(
                    records[element].title, texts[element] if conjunction.needs_text else ""
                )
            )
        return [element for element in self.elements if element in accepted]


def check_scheme(query: Query, name: str) -> Scheme:
    if name not in SCHEMES:
        raise UsageError(f"there is no scheme '{name}'; choose {' or '.join(SCHEMES)}")
    if name == "paper" and query.has_negation:
        raise UsageError(
            "the paper scheme cannot prove that a word is absent from a page; use --scheme compact"
        )
    return name


def check_search(
    curve: Curve, trusted: TrustedDigest, query: Query, scheme: Scheme, answer: Fields, powers: PowerSupply
) -> Candidates:
    digest = trusted.digest
    terms = {term for conjunction in query.conjunctions for term in conjunction.wanted | conjunction.unwanted}
    tree = open_paths(answer.binary("terms"), digest.term_root, len(terms))
    values = {term: look_up(tree, term_key(term)) for term in sorted(terms)}
    elements = decode_scalars(answer.binary("elements"), "the list of results")
    if len(set(elements)) != len(elements):
        raise Rejected("the answer lists a result twice")

    live = [
        (conjunction, leaves)
        for conjunction in query.conjunctions
        if (leaves := arrange_terms(conjunction.wanted, conjunction.unwanted, values))
    ]
    members = []
    for (conjunction, (wanted, unwanted)), part in zip(
        live, answer.objects("proofs", len(live)), strict=False
    ):
        result = _members(elements, part.binary("skip"))
        if len(result) > wanted[0].count:
            raise Rejected("the answer has more results than its rarest word has pages")
        statement = Statement(
            trusted.encoded, digest.public_point, digest.powers, wanted, unwanted, tuple(sorted(result))
        )
        if scheme == "paper":
            check_paper(curve, statement, part.binary("proof"), powers(digest.public_point, len(result) + 1))
        else:
            check_compact(curve, statement, part.binary("proof"))
        members.append((conjunction, frozenset(result)))
    if len(frozenset().union(*(result for _, result in members))) != len(elements):
        raise Rejected("the answer lists a result that no proof covers")
    return Candidates(elements, members)


def _members(elements: list[int], skip: bytes) -> list[int]:
    """`skip` is empty, or has a bit for each element, set if the conjunction lacks it."""
    if not skip:
        return elements
    if len(skip) != (len(elements) + 7) // 8:
        raise Rejected("a proof's bitmap does not have one bit for each result")
    return [element for index, element in enumerate(elements) if not skip[index >> 3] >> (index & 7) & 1]
