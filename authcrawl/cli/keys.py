"""The commands that change a folder's key file: `rotate-key` and `passphrase`."""

import os
import sys
from getpass import getpass
from typing import Annotated

from typer import Option

from authcrawl.cli.common import AcceptClockOption, DbOption, DirOption
from authcrawl.folder import DEFAULT_DIRECTORY, NEXT_KEY_FILE, SECRET_KEY_FILE
from authcrawl.reporting import say, warn
from authcrawl_protocol.errors import UsageError

_NEW_PASSPHRASE_VARIABLE = "AUTHCRAWL_NEW_PASSPHRASE"


def rotate_key(
    directory: DirOption = DEFAULT_DIRECTORY, db: DbOption = None, accept_clock: AcceptClockOption = False
) -> None:
    """Replace the folder's keys, and seal a snapshot that hands the log over to the new ones."""
    from authcrawl.options.loading import load_options
    from authcrawl.run import Run
    from authcrawl.signing.clock import Clock
    from authcrawl.signing.witnesses import WitnessAddress
    from authcrawl_store.database import PUBLIC_KEY_FILE

    options = load_options(directory)
    with Run("rotate-key", directory, options, db, clock=Clock(accept_clock)) as run:
        digest = run.seal().digest
        say(
            f"Sealed snapshot {digest.number}, which hands the log over to a new key:",
            f"  {digest.handovers[-1].new_key.encode()}",
            f"That line is now {directory / PUBLIC_KEY_FILE}, and it verifies every snapshot.",
            "",
            "Give it to your readers and mirrors in the way that they got the old one. Until they have it,",
            "they get a warning. Evidence that was saved until now still needs the old line, which",
            "`authcrawl status` shows.",
            f"Back up the new {SECRET_KEY_FILE}, and destroy your copies of the old one.",
            "If you back up with bundles, export a whole one now: older bundles need the old line.",
        )
        warn(*run.endorse())
    if names := [WitnessAddress.parse(each).key.name for each in options.witnesses]:
        say("Each witness refuses later snapshots until its operator has the new key:")
        say(*(f"  {name}" for name in names))


def passphrase(
    directory: DirOption = DEFAULT_DIRECTORY,
    remove: Annotated[bool, Option("--remove", help="Leave the key file without a passphrase.")] = False,
) -> None:
    """Set, change or remove the passphrase of the folder's secret key."""
    from authcrawl.signing.keys import PASSPHRASE_VARIABLE, Keys
    from authcrawl_common.secret_files import is_protected
    from authcrawl_store.database import locked

    if not (path := directory / SECRET_KEY_FILE).exists():
        raise UsageError(f"{directory} has no {SECRET_KEY_FILE}, so it is not a crawler's folder")
    with locked(directory):
        if (directory / NEXT_KEY_FILE).exists():
            raise UsageError("a change of key was interrupted; run a crawl or `authcrawl rotate-key` first")
        old = _given(PASSPHRASE_VARIABLE, "The present passphrase: ") if is_protected(path) else None
        keys = Keys.load(path, old)
        new = None if remove else _given(_NEW_PASSPHRASE_VARIABLE, "The new passphrase: ", is_repeated=True)
        if not remove and not new:
            raise UsageError(
                f"no new passphrase was given; type one, or set {_NEW_PASSPHRASE_VARIABLE}. "
                "To have none, give --remove"
            )
        keys.save(path, new, replaces=True)
    if not new:
        say(f"{path} has no passphrase now. Unset {PASSPHRASE_VARIABLE}.")
        return
    say(
        f"{path} has the new passphrase. Set {PASSPHRASE_VARIABLE} to it, for scheduled crawls too.",
        "Older copies of the file open as before. If someone else may have one, run `authcrawl rotate-key`.",
    )


def _given(variable: str, prompt: str, is_repeated: bool = False) -> str:
    """From the environment, or else typed unseen, or else the next line of a pipe."""
    if found := os.environ.get(variable):
        return found
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    typed = getpass(prompt)
    if is_repeated and typed != getpass("The same again: "):
        raise UsageError("the two passphrases differ, so nothing was changed")
    return typed
