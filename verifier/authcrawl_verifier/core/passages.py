"""The passages of matching pages, and the doubts that they raise (D1 to D4)."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from heapq import nlargest
from itertools import groupby
from operator import or_
from typing import NamedTuple

from authcrawl_protocol.query import Query
from authcrawl_protocol.query.tree import FieldTerm, Group, Node, Not, spans
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.pages import those_served
from authcrawl_verifier.core.postings.ranges import VersionMatch
from authcrawl_verifier.core.verdicts import MatchingPage, Passage, Snapshot, WhenAnswer
from authcrawl_verifier.quoting import occurrences
from authcrawl_verifier.quoting.marked_text import keeps_marks
from authcrawl_verifier.quoting.occurrences import PageText
from authcrawl_verifier.quoting.snippets import Snippet, repeated_lines, snippet
from authcrawl_verifier.vocabulary import CodedWarning, warning

# The pages whose texts are examined, and so are in a report's evidence. Each costs a whole text.
PASSAGES = 20
# The versions that `when` examines, unless the ends of its periods are more.
VERSIONS = 200
DOUBTS = {
    "struck": occurrences.STRUCK,
    "unseen": occurrences.UNSEEN,
    "other_reading": occurrences.OTHER_READING,
    "across_lines": occurrences.ACROSS_LINES,
    "across_cells": occurrences.ACROSS_CELLS,
}


class Quotation(NamedTuple):
    snippet: Snippet
    doubts: tuple[str, ...]


class _Support(NamedTuple):
    """How a part of the query may hold on a page."""

    doubts: int
    is_certain: bool  # else it depends on a field, such as link:, which the text does not show


def quotation(page: PageText, query: Query, repeated: set[str]) -> Quotation:
    doubts = support.doubts if (support := _support(page, query.tree, True)) else 0
    codes = tuple(code for code, doubt in DOUBTS.items() if doubt & doubts)
    return Quotation(snippet(page, query.wanted, doubts, repeated), codes)


def _support(page: PageText, node: Node, wanted: bool) -> _Support | None:
    """D2: the least doubts under which a part of the query is as wanted. None if it is not."""
    if isinstance(node, Not):
        return _support(page, node.operand, not wanted)
    if isinstance(node, FieldTerm):
        return _Support(0, False)
    if isinstance(node, Group):
        parts = [part for operand in node.operands if (part := _support(page, operand, wanted))]
        certain = [part for part in parts if part.is_certain]
        together = _Support(reduce(or_, (part.doubts for part in parts), 0), certain == parts)
        if (node.operator == "AND") == wanted:
            return together if len(parts) == len(node.operands) else None
        return min(certain, default=together) if parts else None
    if node.in_title:
        found = [0 for _ in spans(node, tokenize(page.title))]
    else:
        found = [each.doubts for each in page.occurrences(node)]
    return _Support(min(found, default=0), True) if bool(found) == wanted else None


class Examiner:
    """D3: reads the texts of some versions. A server must give them, and evidence may lack any."""

    def __init__(
        self,
        inquiry: Inquiry,
        contents: Contents,
        query: Query,
        elements: Iterable[int],
        peers: Iterable[int],
    ) -> None:
        """`peers` are those of the versions, one for each page, whose shared lines are no page's own."""
        self._query = query
        self._records = contents.records(elements)
        wanted = list(self._records)
        self._texts = (
            contents.texts(wanted) if inquiry.live else those_served(inquiry, wanted, contents.texts)
        )
        self._repeated = repeated_lines(self._texts.get(each, "") for each in peers)

    def quote(self, element: int, has_marks: bool) -> Quotation | None:
        if element not in self._texts:
            return None
        page = PageText(self._texts[element], self._records[element], has_marks)
        return quotation(page, self._query, self._repeated)

    def about_missing(self, versions: Iterable[tuple[int, bool]]) -> list[CodedWarning]:
        """D4: otherwise whoever passes evidence on could hide a doubt by taking out a text.

        Each version comes with whether it has marks. Without marks, a phrase may still join two lines.
        """
        wants_words = any(not atom.in_title for atom in self._query.wanted)
        is_missing = any(
            element not in self._texts and (has_marks or self._query.has_positions)
            for element, has_marks in versions
        )
        return [warning("passages_missing")] if wants_words and is_missing else []


