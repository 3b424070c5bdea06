"""Answers for a terminal. Text from pages goes through `inert`, and is always indented."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby

from typer import style

from authcrawl_common.terminal import cells, inert
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    LogVerdict,
    PageAnswer,
    SearchAnswer,
    WhenAnswer,
)
from authcrawl_verifier.presentation import screen, sentences
from authcrawl_verifier.presentation.headline import log_headline
from authcrawl_verifier.presentation.screen import INDENT, Section, caution, heading, labelled, verdict
from authcrawl_verifier.presentation.statement import Item, Statement, statement_of
from authcrawl_verifier.quoting.lines import Line, Piece
from authcrawl_verifier.quoting.marked_text import cut_in_words
from authcrawl_verifier.quoting.snippets import clipped
from authcrawl_verifier.vocabulary import phrase

# Two rows each, so that they fit one screen.
RESULTS_PER_PAGE = 10
# With more results than this, each title and snippet is cut to one row.
_ROOMY_RESULTS = 4
# A title keeps this much, however long the URL beside it is.
_LEAST_TITLE = 30
# Of the pages that have the same periods.
_PAGES_NAMED = 2
# Unchanged characters on each side of changed words, so that an edited paragraph takes about a row.
_CONTEXT = 30
_PART_OF_FIRST_WORD, _PART_OF_LAST_WORD = re.compile(r"^\S{0,12} "), re.compile(r" \S{0,12}$")
_SEE_PICTURES = "to see the pictures before and after, add --report FILE, or use `open` or `page --look FILE`"
_SEE_SAVED_PICTURES = "to see the pictures before and after, give this file to the checker, check.html"
# A line's sign and colour, and the brackets of `git diff --word-diff`, which survive a pipe.
_MARKS = {"old": ("-", "red", "[-{}-]"), "new": ("+", "green", "{{+{}+}}"), "moved": (">", "cyan", "{}")}


def answer_lines(answer: Answer, full: bool, is_saved: bool = False, next_page: str = "") -> list[str]:
    """The verdict, its warnings, the answer, and what it rests on. Unless `full`, they fit one screen."""
    told = statement_of(answer)
    head = list(_head(told))
    sections = _sections(answer, told.items, full)
    body = [line for section in sections for line in chain(*section.blocks)]
    foot = [
        *_position(answer, next_page),
        *labelled(_remarks(answer, told, is_saved)),
        *labelled(told.dated),
        *labelled(sentences.proof_facts(answer, is_saved) if full or is_saved else ()),
        *_coverage(answer, full),
    ]
    # No warning is ever cut, and no number of them may crowd out the answer.
    room = max(screen.rows_left([*head, *foot]), screen.rows_left([]) // 2)
    if isinstance(answer, SearchAnswer) and not (full or is_saved):
        body = _page_of_results(sections[0].blocks, told.items, room)
    # A page's text goes whole into a pipe, where `grep` may wait.
    elif not full and (sys.stdout.isatty() or not isinstance(answer, PageAnswer)):
        body = list(screen.fitted(sections, room))
    gap = [""] if body and (full or screen.rows_left([*head, *body, *foot]) >= 2) else []
    return [*head, *gap, *body, *gap, *foot]


def statement_lines(told: Statement) -> list[str]:
    """All of a statement that belongs to no single answer."""
    body = (line for item in told.items for line in _item(item, full=True))
    return [*_head(told), "", *body, "", *labelled([*(("Signs", each) for each in told.signs), *told.dated])]


def log_lines(verified: LogVerdict) -> Iterator[str]:
    log = verified.snapshots
    yield verdict("VERIFIED", "green", log_headline(log[-1]))
    yield from screen.warning_lines(verified.warnings)
    if earlier := log[0].number - 1:
        yield style(f"  … {sentences.counted(earlier, 'earlier snapshot')}; {screen.CUT_HINT}", dim=True)
    for each in log:
        purpose = "erase" if each._digest.erasure else each._purpose
        made_by = "" if purpose == "crawl" else f", {phrase(f'made_by_{purpose}')}"
        stale = each.coverage.outcomes.get(Outcome.STALE)
        pages = sentences.counted(each.pages, "page") + (f", {stale:,} stale" if stale else "")
        summary = inert(f"{sentences.describe_counts(each)}{made_by}; {pages}")
        yield f"{each.number:>4}  {show_time(each._digest.date)}  {summary}"
    yield from labelled(
        [("Note", phrase("counts_are_of_text")), ("Note", "the times are by the crawler's own clock")]
    )
    yield from labelled(sentences.attestation_facts(log[-1]))


def _head(told: Statement) -> Iterator[str]:
    yield verdict("VERIFIED", "green", told.headline)
    yield from labelled(told.asked)
    yield from screen.warning_lines(told.warnings)
    yield from labelled(("Try", f"{each.reason}: {each.value}") for each in told.suggestions)


def _page_of_results(blocks: Sequence[Sequence[str]], items: Sequence[Item], room: int) -> list[str]:
    """No result may be cut, or the next page would skip it. The last ones lose their passages instead."""
    lines = list(chain(*blocks))
    for kept in reversed(range(_ROOMY_RESULTS, len(items))) if len(items) <= RESULTS_PER_PAGE else ():
        if screen.rows(lines) <= room:
            break
        bare = (
            [block[0], *_lines(line for line in item.lines if line.kind != "quote")]
            for block, item in zip(blocks[kept:], items[kept:], strict=True)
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
    if isinstance(answer, SearchAnswer) and len(answer.results) < answer.count:
        shown = f"Results {answer.offset + 1:,} to {answer.offset + len(answer.results):,}"
        start = shown if answer.results else "No results on this page"
        yield f"  {start}, of {answer.count:,}{next_page and f'. Next: {next_page}'}"


def _remarks(answer: Answer, told: Statement, is_saved: bool) -> Iterator[tuple[str, str]]:
    yield from (("Note", note) for note in told.notes)
    if told.signs:
        yield "Signs", "; ".join(told.signs)
    if any(item.figures for item in told.items):
        yield "Hint", _SEE_SAVED_PICTURES if is_saved else _SEE_PICTURES
    if is_saved:
        return
    if isinstance(answer, SearchAnswer) and not told.suggestions:
        for word, neighbours in answer.neighbours.items():
            yield (
                "Absent",
                f"no page has {word}" + f"; the nearest words are {', '.join(neighbours)}" * bool(neighbours),
            )
    if isinstance(answer, SearchAnswer) and not answer.count and answer.log_size > 1:
        yield "Hint", "the `when` command tells whether any other snapshot has a match"
    if (
        isinstance(answer, PageAnswer)
        and not answer.look
        and any(each.counts for each in answer.assets or ())
    ):
        yield "Hint", "--look FILE saves the page as it looked, with its pictures"
    if isinstance(answer, PageAnswer) and answer.served and answer.served.has_screenshot:
        yield "Hint", "--screenshot FILE saves the screenshot"
    if isinstance(answer, PageAnswer) and answer.served_wall:
        yield "Hint", "--wall FILE saves what the site gave in this page's place"


def _sections(answer: Answer, items: Sequence[Item], full: bool) -> Sequence[Section]:
    match answer:
        case SearchAnswer():
            is_roomy = full or len(items) <= _ROOMY_RESULTS
            numbered = enumerate(items, answer.offset + 1)
            return [Section("result", [_result(position, item, is_roomy) for position, item in numbered])]
        case WhenAnswer() if not full:
            return [Section("timeline", list(_timelines(items)))]
        case CoverageAnswer():
            rows = (f"  {heading(None, each.urls[0])}  {inert(each.lines[0].text)}" for each in items)
            return [Section("URL", [[row] for row in rows])]
        case DiffAnswer() | HistoryAnswer():
            # Each kind of item is a section, so that a long one hides no other.
            nouns = {"shared": "shared edit", "": "period"}
            return [
                Section(nouns.get(kind, "change"), [_item(each, full) for each in alike])
                for kind, alike in groupby(items, lambda item: item.kind)
            ]
    return [Section("page", [_item(each, full) for each in items])]


def _result(position: int, item: Item, is_roomy: bool) -> list[str]:
    (url,), title, lines, width = item.urls, item.title or "", item.lines, screen.columns() - len(INDENT)
    if not is_roomy:
        beside_url = max(width - cells(f"  {url}"), _LEAST_TITLE)
        title = "".join(piece for piece, _ in clipped(((inert(title), False),), beside_url, cells))
        lines = [
            Line("quote", clipped(tuple(line.pieces), width - 2, cells)) if line.kind == "quote" else line
            for line in lines
        ]
    return [f"{position:>4}. {heading(title, url)}", *_lines(lines)]


def _timelines(items: Sequence[Item]) -> Iterator[list[str]]:
    """Pages with the same periods are shown together, each with its first passage."""
    alike: dict[tuple[str, ...], list[Item]] = defaultdict(list)
    for item in items:
        alike[tuple(_lines(line for line in item.lines if line.kind != "quote"))].append(item)
    for timeline, pages in alike.items():
        if len(pages) == 1:
            yield _item(pages[0], full=False)
            continue
        named = pages if len(pages) <= _PAGES_NAMED + 1 else pages[:_PAGES_NAMED]
        quoted = (
            page._replace(lines=[each for each in page.lines if each.kind == "quote"][:1]) for page in named
        )
        others = [screen.cut_note(len(pages) - len(named), "page")] if len(named) < len(pages) else []
        start = f"  {style(f'{len(pages):,} pages alike', bold=True)}"
        yield [start, *timeline, *(line for page in quoted for line in _item(page, full=False)), *others]


def _item(item: Item, full: bool) -> list[str]:
    if item.label and not item.urls:  # what else changed on one page
        days = [inert(line.text) for line in item.lines if line.kind == "heading"]
        rest = _lines(line for line in item.lines if line.kind != "heading")
        return ["  ".join(["", style(item.label.ljust(8), bold=True), *days]).rstrip(), *rest]
    if not item.urls:  # a period of one page
        return [*_lines(item.lines), *([f"{INDENT}title: {inert(item.title)}"] if item.title else [])]
    title = f"{item.title}, as on" if len(item.urls) > 1 else item.title
    label = f"{style(item.label.ljust(8), bold=True)}  " if item.label else ""
    others = [f"{INDENT}also on {heading(None, url)}" for url in item.urls[1:] if full]
    lines = (
        item.lines if full else map(_with_less_context, (each for each in item.lines if each.kind != "same"))
    )
    return [f"  {label}{heading(title, item.urls[0])}", *_lines(lines), *others]


def _lines(lines: Iterable[Line]) -> Iterator[str]:
    for line in lines:
        text = line.text
        match line.kind:
            case "heading":
                yield f"    {style(inert(text), bold=True)}"
            case "remark":
                yield INDENT + inert(text)
            case "caution":
                yield caution(text)
            case "text":
                yield f"  | {inert(text)}"
            case "quote":
                yield f"{INDENT}| " + "".join(
                    style(inert(part), underline=is_match) for part, is_match in line.pieces
                )
            case "same" | "place":
                yield f"{INDENT} {style(inert(text), dim=True)}"
            case "old" | "new" | "moved":
                yield INDENT + _changed_line(line)


def _with_less_context(line: Line) -> Line:
    if line.kind not in _MARKS:
        return line
    pieces: list[Piece] = []
    for index, (text, changed) in enumerate(line.pieces):
        head = _PART_OF_LAST_WORD.sub("", text[: _CONTEXT + 1]) if index else ""
        tail = _PART_OF_FIRST_WORD.sub("", text[-_CONTEXT - 1 :]) if index < len(line.pieces) - 1 else ""
        is_kept = changed or len(line.pieces) == 1 or len(text) <= len(head + tail) + _CONTEXT // 2
        pieces.append(
            (text if is_kept else cut_in_words(text, len(head), len(text) - len(tail), "…"), changed)
        )
    return Line(line.kind, pieces)


def _changed_line(line: Line) -> str:
    sign, colour, brackets = _MARKS[line.kind]
    is_partly_changed = not all(changed for text, changed in line.pieces if text.strip())
    marked = (
        style(brackets.format(inert(text)), fg=colour, bold=True)
        if changed and is_partly_changed
        else style(inert(text), fg=colour)
        for text, changed in line.pieces
    )
    return style(sign, fg=colour) + "".join(marked)
