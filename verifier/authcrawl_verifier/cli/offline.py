"""The commands that need no server."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from authcrawl_common.checker_page import checker_page
from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_verifier.cli.options import CaptureFiles, ExportOptions, Key, OutputFile, TrustOptions
from authcrawl_verifier.cli.output import (
    print_answer,
    print_notes,
    write_captures,
    write_output,
    write_tables,
)
from authcrawl_verifier.vocabulary import phrase

if TYPE_CHECKING:
    from authcrawl_verifier.core.inquiry import Trust


def check(
    file: Annotated[Path, Argument(metavar="FILE", help="Saved evidence, or a report.")],
    key: Key,
    trust: TrustOptions,
    output: ExportOptions,
    captures: CaptureFiles,
) -> None:
    """Verify saved evidence again, with no network."""
    from authcrawl_verifier.offline import check_carried, with_report_warnings
    from authcrawl_verifier.sources.evidence_files import read_file
    from authcrawl_verifier.sources.inputs import load_trust

    data, trusted = read_file(file), load_trust(key, **trust.trust_arguments())
    try:
        answer = check_carried(data, trusted)
    except UsageError:
        raise  # a file of another kind, whose message has its next step
    except Rejected as error:
        raise Rejected("; ".join([str(error), *map(phrase, _advice(error, data, trusted))])) from None
    outputs = (output.report, output.csv, *vars(captures).values())
    if any(path and path.exists() and path.samefile(file) for path in outputs):
        raise UsageError(f"that would overwrite the evidence {file}; choose another name")
    notes = write_captures(answer, captures, output.full)
    if output.report:
        from authcrawl_verifier.presentation.report import render_report

        report = render_report(answer)
        write_output(output.report, report.encode(), "the report")
    answer = with_report_warnings(answer, data)
    write_tables(answer, output)
    print_answer(answer, output, is_saved=True)
    print_notes(notes, output)


def _advice(error: Rejected, data: bytes, trusted: "Trust") -> list[str]:
    """The phrases that tell the reader of a rejected file what to do next."""
    from authcrawl_protocol.log.notes import OtherKey
    from authcrawl_verifier.offline import check_carried
    from authcrawl_verifier.sources.inputs import load_trust

    if isinstance(error, OtherKey):
        signer = "signed_under_same_name" if error.has_same_name else "signed_under_other_name"
        return [signer, "next_if_other_key", *["next_if_key_replaced"] * error.has_same_name]
    if str(error).endswith("upgrade authcrawl"):
        return []
    if (key_alone := load_trust(trusted.key.encode(), trusted.key.backend)) != trusted:
        with suppress(Rejected):
            check_carried(data, key_alone)
            return ["next_if_unattested"]
    return ["next_if_altered"]


def checker(output: OutputFile) -> None:
    """Write a web page that checks evidence in a browser, from disk and with no network."""
    write_output(output, checker_page(), "the checker")
    print(inert(f"Open {output} in a browser, then give it an evidence file and the crawler's public key."))
