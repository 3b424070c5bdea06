"""The rules for a search that the accumulators prove."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.accumulators.statement import Scheme, Statement, arrange_terms, term_key
from authcrawl_protocol.encoding import decode_scalars
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import Conjunction, Query
from authcrawl_protocol.records import Record
from authcrawl_verifier.core.accumulators.compact import check_compact
from authcrawl_verifier.core.accumulators.paper import check_paper
from authcrawl_verifier.core.accumulators.powers import PowerSupply
from authcrawl_verifier.core.log import TrustedDigest
from authcrawl_verifier.core.trees import look_up, open_paths


@dataclass(frozen=True)
class Candidates:
    """The proved members of each conjunction, before phrases."""

    elements: Sequence[int]  # in the server's order, which is not proved
    members: Sequence[tuple[Conjunction, frozenset[int]]]
    absent: Sequence[str]  # the query's terms that no page has

    def without(self, erased: frozenset[int]) -> "Candidates":
        """X5."""
        members = [(conjunction, members - erased) for conjunction, members in self.members]
        return Candidates([each for each in self.elements if each not in erased], members, self.absent)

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
        """Q9: the query's result, given the verified records and texts of the undecided."""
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


def terms_of(query: Query) -> list[str]:
    """Q1: the terms come from the verifier's own reading of the query, never from the answer."""
    return sorted({term for each in query.conjunctions for term in each.wanted | each.unwanted})


def check_search(
    curve: Curve, trusted: TrustedDigest, query: Query, scheme: Scheme, answer: Fields, powers: PowerSupply
) -> Candidates:
    digest, terms = trusted.digest, terms_of(query)
    tree = open_paths(answer.binary("terms"), digest.term_root, len(terms))
    values = {term: look_up(tree, term_key(term)) for term in terms}  # Q2
    elements = decode_scalars(answer.binary("elements"), "the list of results")
    if len(set(elements)) != len(elements):  # Q3
        raise Rejected("the answer lists a result twice")

    live = [  # Q4
        (conjunction, leaves)
        for conjunction in query.conjunctions
        if (leaves := arrange_terms(conjunction.wanted, conjunction.unwanted, values))
    ]
    members = []
    for (conjunction, (wanted, unwanted)), part in zip(
        live, answer.objects("proofs", len(live)), strict=False
    ):
        result = _members(elements, part.binary("skip"))
        if len(result) > wanted[0].count:  # Q5
            raise Rejected("the answer has more results than its rarest word has pages")
        statement = Statement(
            trusted.encoded, digest.public_point, digest.powers, wanted, unwanted, tuple(sorted(result))
        )
        if scheme == "paper":  # Q6
            check_paper(curve, statement, part.binary("proof"), powers(digest.public_point, len(result) + 1))
        else:
            check_compact(curve, statement, part.binary("proof"))
        members.append((conjunction, frozenset(result)))
    if len(frozenset().union(*(result for _, result in members))) != len(elements):  # Q7
        raise Rejected("the answer lists a result that no proof covers")
    return Candidates(elements, members, [term for term in terms if values[term] is None])


def _members(elements: list[int], skip: bytes) -> list[int]:
    """`skip` is empty, or has a bit for each element, set if the conjunction lacks it."""
    if not skip:
        return elements
    if len(skip) != (len(elements) + 7) // 8:
        raise Rejected("a proof's bitmap does not have one bit for each result")
    return [element for index, element in enumerate(elements) if not skip[index >> 3] >> (index & 7) & 1]
