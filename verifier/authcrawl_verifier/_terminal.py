"""What all three commands share: inert text, and errors as one line with an exit code."""

import re
import sys
from collections.abc import Callable

from authcrawl_verifier._errors import VerifierError

# Control characters drive terminals, and directional overrides reorder what the reader sees.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def inert(text: str) -> str:
    """One line of someone else's text, with whatever a terminal would act on spelled out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def run_command(name: str, command: Callable[[], object], *expected: type[Exception]) -> None:
    """Run a command line; an `expected`, verifier or system error ends it in one line."""
    try:
        command()
    except (VerifierError, OSError, *expected) as error:
        print(f"{name}: {inert(str(error))}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 1))
