"""What all three commands share: inert text, and errors as one line with an exit code."""

import io
import os
import re
import sys
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, TextIO

from authcrawl_common.files import is_from_full_disk
from authcrawl_common.version import VERSION
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError, VerifierError

if TYPE_CHECKING:
    import typer
    from typer.core import TyperCommand

# Control characters drive terminals, and directional overrides reorder what the reader sees.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

# A misplaced argument is quoted in the error, and an address may hold a password or a token.
_ADDRESS = re.compile(r"(?<=://)[^\s)']+")

# What a shell reports for a program that a closed pipe ended.
_CLOSED_PIPE_EXIT_CODE = 141


def inert(text: str) -> str:
    """One line of someone else's text, with whatever a terminal would act on spelled out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def cells(text: str) -> int:
    """How many columns of a terminal it takes."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(unicodedata.category(each) in ("Mn", "Me", "Cf") for each in text)


def tell(stream: TextIO, text: str) -> OSError | None:
    """Write and flush. A stream that fails, as a log on a full disk does, only loses the text."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Left in the buffer, the text would fail again at the exit, and change the exit code.
        with (
            suppress(OSError),
            os.fdopen(os.dup(stream.fileno()), "wb") as kept,
            Path(os.devnull).open("wb") as nowhere,
        ):
            os.dup2(nowhere.fileno(), stream.fileno())
            stream.flush()
            os.dup2(kept.fileno(), stream.fileno())
        return error
    return None


def describe_error(error: BaseException) -> str:
    """Its message, with a full disk named as such."""
    message = str(error) or type(error).__name__
    if isinstance(error, Rejected) or not is_from_full_disk(error):
        return message
    message = re.sub(r"^\[Errno \d+] ", "", message)
    return message if "disk is full" in message else f"the disk is full ({message}); free some space"


def new_app(description: str) -> "typer.Typer":
    import typer

    # Typer's own tracebacks print local variables, and some of ours hold keys.
    app = typer.Typer(
        help=description,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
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


def _careful_command() -> "type[TyperCommand]":
    from typer.core import TyperCommand, TyperOption

    class Command(TyperCommand):
        """Typer keeps the last value of a repeated flag, and drops the others in silence."""

        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            flags = [each for each in self.params if isinstance(each, TyperOption)]
            single = [each for each in flags if not (each.multiple or each.is_flag)]
            for flag in single:
                flag.multiple = True
            given = self.make_parser(ctx).parse_args(list(args))[0]
            for flag in single:
                flag.multiple = False
                name, values = max(flag.opts, key=len), given.get(flag.name or "", ())
                if name == "--dir" and len({Path(each).resolve() for each in values}) > 1:
                    raise UsageError("--dir was given more than once; run the command once for each folder")
                if name != "--dir" and len(set(values)) > 1:
                    # Scripts override their own defaults in this way, so it is not refused.
                    tell(sys.stderr, f"warning: {name} was given more than once, and only the last counts\n")
            return super().parse_args(ctx, args)

    return Command


def run_command(
    name: str,
    app: "typer.Typer",
    *expected: type[Exception],
    verifies: bool = False,
    only_reads: bool = False,
    on_failure: Callable[[str], None] = lambda _: None,
) -> NoReturn:
    """Run a command line. Bad usage, or a verifier, system or `expected` error, ends it in one line.

    Where the command `verifies`, exit code 1 means "rejected", so no other failure may end with it.
    Where it verifies or `only_reads`, a full disk is no answer, and says nothing against the store.
    """
    from typer import TyperException

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for command in app.registered_commands:
        command.cls = _careful_command()
        # Left alone, the list of commands cuts each summary to one row.
        command.short_help = (command.callback.__doc__ or "").partition(". ")[0].strip(". \n")
    failures: tuple[type[Exception], ...] = (VerifierError, TyperException, OSError, *expected)
    failure: Exception
    try:
        code = app(sys.argv[1:] or ["--help"], name, standalone_mode=False)
        sys.stdout.flush()
    except (SystemExit, BrokenPipeError) as ending:
        # Typer turns a closed pipe, as after `| head`, into exit code 1.
        if not any(isinstance(each, BrokenPipeError) for each in (ending, ending.__context__)):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_CLOSED_PIPE_EXIT_CODE)
    except failures as error:
        failure = error
    # A panic in a native library is no `Exception`.
    except BaseException as error:
        if not verifies or isinstance(error, KeyboardInterrupt):
            raise
        failure = NoAnswer(f"the verifier itself failed, which is a bug: {type(error).__name__}: {error}")
    else:
        sys.exit(code)
    message = describe_error(failure)
    if isinstance(failure, TyperException):
        fault = _ADDRESS.sub("…", failure.format_message()).rstrip(".")
        message = f"{fault}. {'Quote words that belong together. ' * ('extra argument' in fault)}See --help."
    if (verifies or only_reads) and not isinstance(failure, Rejected) and is_from_full_disk(failure):
        failure = NoAnswer(message)
    code = getattr(failure, "exit_code", 1)
    if verifies and not isinstance(failure, VerifierError):
        code = UsageError.exit_code
    verdicts = {Rejected.exit_code: "REJECTED: ", NoAnswer.exit_code: "NO ANSWER: "}
    prefix = verdicts.get(code, "") if isinstance(failure, Rejected | NoAnswer) else ""
    tell(sys.stderr, f"{name}: {prefix}{inert(message)}\n")
    with suppress(OSError):
        on_failure(message)
    tell(sys.stdout, "")
    sys.exit(code)
