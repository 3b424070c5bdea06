"""What the crawler's commands share: where a collection is, and how a new snapshot is reported."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from authcrawl_verifier._terminal import inert

if TYPE_CHECKING:
    from authcrawl.index.update import Sealed

DEFAULT_DIRECTORY = Path("authcrawl-data")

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

# More would push the coverage off the screen. `authcrawl-verify diff` lists them all.
_LISTED_URLS = 5
_SUGGESTED_PORT = 8000


def warn(message: str) -> None:
    print(f"authcrawl: warning: {inert(message)}", file=sys.stderr, flush=True)


def report(sealed: "Sealed", directory: Path) -> None:
    """Print what changed, the coverage, and the commands to type next."""
    folder, key = shlex.quote(str(directory)), shlex.quote(str(directory / "public.key"))
    lines = [
        *describe_snapshot(sealed),
        "",
        "Next, serve it, and search it from another terminal:",
        f"  authcrawl-server serve --dir {folder} --port {_SUGGESTED_PORT}",
        f"  authcrawl-verify search http://127.0.0.1:{_SUGGESTED_PORT} 'some words' --key {key}",
    ]
    print("\n".join(map(inert, lines)), flush=True)


def describe_snapshot(sealed: "Sealed") -> list[str]:
    from authcrawl_verifier._protocol.coverage_text import describe_coverage
    from authcrawl_verifier._protocol.times import show_time

    digest, changes = sealed.digest, vars(sealed.changes)
    counts = ", ".join(f"{len(urls):,} {kind}" for kind, urls in changes.items())
    lines = [f"Sealed snapshot {digest.number} at {show_time(digest.sealed)}: {counts}"]
    if digest.number > 1:
        for kind, urls in changes.items():
            lines += [f"  {kind:<8}{url}" for url in urls[:_LISTED_URLS]]
            if len(urls) > _LISTED_URLS:
                lines.append(f"  {kind:<8}and {len(urls) - _LISTED_URLS:,} more")
    lines += describe_coverage(digest)
    if digest.expires:
        lines.append(f"Expires: {show_time(digest.expires)}")
    return lines
