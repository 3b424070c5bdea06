"""Showing and saving a verified answer."""

import json
from collections.abc import Iterable
from pathlib import Path

import typer

from authcrawl_verifier._cli.options import ExportOptions, OutputOptions
from authcrawl_verifier._client.files import write_atomically
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._present.as_json import answer_json
from authcrawl_verifier._present.as_text import answer_lines
from authcrawl_verifier._results import Answer
from authcrawl_verifier._terminal import inert


def write_output(path: Path, data: bytes, what: str) -> None:
    try:
        write_atomically(path, data)
    except OSError as error:
        raise UsageError(f"cannot write {what} to {path}: {error.strerror}") from None


def print_json(value: object) -> None:
    print(json.dumps(value))


def print_lines(lines: Iterable[str]) -> None:
    typer.echo("\n".join(lines))


def deliver(answer: Answer, output: ExportOptions, whole: Answer | None = None) -> None:
    """Files come first, so that nothing is printed by a command that then fails.

    `whole` has every result, for the CSV, where `answer` is one page of them.
    """
    evidence = output.save if isinstance(output, OutputOptions) else None
    if evidence:
        write_output(evidence, answer.evidence(), "the evidence")
    if output.csv:
        from authcrawl_verifier._present.as_csv import answer_csv

        write_output(output.csv, answer_csv(whole or answer), "the CSV")
    if output.as_json:
        print_json(answer_json(answer))
        return
    print_lines(answer_lines(answer))
    if evidence:
        print(f"\nThe evidence is in {inert(str(evidence))}; `authcrawl-verify check` verifies it offline.")