def changes_first(pages: Iterable[MatchingPage]) -> list[MatchingPage]:
    """Pages that stopped matching, then those that began to, and last those that matched throughout."""
    return sorted(pages, key=lambda page: (not page.periods[0].after, not page.periods[0].before))


class _Version(NamedTuple):
    element: int
    has_marks: bool
    first: Snapshot
    last: Snapshot


def with_passages(
    inquiry: Inquiry,
    contents: Contents,
    query: Query,
    answer: WhenAnswer,
    matches: Mapping[str, Sequence[VersionMatch]],
) -> tuple[WhenAnswer, list[CodedWarning]]:
    """D3: the answer with what its first pages said in each period, and any warning of missing texts."""
    snapshots = {each.number: each for each in answer.snapshots}

    def versions_in(url: str, numbers: range) -> Iterator[_Version]:
        element_in = {n: each.element for each in matches[url] for n in range(each.first, each.last + 1)}
        for key, same in groupby(numbers, lambda n: (element_in[n], keeps_marks(snapshots[n].filter))):
            run = list(same)
            yield _Version(*key, snapshots[run[0]], snapshots[run[-1]])

    # The verdict's first and last dates come from these two.
    earliest, latest = answer.pages[:1], nlargest(1, answer.pages, lambda page: page.periods[-1].last.number)
    versions = {
        page.url: [
            list(versions_in(page.url, range(each.first.number, each.last.number + 1)))
            for each in page.periods
        ]
        for page in (*changes_first(answer.pages)[:PASSAGES], *earliest, *latest)
    }
    periods = [period for of_page in versions.values() for period in of_page]
    chosen = dict.fromkeys(each.element for period in periods for each in (period[0], period[-1]))
    # The periods take turns, so that one page which changes daily does not use up all.
    for _, each in sorted(
        (pair for period in periods for pair in enumerate(period)), key=lambda pair: pair[0]
    ):
        if len(chosen) < VERSIONS:
            chosen[each.element] = None
    examiner = Examiner(
        inquiry, contents, query, chosen, (each[-1][-1].element for each in versions.values())
    )

    def passages(period: Iterable[_Version]) -> Iterator[Passage]:
        for quoted, same in groupby(period, lambda each: examiner.quote(each.element, each.has_marks)):
            run = list(same)
            if quoted:
                yield Passage(run[0].first, run[-1].last, *quoted)

    def quoted(page: MatchingPage) -> MatchingPage:
        both = zip(page.periods, versions[page.url], strict=True)
        return replace(
            page, periods=tuple(replace(each, passages=tuple(passages(its))) for each, its in both)
        )

    examined = (
        (each.element, each.has_marks) for period in periods for each in period if each.element in chosen
    )
    pages = tuple(quoted(page) if page.url in versions else page for page in answer.pages)
    return replace(answer, pages=pages), examiner.about_missing(examined)


def about_doubts(pages: Sequence[Collection[str]]) -> Iterator[CodedWarning]:
    """D4: given the doubts of each page that was examined."""
    for code in (*DOUBTS, "partly_read"):
        if count := sum(code in doubts for doubts in pages):
            yield warning(f"match_{code}", count=count)


def about_passages(answer: WhenAnswer) -> Iterator[CodedWarning]:
    """A search gives these warnings itself, since they are about results that it may not list."""
    return about_doubts([set(_doubts_of(page)) for page in answer.pages])


def _doubts_of(page: MatchingPage) -> Iterator[str]:
    unread = [(each.first.number, each.last.number) for each in page.stretches if each.kind == "unread"]
    for period in page.periods:
        yield from (code for passage in period.passages for code in passage.doubts)
        if any(first <= period.last.number and period.first.number <= last for first, last in unread):
            yield "partly_read"
