"""Answers for a terminal. Text from pages goes through `inert`, and is always indented."""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby

from typer import style

from authcrawl_common.terminal import cells, inert
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.text import marks
from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Hit,
    LogVerdict,
    MatchingPage,
    PageAnswer,
    Period,
    SearchAnswer,
    WhenAnswer,
)
from authcrawl_verifier.presentation import periods, screen, sentences
from authcrawl_verifier.presentation.changes import DiffItem, diff_items, marks_kept
from authcrawl_verifier.presentation.edits import Edit
from authcrawl_verifier.presentation.screen import INDENT, Section, caution, heading, labelled, verdict
from authcrawl_verifier.quoting.marked_text import cut_out, in_words, keeps_marks
from authcrawl_verifier.quoting.snippets import clipped
from authcrawl_verifier.quoting.text_diff import DiffLine

# Two rows each, so that they fit one screen.
RESULTS_PER_PAGE = 10
# With more results than this, each title and snippet is cut to one row.
_ROOMY_RESULTS = 4
# A title keeps this much, however long the URL beside it is.
_LEAST_TITLE = 30
# Of the pages that have the same periods.
_PAGES_NAMED = 2
_NEIGHBOURS_SHOWN = 5
# Unchanged characters on each side of changed words, so that an edited paragraph takes about a row.
_CONTEXT = 30
_PART_OF_FIRST_WORD, _PART_OF_LAST_WORD = re.compile(r"^\S{0,12} "), re.compile(r" \S{0,12}$")
# A line's sign and colour, and the brackets of `git diff --word-diff`, which survive a pipe.
_MARKS = {"old": ("-", "red", "[-{}-]"), "new": ("+", "green", "{{+{}+}}")}
# The marks that a page's text does not fully explain in words.
_SIGNS = {
    marks.UNSEEN_START: '"not shown" is hidden text, or a label such as the description of a picture',
    marks.CELL: f"{marks.CELL} parts the cells of a table's row",
    marks.TOP_CELL: f"{marks.TOP_CELL} parts the cells of a table's top row",
    marks.LINE_IN_CELL: f"{marks.LINE_IN_CELL} is a new line within a cell",
    marks.SPANS_FROM_LEFT: f"{marks.SPANS_FROM_LEFT} is part of the cell to its left",
    marks.SPANS_FROM_ABOVE: f"{marks.SPANS_FROM_ABOVE} is part of the cell above",
    marks.PICTURE: f"{marks.PICTURE} is a picture",
    marks.OTHER_READING: f"{marks.OTHER_READING}starts another reading of some of the page's "
    "words, which is there for searches and may never have been shown in that form",
    marks.ESCAPE: f"{marks.ESCAPE} says that the next character is the page's own",
}
_MARKS_NOT_COMPARED = (
    "only one of these snapshots marks cells and struck or unseen words, so those are not compared, "
    "and a box or a list's number may only seem to have changed"
)


