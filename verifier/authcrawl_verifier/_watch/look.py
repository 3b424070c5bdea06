"""One look at a server: every rule against every new snapshot, with the evidence of each breach saved."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from authcrawl_common.files import write_atomically
from authcrawl_protocol.errors import UsageError, VerifierError
from authcrawl_verifier._checks.trust import Outdated
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._results import Answer, CoverageAnswer
from authcrawl_verifier._watch.breaches import Breach, Finding, apply_policy
from authcrawl_verifier._watch.policy import WatchPolicy


class Progress:
    """How far one policy file has been checked, kept in the verifier's state folder."""

    def __init__(self, state_folder: Path, policy_file: Path) -> None:
        self.path = state_folder / f"watch-{hashlib.sha256(bytes(policy_file.resolve())).hexdigest()[:32]}"

    def baseline(self, newest: int) -> int:
        """The last snapshot before `newest` that was checked, or else the one before `newest`."""
        checked = []
        with suppress(OSError, ValueError):
            checked = [int(number) for number in self.path.read_text().split()]
        return max((number for number in checked if number < newest), default=max(1, newest - 1))

    def save(self, baseline: int, newest: int) -> None:
        """The baseline stays too, so that a second look at the same snapshot gives the same verdict."""
        write_atomically(self.path, f"{baseline} {newest}\n".encode())


@dataclass
class Look:
    newest: CoverageAnswer
    baseline: int
    findings: Sequence[Finding]
    outdated: Outdated | None  # why the newest snapshot does not count as current
    warnings: list[str]
    _files: dict[int, str] = field(default_factory=dict)  # of evidence, by the answer's id

    @property
    def failures(self) -> list[VerifierError]:
        failures = [failure for finding in self.findings for failure in finding.failures]
        return [*failures, self.outdated] if self.outdated else failures

    @property
    def broken_rules(self) -> int:
        return sum(bool(finding.breaches) for finding in self.findings)

    def evidence_files(self, *breaches: Breach) -> list[str]:
        files = (self._files.get(id(answer)) for breach in breaches for answer in breach.answers)
        return list(dict.fromkeys(filter(None, files)))

    def save_evidence(self, folder: Path) -> None:
        for finding in self.findings:
            answers = {id(answer): answer for breach in finding.breaches for answer in breach.answers}
            for key, answer in answers.items():
                # A breach is reported even if its evidence cannot be had or written.
                try:
                    self._files[key] = _save(answer, folder)
                except VerifierError as error:
                    finding.failures.append(error)


def look(verifier: Verifier, policy: WatchPolicy, scheme: str, progress: Progress) -> Look:
    outdated = None
    try:
        newest = verifier.coverage()
    except Outdated as error:
        # A crawl that has stopped must not hide what its last snapshots hold.
        outdated = error
        newest = verifier.coverage(snapshot=verifier._newest_number())
    baseline = progress.baseline(newest.snapshot.number)
    findings = list(apply_policy(verifier, policy, scheme, newest, baseline))
    warnings = [str(outdated)] if outdated else []
    warnings += [f"{finding.name}: {warning}" for finding in findings for warning in finding.warnings]
    return Look(newest, baseline, findings, outdated, [*warnings, *newest.warnings])


def _save(answer: Answer, folder: Path) -> str:
    """Named by content, so that no earlier evidence is ever replaced."""
    data = answer.evidence()
    path = folder / f"snapshot-{answer.snapshot.number}-{hashlib.sha256(data).hexdigest()[:16]}.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)
    except OSError as error:
        raise UsageError(f"cannot write the evidence to the folder {folder}: {error.strerror}") from None
    return str(path)
