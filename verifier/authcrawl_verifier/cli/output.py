"""Showing and saving a verified answer."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

import typer

from authcrawl_common.files import write_atomically
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.cli.options import CaptureFiles, ExportOptions, OutputOptions, TrustOptions
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.presentation.as_json import answer_json
from authcrawl_verifier.presentation.as_text import answer_lines
from authcrawl_verifier.presentation.screen import CUT_HINT, wrapped

_CAPTURE_NAMES = {"original": "original bytes", "screenshot": "screenshot", "wall": "wall", "look": "look"}


def write_output(path: Path, data: bytes, what: str) -> None:
    try:
        write_atomically(path, data)
    except OSError as error:
        raise UsageError(f"cannot write {what} to {path}: {error.strerror}") from None


def print_json(value: object) -> None:
    print(json.dumps(value))


def print_lines(lines: Iterable[str]) -> None:
    if sys.stdout.isatty():
        typer.echo("\n".join(row for line in lines for row in wrapped(line)))
        return
    text = "\n".join(lines)
    typer.echo(text)
    if CUT_HINT in text:
        # `grep` would drop the note, and its silence would pass for an absence.
        print(f"The answer is cut to one screen; {CUT_HINT}.", file=sys.stderr)


def deliver(
    answer: Answer,
    output: OutputOptions,
    trust: TrustOptions,
    whole: Answer | None = None,
    next_page: str = "",
) -> None:
    """Files come first, so that nothing is printed by a command that then fails.

    `whole` has every result, for CSV and JSON, where `answer` is one page of them.
    """
    notes = []
    if output.save:
        write_output(output.save, answer.evidence(passages=True), "the evidence")
        notes.append(f"The evidence is in {output.save}; `authcrawl-verify check` verifies it offline.")
    if output.report:
        from authcrawl_verifier.offline import checked_again
        from authcrawl_verifier.presentation.report import render_report

        report = render_report(checked_again(answer, trust.backend))
        write_output(output.report, report.encode(), "the report")
        notes.append(f"The report is in {output.report}; `authcrawl-verify check` verifies it offline.")
    write_tables(whole or answer, output)
    print_answer((whole or answer) if output.as_json else answer, output, next_page=next_page)
    if notes and not output.as_json:
        print_lines(map(inert, notes))


def write_tables(answer: Answer, output: ExportOptions) -> None:
    if output.csv:
        from authcrawl_verifier.presentation.as_csv import answer_csv

        write_output(output.csv, answer_csv(answer), "the CSV")


def print_answer(answer: Answer, output: ExportOptions, is_saved: bool = False, next_page: str = "") -> None:
    if output.as_json:
        print_json(answer_json(answer))
    else:
        print_lines(answer_lines(answer, output.full, is_saved, next_page))


def write_captures(answer: Answer, files: CaptureFiles, is_full: bool) -> list[str]:
    """Gives what the reader must be told about the files."""
    wanted = {name: path for name, path in vars(files).items() if path}
    parts = {name: getattr(answer, name, None) for name in wanted}
    notes: list[str] = []
    if files.look:
        from authcrawl_verifier.presentation.look import draw_look, look_of, notes_on

        if look := look_of(answer):
            drawing = draw_look(look)
            parts["look"], notes = drawing.html.encode(), notes_on(drawing, str(files.look), is_full)
    for name, part in parts.items():
        if part is None:
            raise UsageError(
                f"this answer holds no {_CAPTURE_NAMES[name]}; leave out --{name} to see the rest"
            )
    for name, path in wanted.items():
        write_output(path, parts[name] or b"", f"the {_CAPTURE_NAMES[name]}")
    return notes


def print_notes(notes: list[str], output: ExportOptions) -> None:
    if notes:
        typer.echo("\n".join(map(inert, notes)), err=output.as_json)
