"""The commands that need no server."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from authcrawl_common.checker_page import checker_page
from authcrawl_common.files import decode_user_text
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.cli.options import CaptureFiles, ExportOptions, Key, OutputFile, TrustOptions
from authcrawl_verifier.cli.output import print_answer, write_captures, write_output, write_tables


def check(
    file: Annotated[Path, Argument(metavar="FILE", help="Saved evidence, or a report.")],
    key: Key,
    trust: TrustOptions,
    output: ExportOptions,
    captures: CaptureFiles,
) -> None:
    """Verify saved evidence again, with no network."""
    from authcrawl_verifier.core.reports import as_found_in_report
    from authcrawl_verifier.offline import check_evidence
    from authcrawl_verifier.sources.evidence_files import read_file

    data = read_file(file)
    answer = check_evidence(data, key, **trust.trust_arguments())
    outputs = (output.report, output.csv, *vars(captures).values())
    if any(path and path.exists() and path.samefile(file) for path in outputs):
        raise UsageError(f"that would overwrite the evidence {file}; choose another name")
    text = _as_text(data)
    is_report = not text.lstrip().startswith("{")
    write_captures(answer, captures)
    if output.report:
        from authcrawl_verifier.presentation.report import render_report

        report = render_report(answer, None if is_report else file.name, trust.backend)
        write_output(output.report, report.encode(), "the report")
    if is_report:
        from authcrawl_verifier.presentation.report import rewritten

        answer = as_found_in_report(answer, text, *rewritten(answer, text))
    write_tables(answer, output)
    print_answer(answer, output, is_saved=True)


def _as_text(data: bytes) -> str:
    """An editor or a mail program may have changed the encoding and the line ends."""
    try:
        return decode_user_text(data, "the file").replace("\r\n", "\n")
    except UsageError:
        return data.decode(errors="replace")


def checker(output: OutputFile) -> None:
    """Write a web page that checks evidence in a browser, from disk and with no network."""
    write_output(output, checker_page(), "the checker")
    print(inert(f"Open {output} in a browser, then give it an evidence file and the crawler's public key."))