def answer_lines(answer: Answer, full: bool, is_saved: bool = False, next_page: str = "") -> list[str]:
    """The verdict, the answer, the warnings, and what it rests on. Unless `full`, they fit one screen."""
    head = verdict("VERIFIED", "green", sentences.headline(answer))
    sections = _sections(answer, full)
    body = [line for section in sections for line in chain(*section.blocks)]
    foot = [
        *_position(answer, next_page),
        *labelled(_legend(answer, body)),
        *labelled(_remarks(answer, is_saved)),
        *screen.warning_lines(answer.warnings),
        *labelled(sentences.facts(answer) if full or is_saved else sentences.brief_facts(answer)),
        *_coverage(answer, full),
    ]
    if body and answer.warnings:
        head += style(f" ({sentences.counted(len(answer.warnings), 'warning')} below)", fg="yellow")
    # No warning is ever cut, and no number of them may crowd out the answer.
    room = max(screen.rows_left([head, *foot]), screen.rows_left([]) // 2)
    if isinstance(answer, SearchAnswer) and not (full or is_saved):
        body = _page_of_results(sections[0].blocks, answer.results, room)
    # A page's text goes whole into a pipe, where `grep` may wait.
    elif not full and (sys.stdout.isatty() or not isinstance(answer, PageAnswer)):
        body = list(screen.fitted(sections, room))
    gap = [""] if body and (full or screen.rows_left([head, *body, *foot]) >= 2) else []
    return [head, *gap, *body, *gap, *foot]


def log_lines(verified: LogVerdict) -> Iterator[str]:
    log = verified.snapshots
    summary = f"{sentences.counted(log[-1].number, 'signed snapshot')}, timed by the crawler's own clock"
    yield verdict("VERIFIED", "green", summary)
    if earlier := log[0].number - 1:
        yield style(f"  … {sentences.counted(earlier, 'earlier snapshot')}; {screen.CUT_HINT}", dim=True)
    for each in log:
        made_by = "" if each.made_by == "crawl" else f", by {each.made_by}"
        stale = each.coverage.outcomes.get(Outcome.STALE)
        pages = sentences.counted(each.pages, "page") + (f", {stale:,} stale" if stale else "")
        summary = inert(f"{sentences.describe_counts(each)}{made_by}; {pages}")
        yield f"{each.number:>4}  {show_time(each.sealed)}  {summary}"
    yield from screen.warning_lines(each.text for each in verified.warnings)
    if attested := sentences.attestation_facts(log[-1]):
        yield from labelled([("Snapshot", str(log[-1].number)), *attested])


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
        yield from labelled(sentences.brief_coverage(answer))
        return
    for snapshot in sentences.snapshots_of(answer):
        yield ""
        yield f"Coverage of snapshot {snapshot.number} (this answer holds only for what the crawler saw)"
        yield from labelled(sentences.coverage_facts(snapshot))


def _position(answer: Answer, next_page: str) -> Iterator[str]:
    if not isinstance(answer, SearchAnswer):
        return
    if answer.count and not answer.results:
        yield f"  No results on this page; there are {answer.count:,} in all."
    elif answer.count > 1:
        shown = f"{answer.offset + 1:,} to {answer.offset + len(answer.results):,}"
        yield f"  Results {shown}, {sentences.describe_order(answer)}{next_page and f'. Next: {next_page}'}"


def _remarks(answer: Answer, is_saved: bool) -> Iterator[tuple[str, str]]:
    match answer:
        case SearchAnswer():
            for word, neighbours in answer.neighbours.items():
                nearest = ", ".join(sentences.likest_first(word, neighbours)[:_NEIGHBOURS_SHOWN])
                yield "Absent", f"no page has {word}{nearest and f'; the nearest words are {nearest}'}"
            if not (answer.count or is_saved) and answer.log_size > 1:
                yield "Hint", "the `when` command tells whether any other snapshot has a match"
        case DiffAnswer() if len(set(marks_kept(answer))) > 1 and any(
            each.new_text for each in answer.changes
        ):
            yield "Filter", _MARKS_NOT_COMPARED
        case PageAnswer():
            if served := answer.served:
                hint = " that --screenshot FILE saves" * (served.has_screenshot and not is_saved)
                yield "Served", sentences.describe_served(served) + hint
            if wall := answer.served_wall:
                yield "Wall", sentences.describe_served(wall) + "; --wall FILE saves it" * (not is_saved)


def _legend(answer: Answer, lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    if isinstance(answer, PageAnswer | DiffAnswer) and keeps_marks(answer.snapshot.filter):
        text = "\n".join(lines)
        if used := [words for sign, words in _SIGNS.items() if re.search(f"(?<!{marks.ESCAPE}){sign}", text)]:
            yield "Signs", "; ".join(used)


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
            spelled = in_words if keeps_marks(answer.snapshot.filter) else str
            lines = [] if answer.text is None else spelled(answer.text).split("\n")
            return [Section("text", [[f"  | {inert(line)}" for line in lines]])]
        case HistoryAnswer():
            return [Section("period", list(map(_period, answer.periods)))]
        case DiffAnswer():
            return _diff_sections(answer, full)
    assert isinstance(answer, CoverageAnswer)
    lines = [f"  {inert(f'{page.url}  {sentences.describe_status(page)}')}" for page in answer.pages]
    return [Section("URL", [[line] for line in lines])]


def _hit(position: int, hit: Hit, is_roomy: bool) -> list[str]:
    title, pieces, width = hit.title, hit.snippet, screen.columns() - len(INDENT)
    if not is_roomy:
        beside_url = max(width - cells(f"  {hit.url}"), _LEAST_TITLE)
        title = "".join(piece for piece, _ in clipped(((inert(title), False),), beside_url, cells))
        pieces = clipped(pieces, width, cells)
    lines = [f"{position:>4}. {heading(title, hit.url)}", *map(caution, sentences.hit_cautions(hit))]
    snippet = "".join(style(inert(piece), underline=is_match) for piece, is_match in pieces)
    return [*lines, INDENT + snippet] if pieces else lines


def _timelines(answer: WhenAnswer, full: bool) -> Iterator[list[str]]:
    """Pages with the same periods are shown together."""
    alike: dict[tuple[str, ...], list[MatchingPage]] = defaultdict(list)
    for page in periods.changes_first(answer):
        alike[tuple(_timeline(page))].append(page)
    for timeline, pages in alike.items():
        named = pages if full or len(pages) <= _PAGES_NAMED + 1 else pages[:_PAGES_NAMED]
        others = [screen.cut_note(len(pages) - len(named), "page")] if len(named) < len(pages) else []
        yield [*(f"  {heading(page.title, page.url)}" for page in named), *others, *timeline]


def _timeline(page: MatchingPage) -> Iterator[str]:
    for period in page.periods:
        yield f"    {sentences.span(period.first, period.last)}"
        yield INDENT + inert(periods.describe_start(period))
        yield INDENT + inert(periods.describe_end(period))
    yield from (caution(periods.describe_stretch(each)) for each in page.stretches)


def _period(period: Period) -> list[str]:
    status = period.status
    version = f", version {status.version[-12:]}: {status.title}" if status and status.version else ""
    return [
        f"  {periods.describe_period(period)}",
        INDENT + inert(sentences.describe_status(status) + version),
        *map(caution, periods.period_cautions(period)),
    ]


def _diff_sections(answer: DiffAnswer, full: bool) -> list[Section]:
    """Each kind of item is a section, so that a long one hides no other."""
    spelled = in_words if any(marks_kept(answer)) else str
    return [
        Section(
            "shared edit" if kind == "shared" else "change",
            [list(_item(each, full, spelled)) for each in items],
        )
        for kind, items in groupby(diff_items(answer), lambda item: item.kind)
    ]


def _item(item: DiffItem, full: bool, spelled: Callable[[str], str]) -> Iterator[str]:
    title = f"{item.title}, as on" if len(item.urls) > 1 else item.title
    yield f"  {style(item.kind.ljust(9), bold=True)} {heading(title, item.urls[0])}"
    yield from map(spelled, _edit_lines(item.edits, full))
    yield from (INDENT + inert(remark) for remark in item.remarks)
    if full:
        yield from (f"{INDENT}also on {heading(None, url)}" for url in item.urls[1:])


def _edit_lines(edits: Iterable[Edit], full: bool) -> Iterator[str]:
    for edit in edits:
        for line in edit.marked():
            if line.kind != "same":
                shown = line if full or edit.is_links else _with_less_context(line)
                yield INDENT + _changed_line(shown, "link to " if edit.is_links else "")
            elif full or edit.place:
                yield f"{INDENT} {style(inert(line.pieces[0][0]), dim=True)}"


def _with_less_context(line: DiffLine) -> DiffLine:
    pieces = []
    for index, (text, changed) in enumerate(line.pieces):
        head = _PART_OF_LAST_WORD.sub("", text[: _CONTEXT + 1]) if index else ""
        tail = _PART_OF_FIRST_WORD.sub("", text[-_CONTEXT - 1 :]) if index < len(line.pieces) - 1 else ""
        is_kept = changed or len(line.pieces) == 1 or len(text) <= len(head + tail) + _CONTEXT // 2
        pieces.append((text if is_kept else cut_out(text, len(head), len(text) - len(tail), "…"), changed))
    return DiffLine(line.kind, pieces)


def _changed_line(line: DiffLine, prefix: str) -> str:
    sign, colour, brackets = _MARKS[line.kind]
    is_partly_changed = not all(changed for text, changed in line.pieces if text.strip())
    marked = (
        style(brackets.format(inert(text)), fg=colour, bold=True)
        if changed and is_partly_changed
        else style(inert(text), fg=colour)
        for text, changed in line.pieces
    )
    return style(sign + prefix, fg=colour) + "".join(marked)
