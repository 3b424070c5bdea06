"""Putting the verifier's commands into a program: `authcrawl-verify`, or `authcrawl` itself."""

import sys
from collections.abc import Callable, Mapping
from typing import Annotated, NoReturn

from typer import Option, Typer

from authcrawl_common.terminal import run_command
from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.cli import ask
from authcrawl_verifier.cli.options import Source, with_option_groups
from authcrawl_verifier.cli.output import print_json
from authcrawl_verifier.cli.watch import watch

Command = Callable[..., None]

QUESTIONS: dict[str, Command] = {
    command.__name__: command
    for command in (ask.search, ask.when, ask.diff, ask.page, ask.history, ask.coverage, ask.snapshots, watch)
}
_TAKE_A_QUERY = ("search", "when")


def web_view(
    source: Source,
    port: Annotated[int, Option(min=0, max=65535, help="On loopback; 0 takes any free port.")] = 0,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
) -> None:
    """Search and browse in a web page that the verifier serves."""
    try:
        from authcrawl_verifier.web_view import run_ui
    except ImportError as error:
        raise UsageError(
            f"the web view needs {error.name}; install the verifier with its [ui] extra"
        ) from None
    with source.connect() as verifier:
        run_ui(verifier, source.describe(), port, browser)


def add_commands(app: Typer, commands: Mapping[str, Command], source: type[Source]) -> None:
    # Typer takes milliseconds to build each command, so build only the one that is named.
    for name in commands.keys() & sys.argv[1:2] or commands:
        # A query may start with a dash. Typer would find a short option such as -h within -health.
        settings = {"ignore_unknown_options": True, "help_option_names": ["--help"]}
        declare = app.command(name, context_settings=settings if name in _TAKE_A_QUERY else None)
        declare(with_option_groups(commands[name], source))


def run_verifying(name: str, app: Typer, *expected: type[Exception]) -> NoReturn:
    if "--" not in sys.argv:
        sys.argv = ["--help" if each == "-h" else each for each in sys.argv]
    run_command(name, app, *expected, verifies=True, on_failure=_report_failure)


def _report_failure(reason: str) -> None:
    if "--json" in sys.argv:
        print_json({"verified": False, "reason": reason})
