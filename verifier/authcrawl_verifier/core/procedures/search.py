"""Which pages of one snapshot match a query?"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from authcrawl_protocol.entries import Source
from authcrawl_protocol.errors import NoAnswer, UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query, parse_query
from authcrawl_verifier.core.amendments import check_results, is_touched
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Begin, Extent, Inquiry, Memory
from authcrawl_verifier.core.pages import entries_of, has_old_copies, partly_read, unread_parts_matter
from authcrawl_verifier.core.passages import PASSAGES, Examiner, Quotation, about_doubts
from authcrawl_verifier.core.postings.search import check_neighbours
from authcrawl_verifier.core.questions import SearchQuestion
from authcrawl_verifier.core.schemes import (
    Matches,
    check_choice,
    prove_matches,
    schemes_to_try,
    warn_of_secret,
)
from authcrawl_verifier.core.verdicts import Hit, Listing, SearchAnswer
from authcrawl_verifier.core.warnings import warned, with_warnings
from authcrawl_verifier.quoting.marked_text import keeps_marks
from authcrawl_verifier.vocabulary import CodedWarning, warning

# Each costs a request, and a query with more unknown words than this has no simple typing error.
_WORDS_WITH_NEIGHBOURS = 3

_Scores = dict[int, int | None]  # by element, in the order of the results


def search(
    begin: Begin,
    question: SearchQuestion,
    listing: Listing,
    prefer_postings: bool = False,
    pins_pages: bool = True,
) -> SearchAnswer:
    """With `pins_pages`, the verifier's memory keeps later pages on the snapshot and scheme of the first.

    The web view holds the first page's proof instead, and its pages must not disturb those of a terminal.
    """
    # 1. Read the query ourselves, and refuse what no snapshot could answer (Q1).
    query = parse_query(question.query)
    check_choice(query, question.scheme, question.top)
    if listing.offset < 0 or (listing.limit or 0) < 0:
        raise UsageError("the offset and the limit cannot be negative")
    # 2. Check the log (S1, S2).
    inquiry = begin()
    # 3. Choose the snapshot (S3, S4, S5). A later page of results stays on that of the first page.
    memory = inquiry.live.memory if inquiry.live and pins_pages else None
    if memory and listing.offset:
        question = _as_first_page(inquiry, memory, question)
    trusted = inquiry.choose(question)
    digest = trusted.digest
    # 4. Choose the scheme (Q11), and check its proof that these are all the matches, or the best.
    contents = Contents(inquiry, digest.number)
    schemes = schemes_to_try(inquiry, digest, query, question.scheme, question.top, prefer_postings)
    matches = prove_matches(inquiry, trusted, query, question.top, schemes, contents)
    warn_of_secret(inquiry, [digest] * (matches.scheme != "postings"), digest)
    # 5. Require the cosigners, the stamp and the witnesses (S6, S7), of any erasure too (X6, X7).
    basis = inquiry.basis(
        digest, Extent([digest.number], is_search=True), question, replace(question, scheme=matches.scheme)
    )

    if listing.offset and inquiry.live and not memory and matches.scheme != "postings":
        inquiry.warn("order_not_kept")

    def window(listing: Listing) -> _Scores:
        return _window(memory, query, matches, listing)

    def listed(listing: Listing) -> SearchAnswer:
        # 6. Check the results to list (R1, R2, X4), mark them (Q10), and examine their texts (D1 to D4).
        hits, doubts = _hits(inquiry, digest, contents, query, window, listing)
        answer = SearchAnswer(
            **basis,
            query=query.text,
            understood=query.understood,
            scheme=matches.scheme,
            count=matches.count,
            offset=listing.offset,
            results=hits,
            proof_bytes=matches.proof_bytes,
            top=question.top,
            complete=matches.complete,
            order_proved=matches.scheme == "postings",
            neighbours=_neighbours(inquiry, digest, matches.absent_words),
            _relisted=relisted,
        )
        # 7. Warn.
        return warned(replace(inquiry, warnings=[*doubts, *inquiry.warnings]), answer)

    def relisted(listing: Listing) -> SearchAnswer:
        answer = listed(listing)
        if listing.offset and (newest := begin().log.head.size) > answer.log_size:
            answer = with_warnings(
                answer, [warning("results_stay_on_snapshot", first=digest.number, newest=newest)]
            )
        return answer

    answer = listed(listing)
    if memory and listing.limit is not None and not listing.offset:
        _note_first_page(memory, question, answer)
    return answer


def _note_first_page(memory: Memory, question: SearchQuestion, answer: SearchAnswer) -> None:
    """The next page may be asked for as this one was, or by the snapshot's number."""
    number = answer.snapshot.number
    first_page = (number, answer.scheme) if answer.count > len(answer.results) else None
    for asked in {question, replace(question, snapshot=number, at=None)}:
        memory.note_first_page(_name(asked), first_page)


