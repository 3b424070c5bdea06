"""What the crawler's commands share: where a collection is, and how a new snapshot is reported."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from authcrawl.reporting import describe_snapshot, say

if TYPE_CHECKING:
    from authcrawl.index.update import Sealed

DirOption = Annotated[
    Path,
    typer.Option(
        "--dir", metavar="DIR", envvar="AUTHCRAWL_DIR", help="The folder with the keys and the store."
    ),
]
DbOption = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="URL",
        envvar="AUTHCRAWL_DB",
        help="Keep the store in this PostgreSQL database, not in DIR.",
    ),
]
AcceptClockOption = Annotated[
    bool, typer.Option("--accept-clock", help="Sign although this machine's date is in doubt.")
]


def report(sealed: "Sealed", directory: Path) -> None:
    """Print what changed, the coverage, and the commands to type next."""
    folder = shlex.quote(str(directory))
    lines, changes = describe_snapshot(sealed), sealed.changes
    if sealed.digest.number == 1:
        lines += [
            "",
            "Next, search it, or open it in a browser:",
            f"  authcrawl search 'some words' --dir {folder}",
            f"  authcrawl open --dir {folder}",
        ]
    elif changes.added or changes.changed or changes.removed or sealed.pages_with_other_assets:
        lines += ["", f"To read the changes: authcrawl diff --dir {folder}"]
    say(*lines)
