"""Checking evidence, which needs no network, no clock and no state, and so imports no HTTP client."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from authcrawl_common.public_keys import PathOrText
from authcrawl_verifier.core import evidence as core
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.sources.evidence import SavedReplies
from authcrawl_verifier.sources.evidence_files import evidence_of, read_file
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
    return core.check_evidence(trust, evidence_of(data), SavedReplies)


def checked_again(answer: Answer, backend: str) -> Answer:
    """A live answer as its evidence gives it."""
    return core.checked_again(answer, load_trust(answer.key, backend), SavedReplies)
