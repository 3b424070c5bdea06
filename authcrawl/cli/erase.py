"""The `erase` command."""

import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from authcrawl.cli.common import AcceptClockOption, DbOption, DirOption
from authcrawl.errors import CrawlerError
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl.reporting import say, warn
from authcrawl_protocol.errors import UsageError

if TYPE_CHECKING:
    from authcrawl.index.erasing import Plan
    from authcrawl.index.update import Update

# Every reader of an answer that the erasure touches is shown the reason.
_LONGEST_REASON = 500
_WHAT_STAYS = (
    "What stays, for good:",
    "  - each address, and the reason that you give, which every reader will see",
    "  - what was signed about each address: its dates, outcome, type and a few response headers",
    "  - hashes, from which someone with a dictionary can find which words a page had, but not their order",
    "  - every copy outside this folder: backups, bundles, exports, and answers that were already served",
)


def erase(
    urls: Annotated[list[str] | None, Argument(metavar="URL", show_default=False)] = None,
    *,
    matching: Annotated[
        str | None, Option(metavar="QUERY", help="Erase only the versions that match. It is not published.")
    ] = None,
    reason: Annotated[str, Option(metavar="TEXT", help="Why. It is signed, and shown to every reader.")],
    yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False,
    directory: DirOption = DEFAULT_DIRECTORY,
    db: DbOption = None,
    accept_clock: AcceptClockOption = False,
) -> None:
    """Delete pages from every snapshot for good, and seal a snapshot that says so."""
    from authcrawl.filters.content import one_line
    from authcrawl.options.loading import load_options
    from authcrawl.run import Run
    from authcrawl.signing.clock import Clock
    from authcrawl_protocol.query import parse_query
    from authcrawl_store.engines import SQLITE_FILE

    if not urls and matching is None:
        raise UsageError("name the pages to erase by their URLs, or with --matching QUERY")
    reason = one_line(reason.encode(errors="replace").decode())
    if not 0 < len(reason) <= _LONGEST_REASON:
        raise UsageError(f"--reason takes 1 to {_LONGEST_REASON} characters, such as a court's case number")
    query = None if matching is None else parse_query(matching)
    # Resuming leaves an interrupted crawl's work alone until the erasure is certain.
    with Run("erase", directory, load_options(directory), db, resume=True, clock=Clock(accept_clock)) as run:
        plan = run.update.plan_erasure(reason, _known_urls(run.update, urls) if urls else None, query)
        if not plan.erasure.pages and not plan.removals:
            say(f"{'No version matches' if query else 'That is erased already'}, so no snapshot was sealed.")
            return
        # Copies that `fsck --repair` set aside.
        copies = sorted(directory.glob(f"{SQLITE_FILE}.damaged-*"))
        say(*_describe(plan, copies, is_whole=not query))
        if run.update.is_resumed:
            say("An interrupted crawl's work will be discarded, and the next crawl begins anew.")
        if not yes and not _is_confirmed():
            raise CrawlerError("nothing was erased. To go ahead, answer yes, or give --yes")
        for copy in copies:
            copy.unlink()
        if run.update.is_resumed:
            run.start_over()
        run.update.erase(plan)
        number = run.seal().digest.number
        folder = shlex.quote(str(directory))
        say(
            "",
            f"Erased, and sealed snapshot {number}, which says so.",
            f"A mirror that has snapshot {number - 1} erases the same when it imports this bundle:",
            f"  authcrawl export --dir {folder} --since {number - 1} -o update.bundle",
            "Also purge any cache in front of a server, and replace your backups.",
        )
        warn(*run.collection.store.scrub(), *_about_other_files(directory), *run.endorse())


def _known_urls(update: "Update", typed: Iterable[str]) -> set[str]:
    """A redirect is not followed, since its target is another page and an erasure cannot be undone."""
    from authcrawl.sources.files import at_or_under
    from authcrawl_protocol.text.parameters import strip_parameters
    from authcrawl_protocol.text.urls import canonical_url

    entries, urls = update.sealed_entries(), set[str]()
    for url in map(canonical_url, typed):
        spellings = {url, strip_parameters(url, update.stripped_parameters)}
        found = at_or_under(entries, url).keys() if url.startswith("file:") else spellings & entries.keys()
        if not found:
            raise UsageError(
                f"{url} is no page of this archive, so nothing was erased. Give the address as a search "
                "shows it. For a picture, give the addresses of the pages that show it"
            )
        urls |= found
    for url in sorted(urls):
        if (target := entries[url].target) and target not in urls:
            warn(f"{url} redirects to {target}, which is erased only if you name it too")
    return urls


def _describe(plan: "Plan", copies: Sequence[Path], is_whole: bool) -> Iterator[str]:
    from authcrawl_verifier.vocabulary import name_snapshots

    yield "This deletes for good, with texts, captures, screenshots and pictures:"
    by_url = {url: list(pages) for url, pages in groupby(plan.erasure.pages, lambda page: page.url)}
    for url in sorted({*by_url, *(each.url for each in plan.removals)}):
        pages = by_url.get(url, [])
        versions = len({page.element for page in pages} - {0})
        what = f"{versions:,} version{'s' * (versions != 1)}" if versions else "what was served"
        numbers = (number for page in pages for number in range(page.first, page.last + 1))
        yield f"  {url}: {f'{what}, in {name_snapshots(numbers)}' if pages else 'nothing is stored'}"
    yield from (f"  {path}: a damaged copy of the store" for path in copies)
    yield (
        "Later crawls and imports leave these addresses out."
        if is_whole
        else "Later crawls still fetch these addresses, and store any new version, even one that matches."
    )
    if plan.shared_with:
        yield "The very same text or bytes stay in the archive, since versions of these pages have them too:"
        yield from (f"  {url}" for url in plan.shared_with)
    if plan.unsearched:
        yield "These also have stored error pages or unreadable files, which are kept and were not searched."
        yield "To delete those too, erase the address without --matching:"
        yield from (f"  {url}" for url in plan.unsearched)
    yield "Pictures and other files that other pages use are kept, and so is what other pages say or link to."
    yield from _WHAT_STAYS
    yield f"The reason: {plan.erasure.reason}"


def _is_confirmed() -> bool:
    say("Erase this? It cannot be undone. [yes/no]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _about_other_files(directory: Path) -> Iterator[str]:
    from authcrawl.sources.containers import is_archive
    from authcrawl_store.frames import is_bundle

    for path in sorted(directory.iterdir()):
        if path.is_file() and not path.name.startswith("store.") and (is_bundle(path) or is_archive(path)):
            yield f"{path} may still hold what was erased; delete it, and export it again if you need it"
