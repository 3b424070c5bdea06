"""Checking evidence, which needs no network, no clock and no state, and so imports no HTTP client."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from authcrawl_common.public_keys import PathOrText
from authcrawl_verifier.core import evidence as core
from authcrawl_verifier.core.inquiry import Trust
from authcrawl_verifier.core.reports import as_found_in
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.sources.evidence import SavedReplies
from authcrawl_verifier.sources.evidence_files import as_utf8, evidence_of, read_file
from authcrawl_verifier.sources.inputs import load_trust


def check_evidence(
    evidence: bytes | str | PathLike[str],
    key: PathOrText,
    *,
    backend: str = "arkworks",
    cosigners: Iterable[PathOrText] = (),
    tsa_root: PathOrText | None = None,
    witnesses: Iterable[PathOrText] = (),
    quorum: int | None = None,
) -> Answer:
    """Verify evidence or a report, given as bytes or as a path, with no network, clock or state."""
    trust = load_trust(key, backend, cosigners, tsa_root, witnesses, quorum)
    data = evidence if isinstance(evidence, bytes) else read_file(Path(evidence))
    return with_report_warnings(check_carried(data, trust), data)


def check_carried(data: bytes, trust: Trust) -> Answer:
    """The answer of a file's evidence, whatever else the file says."""
    return core.check_evidence(trust, evidence_of(data), SavedReplies)


def with_report_warnings(answer: Answer, data: bytes) -> Answer:
    return as_found_in(as_utf8(data), answer, _rewritten)


def _rewritten(answer: Answer, report: str) -> tuple[str, list[str]]:
    # Plain evidence need not wait for the templates.
    from authcrawl_verifier.presentation.report import rewritten

    return rewritten(answer, report)


def checked_again(answer: Answer, backend: str) -> Answer:
    """A live answer as its evidence gives it."""
    return core.checked_again(answer, load_trust(answer.key, backend), SavedReplies)
