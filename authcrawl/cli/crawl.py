"""`authcrawl crawl` and `authcrawl worker`."""

from functools import partial
from typing import Annotated

from typer import Option

from authcrawl.cli.common import AcceptClockOption, DbOption, DirOption
from authcrawl.cli.flags import Flags, check_flags, with_option_flags
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.times import parse_duration


@with_option_flags(render_shells="ocr")
def crawl(
    *,
    directory: DirOption = DEFAULT_DIRECTORY,
    db: DbOption = None,
    every: Annotated[str | None, Option(metavar="6h", help="Keep running, and recrawl this often.")] = None,
    flags: Flags,
    render_shells: Annotated[bool, Option("--render-shells", help="Render only empty shells.")] = False,
    unset: Annotated[
        list[str] | None, Option(metavar="NAME", help="Forget a remembered option, or 'all'.")
    ] = None,
    refetch: Annotated[bool, Option("--refetch", help="Download pages said to be unchanged.")] = False,
    accept_walls: Annotated[bool, Option("--accept-walls", help="Sign a wall as the real site.")] = False,
    accept_clock: AcceptClockOption = False,
    resume: Annotated[bool, Option("--resume", help="Go on with a run that was killed.")] = False,
    redis: Annotated[str | None, Option(metavar="URL", help="Leave the fetching to workers.")] = None,
) -> None:
    """Crawl a site and sign a snapshot. Without a URL, recrawl with the remembered seeds and options."""
    given = check_flags(flags)
    if render_shells:
        if flags["render"] is not None:
            raise UsageError("--render-shells cannot go with --render or --no-render")
        given["render"] = "shells"
    interval = None if every is None else parse_duration(every)

    from authcrawl.cli import running
    from authcrawl.crawling import CrawlArguments, Fetch, fetch_here

    fetch: Fetch = fetch_here
    if redis is not None:
        from authcrawl.distributed.coordinator import fetch_by_workers
        from authcrawl.distributed.shared import check_services

        check_services(directory, db, redis)
        fetch = partial(fetch_by_workers, redis)
    arguments = CrawlArguments(
        directory,
        db,
        given,
        unset or (),
        refetch,
        interval,
        accept_walls,
        resume,
        redis is None,
        accept_clock,
    )
    with running.watching_signals() as stop_reason:
        (running.crawl_repeatedly if interval else running.crawl_once)(arguments, fetch, stop_reason)


@with_option_flags()
def worker(
    db: Annotated[str, Option(metavar="URL", help="The crawl's PostgreSQL database.")],
    redis: Annotated[str, Option(metavar="URL", help="The crawl's Redis server.")],
    flags: Flags,
    once: Annotated[bool, Option("--once", help="Exit after one crawl.")] = False,
) -> None:
    """Fetch pages for `authcrawl crawl --redis`. A worker needs no folder and no key."""
    given = check_flags(flags)
    if given.keys() - flags.keys():
        raise UsageError("robots.txt, certificates, depth and user agent are for `authcrawl crawl` to set")

    from authcrawl.cli.running import watching_signals
    from authcrawl.distributed.worker import work

    with watching_signals() as stop_reason:
        work(db, redis, given, once, stop_reason)
