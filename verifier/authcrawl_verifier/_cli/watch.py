"""The `watch` command."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, style

from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import NoAnswer, Rejected
from authcrawl_verifier._cli.options import AsJson, SchemeName, Source
from authcrawl_verifier._cli.output import print_json, print_lines
from authcrawl_verifier._present import wording
from authcrawl_verifier._present.as_json import Json, snapshot_json
from authcrawl_verifier._present.screen import labelled, verdict, warning_lines

if TYPE_CHECKING:
    from authcrawl_verifier._watch.breaches import Finding
    from authcrawl_verifier._watch.look import Look
    from authcrawl_verifier._watch.notices import Notice

BREACH_EXIT_CODE = 4

Notify = Annotated[
    list[str] | None,
    Option(
        metavar="URL",
        envvar="AUTHCRAWL_NOTIFY",
        help="Send breaches, rejections and a stopped crawl to this Apprise URL. May be repeated.",
    ),
]


def watch(
    source: Source,
    policy_file: Annotated[Path, Argument(metavar="POLICY", help="A TOML file of rules.")],
    evidence: Annotated[Path, Option(metavar="DIR", help="For evidence of breaches.")] = Path("evidence"),
    notify: Notify = None,
    scheme: SchemeName = "auto",
    quiet: Annotated[bool, Option("--quiet", help="Print nothing if every rule holds, for cron.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check new snapshots against a policy. A breach saves its evidence, and exits with 4."""
    from authcrawl_verifier._watch.look import Progress, look
    from authcrawl_verifier._watch.notices import failure_notice, notices_of
    from authcrawl_verifier._watch.outbox import Recipient, deliver
    from authcrawl_verifier._watch.policy import load_policy

    policy = load_policy(policy_file, scheme)
    recipients = [Recipient(url, position) for position, url in enumerate(notify or (), 1)]
    with source.connect() as verifier:
        progress, crawler = Progress(verifier._state.folder, policy_file), verifier._trust.key.name

        def send(notices: Iterable["Notice"], is_complete: bool) -> None:
            outbox = progress.path.with_suffix(".outbox")
            # What a look by hand finds must wait for the next look that notifies, which starts after it.
            if recipients or outbox.exists():
                for each in deliver(outbox, notices, recipients, is_complete):
                    _warn(f"delivery to {each.name} failed, and the next watch will try again")

        try:
            seen = look(verifier, policy, scheme, progress)
        except (Rejected, NoAnswer) as failure:
            send([failure_notice(failure, crawler)], is_complete=False)
            raise
        seen.save_evidence(evidence)
    if recipients and not (source.max_age or seen.newest.snapshot.expires):
        seen.warnings.append("this snapshot has no expiry, so only --max-age would notice a stopped crawl")
    is_complete = not any(finding.failures for finding in seen.findings)
    send(notices_of(seen, crawler), is_complete)
    if is_complete:
        progress.save(seen.baseline, seen.newest.snapshot.number)
    if seen.failures and not seen.broken_rules:
        raise min(seen.failures, key=lambda failure: failure.exit_code)
    if as_json:
        print_json(_json(seen))
    elif seen.broken_rules or not quiet:
        print_lines(_lines(seen))
    else:
        for finding in seen.findings:
            for doubt in finding.doubts:
                _warn(f"{finding.name}: {doubt}")
    if seen.broken_rules:
        raise Exit(BREACH_EXIT_CODE)


def _warn(message: str) -> None:
    print(f"warning: {inert(message)}", file=sys.stderr)


def _json(seen: "Look") -> Json:
    return {
        "verified": not seen.failures,
        **({"reason": str(seen.failures[0])} if seen.failures else {}),
        **snapshot_json(seen.newest.snapshot),
        "warnings": seen.warnings,
        "breaches": seen.broken_rules,
        "rules": [_rule_json(seen, finding) for finding in seen.findings],
    }


def _rule_json(seen: "Look", finding: "Finding") -> Json:
    breaches = [
        {
            "first": breach.first,
            "last": breach.last,
            "breach": breach.describe(),
            "urls": list(breach.titles),
            "evidence": seen.evidence_files(breach),
        }
        for breach in finding.breaches
    ]
    return {
        "name": finding.name,
        "holds": not (finding.breaches or finding.failures),
        "failure": str(finding.failures[0]) if finding.failures else "",
        "breach": "; ".join(breach.describe() for breach in finding.breaches),
        "urls": sorted({url for breach in finding.breaches for url in breach.titles}),
        "evidence": seen.evidence_files(*finding.breaches),
        "breaches": breaches,
        "warnings": finding.warnings,
    }


def _lines(seen: "Look") -> Iterator[str]:
    from authcrawl_verifier._watch.notices import breach_lines

    if seen.broken_rules:
        against = f"against {seen.broken_rules} of {wording.counted(len(seen.findings), 'rule')}"
        sentence = (
            f"{against}, and not all could be verified" if seen.failures else f"verified, and {against}"
        )
        yield verdict("BREACH", "red", sentence)
    else:
        yield verdict("VERIFIED", "green", "every rule holds")
    yield ""
    for finding in seen.findings:
        name = inert(finding.name)
        for breach in finding.breaches:
            yield f"  {style('BREACH   ', fg='red')} {name}: {breach.describe()}"
            yield from (f"            {inert(line)}" for line in breach_lines(seen, breach))
        for failure in dict.fromkeys(map(str, finding.failures)):
            yield f"  {style('failed   ', fg='yellow')} {name}: {inert(failure)}"
        if not (finding.breaches or finding.failures):
            yield f"  {style('holds    ', fg='green')} {name}"
    yield ""
    yield from warning_lines(seen.warnings)
    yield from labelled(wording.brief_facts(seen.newest) + wording.brief_coverage(seen.newest))
