"""`authcrawl crawl` and `authcrawl worker`."""

import gc
from functools import partial
from typing import Annotated, Any

import typer

from authcrawl.cli.common import DEFAULT_DIRECTORY, DbOption, DirOption
from authcrawl_verifier._errors import UsageError

_FLAGS = {"seeds": "URL", "headers": "--header", "cookies": "--cookie", "settings": "-s"}
# Imports and batches make many objects and few cycles, so frequent collections would only rescan them.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _option(flag: str, metavar: str | None, description: str) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=description, show_default=False)


_Texts = list[str] | None
_Headers = Annotated[_Texts, _option("--header -H", "'NAME: VALUE'", "Send this to the seeds' origins.")]
_Cookies = Annotated[_Texts, _option("--cookie", "NAME=VALUE", "Send this to the seeds' origins.")]
_Settings = Annotated[_Texts, _option("--set -s", "SETTING=VALUE", "A Scrapy setting.")]


def crawl(
    urls: Annotated[_Texts, typer.Argument(metavar="URL", help="Where to start.")] = None,
    directory: DirOption = DEFAULT_DIRECTORY,
    db: DbOption = None,
    every: Annotated[str | None, _option("--every", "6h", "Keep running, and recrawl this often.")] = None,
    expires: Annotated[
        str | None, _option("--expires", "2d", "How long a snapshot counts as latest.")
    ] = None,
    scope: Annotated[_Texts, _option("--scope", "URL", "Also follow links that start with this.")] = None,
    include: Annotated[_Texts, _option("--include", "REGEX", "Follow only URLs that match.")] = None,
    exclude: Annotated[_Texts, _option("--exclude", "REGEX", "Never fetch URLs that match.")] = None,
    max_depth: Annotated[int | None, _option("--max-depth", "N", "The most links from a seed.")] = None,
    max_pages: Annotated[int | None, _option("--max-pages", "N", "The most pages in one run.")] = None,
    sitemaps: Annotated[bool | None, _option("--sitemaps/--no-sitemaps", None, "Read sitemaps.")] = None,
    robots: Annotated[bool | None, _option("--robots/--no-robots", None, "Obey robots.txt.")] = None,
    check_certificates: Annotated[
        bool | None, _option("--check-certificates/--no-check-certificates", None, "Check TLS certificates.")
    ] = None,
    user_agent: Annotated[str | None, _option("--user-agent", "TEXT", "The crawler's name.")] = None,
    rate: Annotated[float | None, _option("--rate", "N", "Requests per second to a host.")] = None,
    headers: _Headers = None,
    cookies: _Cookies = None,
    include_css: Annotated[_Texts, _option("--include-css", "SELECTOR", "Index only these elements.")] = None,
    exclude_css: Annotated[_Texts, _option("--exclude-css", "SELECTOR", "Leave out these elements.")] = None,
    custom_filter: Annotated[str | None, _option("--filter", "MODULE:CLASS", "Your own SoupFilter.")] = None,
    tsa: Annotated[str | None, _option("--tsa", "URL", "An RFC 3161 time-stamping authority.")] = None,
    published: Annotated[
        str | None, _option("--published", "URL", "The published checkpoint, to guard against forks.")
    ] = None,
    settings: _Settings = None,
    unset: Annotated[_Texts, _option("--unset", "NAME", "Forget a remembered option, or 'all'.")] = None,
    refetch: Annotated[
        bool, _option("--refetch", None, "Download pages that claim to be unchanged.")
    ] = False,
    redis: Annotated[str | None, _option("--redis", "URL", "Leave the fetching to workers.")] = None,
) -> None:
    """Crawl a site and sign a snapshot. Without a URL, recrawl with the remembered seeds and options."""
    from authcrawl_verifier._protocol.times import parse_duration

    given = _checked(
        settings,
        seeds=urls,
        expires=expires,
        scope=scope,
        include=include,
        exclude=exclude,
        max_depth=max_depth,
        max_pages=max_pages,
        sitemaps=sitemaps,
        robots=robots,
        check_certificates=check_certificates,
        user_agent=user_agent,
        rate=rate,
        headers=headers,
        cookies=cookies,
        include_css=include_css,
        exclude_css=exclude_css,
        filter=custom_filter,
        tsa=tsa,
        published=published,
    )
    interval = None if every is None else parse_duration(every)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    from authcrawl.cli import running
    from authcrawl.spiders.run import Orders, Run

    fetch: running.Fetch = Run.fetch_here
    if redis is not None:
        from authcrawl.distributed.coordinator import fetch_by_workers
        from authcrawl.distributed.services import check_services

        check_services(directory, db, redis)
        fetch = partial(fetch_by_workers, redis)
    orders = Orders(directory, db, given, unset or (), refetch, interval)
    with running.watching_signals() as watch:
        (running.crawl_repeatedly if interval else running.crawl_once)(orders, fetch, watch)


def worker(
    db: Annotated[str, _option("--db", "URL", "The crawl's PostgreSQL database.")],
    redis: Annotated[str, _option("--redis", "URL", "The crawl's Redis server.")],
    headers: _Headers = None,
    cookies: _Cookies = None,
    settings: _Settings = None,
    once: Annotated[bool, _option("--once", None, "Exit after one crawl.")] = False,
) -> None:
    """Fetch pages for `authcrawl crawl --redis`. A worker needs no folder and no key."""
    given = _checked(settings, headers=headers, cookies=cookies)
    if given.keys() - {"headers", "cookies", "settings"}:
        raise UsageError("robots.txt, certificates, depth and user agent are for `authcrawl crawl` to set")

    from authcrawl.cli.running import watching_signals
    from authcrawl.distributed.worker import work

    with watching_signals() as watch:
        work(db, redis, given, once, watch)


def _checked(settings: list[str] | None, **values: object) -> dict[str, Any]:
    from authcrawl.options import check_options
    from authcrawl.overrides import parse_assignments

    values["settings"] = parse_assignments(settings) if settings else None
    given = {name: value for name, value in values.items() if value is not None and value != []}
    return check_options(given, lambda name: _FLAGS.get(name, f"--{name.replace('_', '-')}"))
