"""Answers for a terminal. Text from pages goes through `inert`, and is always indented."""

from collections.abc import Iterable, Iterator

from typer import style

from authcrawl_verifier._present import wording
from authcrawl_verifier._results import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    SearchAnswer,
)
from authcrawl_verifier._terminal import inert

_DIFF_COLOURS = {"+": "green", "-": "red", "@": "cyan"}


def answer_lines(answer: Answer) -> Iterator[str]:
    yield verdict("VERIFIED", "green", wording.headline(answer))
    yield from labelled(wording.facts(answer))
    if body := list(_body(answer)):
        yield from ("", *body)
    for snapshot in (
        [answer.old_snapshot, answer.snapshot] if isinstance(answer, DiffAnswer) else [answer.snapshot]
    ):
        yield from (
            "",
            f"Coverage of snapshot {snapshot.number} (this answer holds only for what the crawler saw)",
        )
        yield from labelled(wording.coverage_facts(snapshot))


def verdict(word: str, colour: str, sentence: str) -> str:
    return f"{style(word, fg=colour, bold=True)}: {inert(sentence)}"


def labelled(rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    return (f"  {style(label.ljust(9), dim=True)} {inert(text)}" for label, text in rows)


def _body(answer: Answer) -> Iterator[str]:
    match answer:
        case SearchAnswer():
            yield from _results(answer)
        case PageAnswer(text=str(text)):
            yield from (f"  | {inert(line)}" for line in text.split("\n"))
        case HistoryAnswer():
            for period in answer.periods:
                status = period.status
                version = (
                    f", version {status.version[-12:]}: {status.title}" if status and status.version else ""
                )
                yield f"  {wording.describe_period(period)}"
                yield f"      {inert(wording.describe_status(status) + version)}"
                if caution := wording.period_caution(period):
                    yield f"      {style(caution, fg='yellow')}"
        case DiffAnswer():
            for change in answer.changes:
                yield f"  {style(change.kind.ljust(8), bold=True)} {inert(change.url)}"
                before, after = map(wording.describe_status, (change.before, change.after))
                if before != after:
                    yield f"      was {inert(before)}; is {inert(after)}"
                for line in change.text_diff():
                    yield "      " + style(inert(line), fg=_DIFF_COLOURS.get(line[:1]))
        case CoverageAnswer():
            yield from (f"  {inert(f'{page.url}  {wording.describe_status(page)}')}" for page in answer.pages)


def _results(answer: SearchAnswer) -> Iterator[str]:
    first, last = answer.offset + 1, answer.offset + len(answer.results)
    if answer.count and not answer.results:
        yield f"No results on this page; there are {answer.count:,} in all."
    elif answer.count > 1:
        yield f"Results {first:,} to {last:,} of {answer.count:,}, {wording.UNPROVED_ORDER}"
    for position, hit in enumerate(answer.results, first):
        yield f"{position:>4}. {style(inert(hit.title or '(no title)'), bold=True)}"
        yield f"      {style(inert(hit.url), fg='cyan')}"
        yield from (f"      {style(caution, fg='yellow')}" for caution in wording.hit_cautions(hit))
        if hit.snippet:
            yield "      " + "".join(style(inert(piece), underline=match) for piece, match in hit.snippet)
