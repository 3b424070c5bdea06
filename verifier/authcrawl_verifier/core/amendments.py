"""Searching snapshots whose postings an erasure has rebuilt (X3, X4)."""

from collections.abc import Iterable, Sequence

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.query import Query
from authcrawl_protocol.query.matching import matches
from authcrawl_protocol.query.tree import FieldTerm, literals
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Inquiry


def is_touched(inquiry: Inquiry, numbers: Sequence[int]) -> bool:
    """Whether a page is erased in any of these snapshots, or an amendment applies to one."""
    erasures = inquiry.erasures(numbers[0])
    return bool(erasures.amending(numbers) or any(erasures.pages_in(numbers)))


def postings_route(inquiry: Inquiry, numbers: Sequence[int]) -> str:
    """X3: a proof from rebuilt segments has a route of its own, since replies are cached for good."""
    amending = inquiry.erasures(numbers[0]).amending(numbers)
    return "".join(f"amended/{each}/" for each in amending[-1:]) + f"snapshots/{numbers[0]}/postings"


def check_results(
    inquiry: Inquiry, contents: Contents, query: Query, results: Iterable[tuple[int, Sequence[int]]]
) -> None:
    """X4: each result is an element, with the snapshots in which it is said to match."""
    due = [(element, each) for element, each in results if is_touched(inquiry, each)]
    records = contents.records(element for element, _ in due)
    for element, numbers in due:
        if any(inquiry.erasures(numbers[0]).pages_at(records[element].url, numbers)):
            raise Rejected(f"the answer has {records[element].url} as a result where that page is erased")
    records = {key: records[key] for key, each in due if inquiry.erasures(each[0]).amending(each)}
    terms = (atom.term for atom, _ in literals(query.tree) if isinstance(atom, FieldTerm))
    links = contents.links_of_many(records) if any(term.startswith("link:") for term in terms) else {}
    for element, text in contents.texts(list(records)).items():
        if not matches(query, records[element], text, links.get(element, ())):
            raise Rejected(
                f"an erasure's rebuilt index says that {records[element].url} matches, and the text that "
                "the crawler first signed does not"
            )
