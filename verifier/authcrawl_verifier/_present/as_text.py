"""Answers for a terminal. Text from pages goes through `inert`, and is always indented."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from typer import style

from authcrawl_common.terminal import cells, inert
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.times import show_time
from authcrawl_verifier._present import periods, screen, wording
from authcrawl_verifier._present.diff_as_text import diff_sections
from authcrawl_verifier._present.screen import INDENT, Section, caution, heading, labelled, verdict
from authcrawl_verifier._results import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    MatchingPage,
    PageAnswer,
    Period,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
)
from authcrawl_verifier._snippets import clipped

# Two rows each, so that they fit one screen.
RESULTS_PER_PAGE = 10
# With more results than this, each title and snippet is cut to one row.
_ROOMY_RESULTS = 4
# A title keeps this much, however long the URL beside it is.
_LEAST_TITLE = 30
# Of the pages that have the same periods.
_PAGES_NAMED = 2
_NEIGHBOURS_SHOWN = 5


def answer_lines(answer: Answer, full: bool, is_saved: bool = False, next_page: str = "") -> list[str]:
    """The verdict, the answer, the warnings, and what it rests on. Unless `full`, they fit one screen."""
    head = verdict("VERIFIED", "green", wording.headline(answer))
    foot = [
        *_position(answer, next_page),
        *labelled(_remarks(answer, is_saved)),
        *screen.warning_lines(answer.warnings),
        *labelled(wording.facts(answer) if full or is_saved else wording.brief_facts(answer)),
        *_coverage(answer, full),
    ]
    sections = _sections(answer, full)
    body = [line for section in sections for line in chain(*section.blocks)]
    if body and answer.warnings:
        head += style(f" ({wording.counted(len(answer.warnings), 'warning')} below)", fg="yellow")
    # No warning is ever cut, and no number of them may crowd out the answer.
    room = max(screen.rows_left([head, *foot]), screen.rows_left([]) // 2)
    if isinstance(answer, SearchAnswer) and not (full or is_saved):
        body = _page_of_results(sections[0].blocks, answer.results, room)
    # A page's text goes whole into a pipe, where `grep` may wait.
    elif not full and (sys.stdout.isatty() or not isinstance(answer, PageAnswer)):
        body = list(screen.fitted(sections, room))
    gap = [""] if body and (full or screen.rows_left([head, *body, *foot]) >= 2) else []
    return [head, *gap, *body, *gap, *foot]


def log_lines(log: Sequence[Snapshot]) -> Iterator[str]:
    summary = f"{wording.counted(log[-1].number, 'signed snapshot')}, timed by the crawler's own clock"
    yield verdict("VERIFIED", "green", summary)
    if earlier := log[0].number - 1:
        yield style(f"  … {wording.counted(earlier, 'earlier snapshot')}; {screen.CUT_HINT}", dim=True)
    for each in log:
        made_by = "" if each.made_by == "crawl" else f", by {each.made_by}"
        stale = each.coverage.outcomes.get(Outcome.STALE)
        pages = wording.counted(each.pages, "page") + (f", {stale:,} stale" if stale else "")
        summary = inert(f"{wording.describe_counts(each)}{made_by}; {pages}")
        yield f"{each.number:>4}  {show_time(each.sealed)}  {summary}"


def _page_of_results(blocks: Sequence[Sequence[str]], hits: Sequence[Hit], room: int) -> list[str]:
    """No result may be cut, or the next page would skip it. The last ones lose their snippets instead."""
    lines = list(chain(*blocks))
    for kept in reversed(range(_ROOMY_RESULTS, len(hits))) if len(hits) <= RESULTS_PER_PAGE else ():
        if screen.rows(lines) <= room:
            break
        bare = (
            block[:-1] if hit.snippet else block
            for block, hit in zip(blocks[kept:], hits[kept:], strict=True)
        )
        lines = list(chain(*blocks[:kept], *bare))
    return lines


def _coverage(answer: Answer, full: bool) -> Iterator[str]:
    if not full:
        yield from labelled(wording.brief_coverage(answer))
        return
    for snapshot in wording.snapshots_of(answer):
        yield ""
        yield f"Coverage of snapshot {snapshot.number} (this answer holds only for what the crawler saw)"
        yield from labelled(wording.coverage_facts(snapshot))


def _position(answer: Answer, next_page: str) -> Iterator[str]:
    if not isinstance(answer, SearchAnswer):
        return
    if answer.count and not answer.results:
        yield f"  No results on this page; there are {answer.count:,} in all."
    elif answer.count > 1:
        shown = f"{answer.offset + 1:,} to {answer.offset + len(answer.results):,}"
        yield f"  Results {shown}, {wording.describe_order(answer)}{next_page and f'. Next: {next_page}'}"


def _remarks(answer: Answer, is_saved: bool) -> Iterator[tuple[str, str]]:
    match answer:
        case SearchAnswer():
            for word, neighbours in answer.neighbours.items():
                nearest = ", ".join(wording.likest_first(word, neighbours)[:_NEIGHBOURS_SHOWN])
                yield "Absent", f"no page has {word}{nearest and f'; the nearest words are {nearest}'}"
            if not (answer.count or is_saved) and answer.log_size > 1:
                yield "Hint", "the `when` command tells whether any other snapshot has a match"
        case PageAnswer():
            if served := answer.served:
                hint = " that --screenshot FILE saves" * (served.has_screenshot and not is_saved)
                yield "Served", wording.describe_served(served) + hint
            if wall := answer.served_wall:
                yield "Wall", wording.describe_served(wall) + "; --wall FILE saves it" * (not is_saved)


def _sections(answer: Answer, full: bool) -> Sequence[Section]:
    match answer:
        case SearchAnswer():
            is_roomy = full or len(answer.results) <= _ROOMY_RESULTS
            numbered = enumerate(answer.results, answer.offset + 1)
            return [Section("result", [_hit(position, hit, is_roomy) for position, hit in numbered])]
        case WhenAnswer():
            stretches = [[f"  {periods.describe_stretch(each)}"] for each in answer.stretches if full]
            return [Section("timeline", list(_timelines(answer, full))), Section("note", stretches)]
        case PageAnswer():
            lines = [] if answer.text is None else answer.text.split("\n")
            return [Section("text", [[f"  | {inert(line)}" for line in lines]])]
        case HistoryAnswer():
            return [Section("period", list(map(_period, answer.periods)))]
        case DiffAnswer():
            return diff_sections(answer, full)
    assert isinstance(answer, CoverageAnswer)
    lines = [f"  {inert(f'{page.url}  {wording.describe_status(page)}')}" for page in answer.pages]
    return [Section("URL", [[line] for line in lines])]


def _hit(position: int, hit: Hit, is_roomy: bool) -> list[str]:
    title, pieces, width = hit.title, hit.snippet, screen.columns() - len(INDENT)
    if not is_roomy:
        beside_url = max(width - cells(f"  {hit.url}"), _LEAST_TITLE)
        title = "".join(piece for piece, _ in clipped(((inert(title), False),), beside_url))
        pieces = clipped(pieces, width)
    lines = [f"{position:>4}. {heading(title, hit.url)}", *map(caution, wording.hit_cautions(hit))]
    snippet = "".join(style(inert(piece), underline=is_match) for piece, is_match in pieces)
    return [*lines, INDENT + snippet] if pieces else lines


def _timelines(answer: WhenAnswer, full: bool) -> Iterator[list[str]]:
    """Pages with the same periods are shown together."""
    alike: dict[tuple[str, ...], list[MatchingPage]] = defaultdict(list)
    for page in periods.changes_first(answer):
        alike[tuple(_timeline(answer, page))].append(page)
    for timeline, pages in alike.items():
        named = pages if full or len(pages) <= _PAGES_NAMED + 1 else pages[:_PAGES_NAMED]
        others = [screen.cut_note(len(pages) - len(named), "page")] if len(named) < len(pages) else []
        yield [*(f"  {heading(page.title, page.url)}" for page in named), *others, *timeline]


def _timeline(answer: WhenAnswer, page: MatchingPage) -> Iterator[str]:
    for period in page.periods:
        yield f"    {wording.span(period.first, period.last)}"
        yield INDENT + inert(periods.describe_start(page, period))
        yield INDENT + inert(periods.describe_end(answer, page, period))
    yield from (caution(periods.describe_stretch(each)) for each in page.stretches)


def _period(period: Period) -> list[str]:
    status = period.status
    version = f", version {status.version[-12:]}: {status.title}" if status and status.version else ""
    return [
        f"  {periods.describe_period(period)}",
        INDENT + inert(wording.describe_status(status) + version),
        *map(caution, periods.period_cautions(period)),
    ]
