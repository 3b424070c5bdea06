"""What the `authcrawl` command borrows from the verifier. It is no part of the public API."""

from typing import TYPE_CHECKING

from authcrawl_protocol.log.digest import Digest
from authcrawl_verifier._cli.options import Source
from authcrawl_verifier._cli.program import QUESTIONS, add_commands, run_verifying, web_view
from authcrawl_verifier._present.as_json import snapshot_json
from authcrawl_verifier._present.screen import labelled
from authcrawl_verifier._present.wording import coverage_facts
from authcrawl_verifier._results import Snapshot

if TYPE_CHECKING:
    from authcrawl_verifier._client.verifier import Verifier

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


def digest_json(digest: Digest) -> dict[str, object]:
    """A snapshot as `--json` shows it, without the attestations, which nobody has checked."""
    shown = snapshot_json(Snapshot(digest))
    return {name: shown[name] for name in shown if name not in ("stamp", "cosignatures", "witnesses")}


def digest_lines(digest: Digest, rows: list[tuple[str, str]]) -> list[str]:
    """These labelled rows, and then the snapshot's coverage."""
    return list(labelled([*rows, *coverage_facts(Snapshot(digest))]))
