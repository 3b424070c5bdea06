"""The `authcrawl-verify` command."""

import sys
from typing import Annotated

from typer import Option

from authcrawl_verifier._cli import owner, questions, watch
from authcrawl_verifier._cli.options import LiveOptions, Server, with_option_groups
from authcrawl_verifier._cli.output import print_json
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._terminal import new_app, run_command

_DESCRIPTION = """Check what an untrusted server says about signed snapshots of web sites.

Exit codes: 0 verified, 1 rejected, 2 bad usage, 3 no answer, 4 verified but against the policy."""


def ui(
    server: Server,
    live: LiveOptions,
    port: Annotated[int, Option(min=0, max=65535, help="On loopback; 0 takes any free port.")] = 0,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Search and browse in a web page that this verifier serves."""
    try:
        from authcrawl_verifier._ui import run_ui
    except ImportError as error:
        raise UsageError(
            f"the web view needs {error.name}; install the verifier with its [ui] extra"
        ) from None
    with live.connect(server) as verifier:
        run_ui(verifier, server, port, browser)


_COMMANDS = (
    questions.search,
    questions.page,
    questions.history,
    questions.diff,
    questions.coverage,
    questions.snapshots,
    questions.check,
    watch.watch,
    ui,
    owner.keygen,
    owner.cosign,
)


def _report_failure(reason: str) -> None:
    if "--json" in sys.argv:
        print_json({"verified": False, "reason": reason})


def main() -> None:
    app = new_app(_DESCRIPTION)
    # Typer takes milliseconds to build each command, so build only the one that is named.
    for command in [each for each in _COMMANDS if [each.__name__] == sys.argv[1:2]] or _COMMANDS:
        # A query may start with a dash, as -word does.
        settings = {"ignore_unknown_options": command is questions.search}
        app.command(context_settings=settings)(with_option_groups(command))
    # A fault of this machine must not look like a rejection.
    run_command("authcrawl-verify", app, system_error_code=UsageError.exit_code, on_failure=_report_failure)
