"""The `watch` command."""

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import NoAnswer, Rejected
from authcrawl_verifier.cli.options import AsJson, SchemeName, Source
from authcrawl_verifier.cli.output import print_json, print_lines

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
    from authcrawl_verifier.core.procedures.watch import watch as check_policy
    from authcrawl_verifier.presentation.watch import (
        Notice,
        failure_notice,
        notices_of,
        watch_json,
        watch_lines,
    )
    from authcrawl_verifier.watch.outbox import Recipient, deliver
    from authcrawl_verifier.watch.policy import load_policy
    from authcrawl_verifier.watch.progress import Progress, save_evidence

    policy = load_policy(policy_file, scheme)
    recipients = [Recipient(url, position) for position, url in enumerate(notify or (), 1)]
    with source.connect() as verifier:
        progress, crawler = Progress(verifier._state.folder, policy_file), verifier._trust.key.name

        def send(notices: Iterable[Notice], is_complete: bool) -> None:
            outbox = progress.path.with_suffix(".outbox")
            # What a look by hand finds must wait for the next look that notifies, which starts after it.
            if recipients or outbox.exists():
                for each in deliver(outbox, notices, recipients, is_complete):
                    _warn(f"delivery to {each.name} failed, and the next watch will try again")

        try:
            seen = check_policy(
                verifier._begin,
                policy,
                scheme,
                progress.checked(),
                partial(save_evidence, evidence),
                bool(recipients),
            )
        except (Rejected, NoAnswer) as failure:
            send([failure_notice(failure, crawler)], is_complete=False)
            raise
    send(notices_of(seen, crawler), seen.is_complete)
    if seen.is_complete:
        progress.save(seen.baseline, seen.newest.snapshot.number)
    if seen.failures and not seen.broken_rules:
        raise min(seen.failures, key=lambda failure: failure.exit_code)
    if as_json:
        print_json(watch_json(seen))
    elif seen.broken_rules or not quiet:
        print_lines(watch_lines(seen))
    else:
        for finding in seen.findings:
            for doubt in finding.doubts:
                _warn(f"{finding.name}: {doubt.text}")
    if seen.broken_rules:
        raise Exit(BREACH_EXIT_CODE)


def _warn(message: str) -> None:
    print(f"warning: {inert(message)}", file=sys.stderr)