def _as_first_page(inquiry: Inquiry, memory: Memory, question: SearchQuestion) -> SearchQuestion:
    """Another snapshot or scheme would have another order, and a result could fall between two pages."""
    if (first_page := memory.first_page_of(_name(question))) is None:
        return question
    (number, scheme), newest = first_page, inquiry.choose(question).digest.number
    if number < newest:
        question = replace(question, snapshot=number, at=None)
        inquiry.warn("results_stay_on_snapshot", first=number, newest=newest)
    return replace(question, scheme=scheme) if question.scheme == "auto" else question


def _name(question: SearchQuestion) -> str:
    return repr((question.query, question.top, question.snapshot, question.at))


def _window(memory: Memory | None, query: Query, matches: Matches, listing: Listing) -> _Scores:
    offset, limit, _ = listing
    stop = None if limit is None else offset + limit
    if memory and _could_be_reordered(matches, offset, stop):
        elements = [element for element, _ in matches.window(0, None)]
        return dict.fromkeys(memory.pin_order(query.understood, elements)[offset:stop])
    return dict(matches.window(offset, stop))


def _could_be_reordered(matches: Matches, start: int, stop: int | None) -> bool:
    """The accumulators prove no order, so a server could move a result to a page that was already shown."""
    return matches.scheme != "postings" and (start > 0 or (stop is not None and stop < matches.count))


def _hits(
    inquiry: Inquiry,
    digest: Digest,
    contents: Contents,
    query: Query,
    window: Callable[[Listing], _Scores],
    listing: Listing,
) -> tuple[tuple[Hit, ...], list[CodedWarning]]:
    """The listed results, and the warnings about the first ones, which are the same for every listing."""
    scores = window(listing)
    may_be_partial = unread_parts_matter(query, digest)
    first = list(scores)[:PASSAGES] if not listing.offset else []
    if (listing.snippets or may_be_partial) and len(first) < PASSAGES:
        first = list(window(Listing(0, PASSAGES)))
    records = contents.records([*first, *scores])
    check_results(inquiry, contents, query, ((element, [digest.number]) for element in scores))
    urls = [records[element].url for element in scores] if has_old_copies(digest) else []
    entries = dict(zip(urls, entries_of(inquiry, digest, urls), strict=True))

    unchecked: list[CodedWarning] = []
    quoted: dict[int, Quotation] = {}
    if listing.snippets:
        examined = first if listing.limit is None else list(records)
        examiner, has_marks = Examiner(inquiry, contents, query, examined, first), keeps_marks(digest.filter)
        quoted = {element: found for element in examined if (found := examiner.quote(element, has_marks))}
        unchecked += examiner.about_missing((element, has_marks) for element in first)
    in_question = [record.url for record in records.values()] if may_be_partial else []
    is_partial = partly_read(inquiry, digest, in_question, entries)
    if any(url not in is_partial for url in in_question):
        unchecked.append(warning("partly_read_unchecked"))

    def hit(element: int) -> Hit:
        record, entry = records[element], entries.get(records[element].url)
        source = entry.source if entry else Source.FILE if record.url.startswith("file:") else Source.CRAWL
        snippet, doubts = quoted.get(element, ((), None))
        return Hit(
            record.url,
            record.title,
            record.media_type,
            version=f"{element:064x}",
            stale_since=(entry and entry.stale_since) or None,
            source=str(source),
            snippet=snippet,
            score=scores.get(element),
            doubts=doubts,
            partly_read=is_partial.get(record.url, False),
        )

    doubts = [[*(each.doubts or ()), *["partly_read"] * each.partly_read] for each in map(hit, first)]
    return tuple(map(hit, scores)), [*about_doubts(doubts), *unchecked]


def _neighbours(inquiry: Inquiry, digest: Digest, words: Sequence[str]) -> dict[str, tuple[str, ...]]:
    found = {}
    has_them = inquiry.live and digest.postings_root and not is_touched(inquiry, [digest.number])
    for word in words[:_WORDS_WITH_NEIGHBOURS] if has_them else ():
        # They are only a help, so a server that is too busy for them costs no answer.
        with suppress(NoAnswer):
            reply = inquiry.ask(f"snapshots/{digest.number}/neighbours", word=word)
            found[word] = tuple(neighbour for neighbour, _ in check_neighbours(digest, word, reply))
    return found
