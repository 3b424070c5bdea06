"""The `watch` command."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from authcrawl_common.files import is_from_full_disk
from authcrawl_common.terminal import describe_error, inert, tell
from authcrawl_protocol.errors import NoAnswer, Rejected, VerifierError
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
        trouble_notice,
        watch_json,
        watch_lines,
    )
    from authcrawl_verifier.watch.outbox import Recipient, deliver
    from authcrawl_verifier.watch.policy import load_policy
    from authcrawl_verifier.watch.progress import Progress, save_evidence

    policy = load_policy(policy_file, scheme)
    recipients = [Recipient(url, position) for position, url in enumerate(notify or (), 1)]

    def tell_of_trouble(*errors: Exception) -> None:
        """Past the outbox, which may be the very thing that cannot be reached."""
        notice = trouble_notice(map(describe_error, errors), policy_file.name)
        for each in recipients:
            if not each.send(notice.title, notice.body):
                _warn(f"delivery to {each.name} failed")

    unsaved: list[Exception] = []  # a full disk must hide no breach, so the watch goes on

    @contextmanager
    def despite_full_disk() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not is_from_full_disk(error):
                raise
            unsaved.append(error)

    def send(notices: Iterable[Notice], is_complete: bool) -> None:
        outbox = progress.path.with_suffix(".outbox")
        # What a look by hand finds must wait for the next look that notifies, which starts after it.
        if recipients or outbox.exists():
            for each in deliver(outbox, notices, recipients, is_complete):
                _warn(f"delivery to {each.name} failed or was redirected, and the next watch will try again")

    try:
        with source.connect() as verifier:
            progress, log_name = Progress(verifier._state.folder, policy_file), verifier._trust.key.name
            verifier._state.on_full_disk = unsaved.append
            keep = partial(save_evidence, evidence)
            try:
                for key in () if progress.checked() else reversed(verifier._begin().log.chain.keys):
                    progress.take_over(verifier._state.of(key).folder)
                seen = check_policy(
                    verifier._begin, policy, scheme, progress.checked(), keep, bool(recipients)
                )
            except (Rejected, NoAnswer) as failure:
                with despite_full_disk():
                    send([failure_notice(failure, log_name)], is_complete=False)
                if unsaved:  # so the outbox may wrongly hold this failure as told
                    tell_of_trouble(unsaved[0], failure)
                raise
        with despite_full_disk():
            send(notices_of(seen), seen.is_complete)
            if seen.is_complete:
                progress.save(seen.baseline, seen.newest.snapshot.number)
    except Exception as error:
        if not isinstance(error, VerifierError):
            tell_of_trouble(error)
        raise
    if unsaved:
        tell_of_trouble(unsaved[0])
    if (seen.failures or unsaved) and not seen.broken_rules:
        raise min(seen.failures, key=lambda failure: failure.exit_code, default=None) or unsaved[0]
    if unsaved:
        _warn(describe_error(unsaved[0]))
    if as_json:
        print_json(watch_json(seen))
    elif seen.broken_rules or not quiet:
        print_lines(watch_lines(seen))
    else:
        for finding in seen.findings:
            for doubt in finding.doubts:
                _warn(f"{finding.name}: {doubt.text}")
        for each in seen.warnings:
            if each.code == "key_replaced":
                _warn(each.text)
    if seen.broken_rules:
        raise Exit(BREACH_EXIT_CODE)


def _warn(message: str) -> None:
    tell(sys.stderr, f"warning: {inert(message)}\n")
