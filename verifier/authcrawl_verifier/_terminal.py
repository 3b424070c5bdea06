"""What all three commands share: inert text, and errors as one line with an exit code."""

import io
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, NoReturn

from authcrawl_verifier._errors import NoAnswer, Rejected, VerifierError
from authcrawl_verifier._version import VERSION

if TYPE_CHECKING:
    import typer

# Control characters drive terminals, and directional overrides reorder what the reader sees.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def inert(text: str) -> str:
    """One line of someone else's text, with whatever a terminal would act on spelled out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def new_app(description: str) -> "typer.Typer":
    import typer

    # Typer's own tracebacks print local variables, and some of ours hold keys.
    app = typer.Typer(
        help=description,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    def show_version(asked: bool) -> None:
        if asked:
            print(VERSION)
            raise typer.Exit

    @app.callback()
    def program(
        _: Annotated[
            bool, typer.Option("--version", callback=show_version, help="Print the version.")
        ] = False,
    ) -> None:
        pass

    return app


def run_command(
    name: str,
    app: "typer.Typer",
    *expected: type[Exception],
    system_error_code: int = 1,
    on_failure: Callable[[str], None] = lambda _: None,
) -> NoReturn:
    """Run a command line. Bad usage, or a verifier, system or `expected` error, ends it in one line."""
    from typer import TyperException

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    failures: tuple[type[Exception], ...] = (VerifierError, TyperException, OSError, *expected)
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], name, standalone_mode=False))
    except failures as error:
        message = f"{error.format_message()} See --help." if hasattr(error, "format_message") else str(error)
        on_failure(message)
        verdict = {Rejected: "REJECTED: ", NoAnswer: "NO ANSWER: "}
        prefix = next((word for kind, word in verdict.items() if isinstance(error, kind)), "")
        print(f"{name}: {prefix}{inert(message)}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", system_error_code if isinstance(error, OSError) else 1))
