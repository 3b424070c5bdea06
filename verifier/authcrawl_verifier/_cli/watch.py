"""The `watch` command."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, style

from authcrawl_verifier._cli.options import AsJson, LiveOptions, SchemeName, Server
from authcrawl_verifier._cli.output import print_json, print_lines, write_output
from authcrawl_verifier._client.inputs import load_key
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._present import wording
from authcrawl_verifier._present.as_json import snapshot_json
from authcrawl_verifier._present.as_text import labelled, verdict
from authcrawl_verifier._protocol.notes import VerifierKey
from authcrawl_verifier._results import Answer
from authcrawl_verifier._terminal import inert

if TYPE_CHECKING:
    from authcrawl_verifier._client.watching import Finding

BREACH_EXIT_CODE = 4
_SHOWN_URLS = 10


def watch(
    server: Server,
    policy_file: Annotated[Path, Argument(metavar="POLICY", help="A TOML file of rules.")],
    live: LiveOptions,
    evidence: Annotated[Path, Option(metavar="DIR", help="Where evidence of breaches goes.")] = Path(
        "evidence"
    ),
    scheme: SchemeName = "compact",
    quiet: Annotated[bool, Option("--quiet", help="Print nothing if every rule holds, for cron.")] = False,
    as_json: AsJson = False,
) -> None:
    """Hold new snapshots against a policy. A breach saves its evidence, and exits with 4."""
    from authcrawl_verifier._client.policy import load_policy
    from authcrawl_verifier._client.state import State
    from authcrawl_verifier._client.watching import apply_policy

    policy = load_policy(policy_file, scheme)
    with live.connect(server) as verifier:
        state = State(live.state, load_key(VerifierKey, live.key))
        newest = verifier.coverage()
        number = newest.snapshot.number
        baseline = state.watch_baseline(policy_file, number)
        findings = [
            (finding, [_save(answer, evidence) for answer in finding.answers])
            for finding in apply_policy(verifier, policy, scheme, newest, baseline)
        ]
    breaches = sum(bool(finding.breach) for finding, _ in findings)
    if failures := [finding.failure for finding, _ in findings if finding.failure]:
        if not breaches:
            raise min(failures, key=lambda failure: failure.exit_code)
    else:
        state.note_watched(policy_file, baseline, number)
    if as_json:
        rules = [
            {
                "name": each.name,
                "holds": not (each.breach or each.failure),
                "failure": str(each.failure or ""),
                "breach": each.breach,
                "urls": each.urls,
                "evidence": files,
            }
            for each, files in findings
        ]
        print_json({"verified": True, **snapshot_json(newest.snapshot), "breaches": breaches, "rules": rules})
    elif breaches or not quiet:
        print_lines(_lines(newest, findings, breaches))
    if breaches:
        raise Exit(BREACH_EXIT_CODE)


def _save(answer: Answer, folder: Path) -> str:
    """Named by content, so that no earlier evidence is ever replaced."""
    data = answer.evidence()
    path = folder / f"snapshot-{answer.snapshot.number}-{hashlib.sha256(data).hexdigest()[:16]}.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot make the evidence folder {folder}: {error.strerror}") from None
    write_output(path, data, "the evidence")
    return str(path)


def _lines(newest: Answer, findings: list[tuple["Finding", list[str]]], breaches: int) -> Iterator[str]:
    if breaches:
        yield verdict(
            "BREACH", "red", f"verified, and against {breaches} of {wording.counted(len(findings), 'rule')}"
        )
    else:
        yield verdict("VERIFIED", "green", "every rule holds")
    yield from labelled(wording.facts(newest))
    yield ""
    for finding, files in findings:
        if finding.failure:
            yield f"  {style('failed', fg='yellow')}  {inert(f'{finding.name}: {finding.failure}')}"
            continue
        if not finding.breach:
            yield f"  {style('holds ', fg='green')}  {inert(finding.name)}"
            continue
        yield f"  {style('BREACH', fg='red')}  {inert(finding.name)}: {finding.breach}"
        yield from (f"          {inert(url)}" for url in finding.urls[:_SHOWN_URLS])
        if len(finding.urls) > _SHOWN_URLS:
            yield f"          and {len(finding.urls) - _SHOWN_URLS:,} more"
        yield from (f"          evidence: {inert(file)}" for file in files)
    yield from ("", "Coverage")
    yield from labelled(wording.coverage_facts(newest.snapshot))
