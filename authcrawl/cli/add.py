"""The `add` and `remove` commands."""

import re
import shlex
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from authcrawl.cli.common import AcceptClockOption, DbOption, DirOption, report
from authcrawl.cli.flags import Flags, check_flags, with_option_flags
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl.options import OPTIONS
from authcrawl.reporting import say, warn
from authcrawl.sources.periods import Period
from authcrawl.urls import web_url
from authcrawl_protocol.errors import UsageError

if TYPE_CHECKING:
    from authcrawl_protocol.log.digest import Digest

Targets = Annotated[list[str], Argument(metavar="PATH|URL...", show_default=False)]
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


@with_option_flags(accept_walls="witnesses")
def add(
    *,
    targets: Targets,
    directory: DirOption = DEFAULT_DIRECTORY,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="Publish the one file or folder under this name.")
    ] = None,
    history: Annotated[
        Period | None,
        Option(
            "--history",
            metavar="day|month|year",
            case_sensitive=False,
            help="Make a snapshot of each such period in the web archives, under the archives' own dates.",
        ),
    ] = None,
    flags: Flags,
    accept_walls: Annotated[
        bool, Option("--accept-walls", help="Import one page in place of many as the site's real state.")
    ] = False,
    unset: Annotated[
        list[str] | None, Option(metavar="OPTION", help="Forget one of the options that are remembered.")
    ] = None,
    db: DbOption = None,
    accept_clock: AcceptClockOption = False,
) -> None:
    """Index files, folders, WARC, WACZ or ARC archives and single URLs, and seal a snapshot."""
    from authcrawl.options.loading import load_options
    from authcrawl.options.remembered import Remembered
    from authcrawl.run import Run
    from authcrawl.signing.clock import Clock

    urls = [target for target in targets if _URL.match(target)]
    for url in urls:
        web_url(url)
    paths = [_existing_path(target, directory) for target in targets if not _URL.match(target)]
    if history:
        _require_archives(targets)
    if name is not None and not _is_one_file_or_folder(paths):
        raise UsageError("--name needs exactly one file or folder; the pages of an archive keep their URLs")
    given = check_flags(flags)
    options_by_flag = {OPTIONS[option].flag: option for option in flags}
    unset_flags = ["--" + typed.lstrip("-").replace("_", "-") for typed in unset or ()]
    if not options_by_flag.keys() >= set(unset_flags):
        raise UsageError(f"--unset takes one of {', '.join(flag.lstrip('-') for flag in options_by_flag)}")
    forgotten = [options_by_flag[flag] for flag in unset_flags]
    remembered = reduce(Remembered.forget, forgotten, Remembered.load(directory))
    options = load_options(directory, given, remembered)
    with Run("add", directory, options, db, clock=Clock(accept_clock)) as run:
        from authcrawl.cli.history import add_history
        from authcrawl.sources.add_remove import add_paths

        if history:
            learnt = remembered.learn(given) if given or forgotten else None
            _report_history(add_history(run, paths, history, accept_walls, learnt), directory)
            # Even with nothing new, since an earlier run may have been killed just before this.
            warn(*run.endorse())
            return
        warnings = []
        if paths:
            warnings += add_paths(run.update, run.pool, directory, paths, name, accept_walls, bool(urls))
        if urls:
            from authcrawl.crawling import fetch_urls

            warnings += fetch_urls(run, urls)
        warn(*warnings)
        # Read again, since fetching may have added addresses to it.
        remembered = reduce(Remembered.forget, forgotten, Remembered.load(directory)).learn(given)
        report(run.seal(remembered=remembered if given or forgotten else None), directory)
        warn(*run.endorse())


def remove(
    targets: Targets,
    directory: DirOption = DEFAULT_DIRECTORY,
    db: DbOption = None,
    accept_clock: AcceptClockOption = False,
) -> None:
    """Take URLs, files, folders or an archive's pages out of the next snapshot, and seal it."""
    from authcrawl.options.loading import load_options
    from authcrawl.run import Run
    from authcrawl.signing.clock import Clock

    if "" in targets:
        raise UsageError("an empty argument names no file, folder or URL")
    with Run("remove", directory, load_options(directory), db, clock=Clock(accept_clock)) as run:
        from authcrawl.sources.add_remove import remove_targets

        urls_and_paths = [each if _URL.match(each) else Path(each) for each in targets]
        if not remove_targets(run.update, directory, urls_and_paths):
            print("Already removed, so no snapshot was sealed.")
            return
        report(run.seal(), directory)
        warn(*run.endorse())


def _existing_path(target: str, directory: Path) -> Path:
    path = Path(target)
    if not target or not path.exists():
        raise UsageError(f"there is no file or folder {target!r}; a URL starts with http:// or https://")
    if not path.is_dir() and not path.is_file():
        raise UsageError(f"{target} is not a regular file or a folder")
    from authcrawl.sources.containers import is_archive

    if path.resolve().is_relative_to(directory.resolve()) and not is_archive(path):
        raise UsageError(f"{target} is in the crawler's own folder, which is never indexed")
    return path


def _require_archives(targets: list[str]) -> None:
    from authcrawl.sources.containers import is_archive

    for target in targets:
        if _URL.match(target) or not is_archive(Path(target)):
            advice = "name the archives in it" if Path(target).is_dir() else "add it without --history"
            raise UsageError(
                f"--history takes only WARC, WACZ and ARC files, and {target} is not one; {advice}"
            )


def _report_history(digests: "list[Digest]", directory: Path) -> None:
    if not digests:
        say("Nothing is new, so no snapshot was sealed.")
        return
    folder = shlex.quote(str(directory))
    say(
        "",
        "The dates are the archives' own claim. Next, ask when some words were there, or search at a date:",
        f"  authcrawl when 'some words' --dir {folder}",
        f"  authcrawl search 'some words' --at {digests[0].date:%Y-%m-%d} --dir {folder}",
    )


def _is_one_file_or_folder(paths: list[Path]) -> bool:
    from authcrawl.sources.containers import is_archive

    return len(paths) == 1 and not is_archive(paths[0])
