"""What the `authcrawl` command borrows from the verifier. It is no part of the public API."""

from typing import TYPE_CHECKING

from authcrawl_protocol.log.digest import Digest
from authcrawl_verifier.cli.options import Source
from authcrawl_verifier.cli.program import QUESTIONS, add_commands, run_verifying, web_view
from authcrawl_verifier.presentation.as_json import digest_json
from authcrawl_verifier.presentation.screen import labelled
from authcrawl_verifier.vocabulary.coverage import coverage_rows

if TYPE_CHECKING:
    from authcrawl_verifier.verifier import Verifier

__all__ = [
    "QUESTIONS",
    "Source",
    "Verifier",
    "add_commands",
    "digest_json",
    "digest_lines",
    "run_verifying",
    "web_view",
]


def digest_lines(digest: Digest, rows: list[tuple[str, str]]) -> list[str]:
    """These labelled rows, and then the snapshot's coverage."""
    return list(labelled([*rows, *coverage_rows(digest)]))
