"""`authcrawl crawl` and `authcrawl worker`."""

from functools import partial
from typing import Annotated, Any

import typer

from authcrawl.cli.common import DEFAULT_DIRECTORY, DbOption, DirOption
from authcrawl_protocol.errors import UsageError

_FLAGS = {
    "seeds": "URL",
    "headers": "--header",
    "cookies": "--cookie",
    "settings": "-s",
    "witnesses": "--witness",
}


def _option(flag: str, metavar: str | None, description: str) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=description, show_default=False)


_Text = str | None
_Switch = bool | None
_Texts = list[str] | None
_Headers = Annotated[_Texts, _option("--header -H", "'NAME: VALUE'", "Send this to the seeds' origins.")]
_Cookies = Annotated[_Texts, _option("--cookie", "NAME=VALUE", "Send this to the seeds' origins.")]
_Settings = Annotated[_Texts, _option("--set -s", "SETTING=VALUE", "A Scrapy setting.")]


def crawl(
    context: typer.Context,
    seeds: Annotated[_Texts, typer.Argument(metavar="URL", help="Where to start.")] = None,
    directory: DirOption = DEFAULT_DIRECTORY,
    db: DbOption = None,
    every: Annotated[_Text, _option("--every", "6h", "Keep running, and recrawl this often.")] = None,
    expires: Annotated[_Text, _option("--expires", "2d", "How long a snapshot counts as latest.")] = None,
    scope: Annotated[_Texts, _option("--scope", "URL", "Also follow links that start with this.")] = None,
    include: Annotated[_Texts, _option("--include", "REGEX", "Follow only URLs that match.")] = None,
    exclude: Annotated[_Texts, _option("--exclude", "REGEX", "Never fetch URLs that match.")] = None,
    documents: Annotated[
        _Texts, _option("--documents", "HOST", "Fetch linked documents from here too.")
    ] = None,
    strip_param: Annotated[
        _Texts, _option("--strip-param", "NAME", "A parameter that chooses no page.")
    ] = None,
    follow_all: Annotated[
        _Switch, _option("--follow-all/--no-follow-all", None, "Cut no pattern of URLs.")
    ] = None,
    max_depth: Annotated[int | None, _option("--max-depth", "N", "The most links from a seed.")] = None,
    max_pages: Annotated[int | None, _option("--max-pages", "N", "The most pages in one run.")] = None,
    sitemaps: Annotated[_Switch, _option("--sitemaps/--no-sitemaps", None, "Read sitemaps.")] = None,
    robots: Annotated[_Switch, _option("--robots/--no-robots", None, "Obey robots.txt.")] = None,
    check_certificates: Annotated[
        _Switch, _option("--check-certificates/--no-check-certificates", None, "Check TLS certificates.")
    ] = None,
    user_agent: Annotated[_Text, _option("--user-agent", "TEXT", "The crawler's name.")] = None,
    rate: Annotated[float | None, _option("--rate", "N", "Requests per second to a host.")] = None,
    headers: _Headers = None,
    cookies: _Cookies = None,
    include_css: Annotated[_Texts, _option("--include-css", "SELECTOR", "Index only these elements.")] = None,
    exclude_css: Annotated[_Texts, _option("--exclude-css", "SELECTOR", "Leave out these elements.")] = None,
    filter: Annotated[_Text, _option("--filter", "MODULE:CLASS", "Your own SoupFilter.")] = None,
    ignore_text: Annotated[_Texts, _option("--ignore-text", "REGEX", "Leave out text that matches.")] = None,
    render: Annotated[_Switch, _option("--render/--no-render", None, "Read pages in a browser.")] = None,
    render_shells: Annotated[bool, _option("--render-shells", None, "Render only empty shells.")] = False,
    ocr: Annotated[_Switch, _option("--ocr/--no-ocr", None, "Read scans and pictures.")] = None,
    ocr_language: Annotated[_Texts, _option("--ocr-language", "LANG", "For OCR; eng by default.")] = None,
    witnesses: Annotated[_Texts, _option("--witness", "URL=KEY", "Have this witness cosign.")] = None,
    origin: Annotated[_Text, _option("--origin", "NAME", "The name of a new folder's log.")] = None,
    tsa: Annotated[_Text, _option("--tsa", "URL", "An RFC 3161 time-stamping authority.")] = None,
    published: Annotated[
        _Text, _option("--published", "URL", "The published checkpoint, against forks.")
    ] = None,
    settings: _Settings = None,
    unset: Annotated[_Texts, _option("--unset", "NAME", "Forget a remembered option, or 'all'.")] = None,
    refetch: Annotated[bool, _option("--refetch", None, "Download pages said to be unchanged.")] = False,
    accept_walls: Annotated[bool, _option("--accept-walls", None, "Sign a wall as the real site.")] = False,
    resume: Annotated[bool, _option("--resume", None, "Go on with a run that was killed.")] = False,
    redis: Annotated[_Text, _option("--redis", "URL", "Leave the fetching to workers.")] = None,
) -> None:
    """Crawl a site and sign a snapshot. Without a URL, recrawl with the remembered seeds and options."""
    from authcrawl_protocol.times import parse_duration

    given = _given_options(context)
    if render_shells:
        if render is not None:
            raise UsageError("--render-shells cannot go with --render or --no-render")
        given["render"] = "shells"
    interval = None if every is None else parse_duration(every)

    from authcrawl.cli import running
    from authcrawl.crawling import CrawlArguments, Fetch, fetch_here

    fetch: Fetch = fetch_here
    if redis is not None:
        from authcrawl.distributed.coordinator import fetch_by_workers
        from authcrawl.distributed.services import check_services

        check_services(directory, db, redis)
        fetch = partial(fetch_by_workers, redis)
    arguments = CrawlArguments(
        directory, db, given, unset or (), refetch, interval, accept_walls, resume, redis is None
    )
    with running.watching_signals() as stop_reason:
        (running.crawl_repeatedly if interval else running.crawl_once)(arguments, fetch, stop_reason)


def worker(
    context: typer.Context,
    db: Annotated[str, _option("--db", "URL", "The crawl's PostgreSQL database.")],
    redis: Annotated[str, _option("--redis", "URL", "The crawl's Redis server.")],
    headers: _Headers = None,
    cookies: _Cookies = None,
    settings: _Settings = None,
    once: Annotated[bool, _option("--once", None, "Exit after one crawl.")] = False,
) -> None:
    """Fetch pages for `authcrawl crawl --redis`. A worker needs no folder and no key."""
    given = _given_options(context)
    if given.keys() - {"headers", "cookies", "settings"}:
        raise UsageError("robots.txt, certificates, depth and user agent are for `authcrawl crawl` to set")

    from authcrawl.cli.running import watching_signals
    from authcrawl.distributed.worker import work

    with watching_signals() as stop_reason:
        work(db, redis, given, once, stop_reason)


def _given_options(context: typer.Context) -> dict[str, Any]:
    """The command's parameters that are named like an option, and were given."""
    from authcrawl.options import OPTION_NAMES, check_options
    from authcrawl.options.scrapy_settings import parse_assignments

    values = {**context.params, "settings": parse_assignments(context.params["settings"] or ())}
    given = {name: values[name] for name in OPTION_NAMES if values.get(name) not in (None, (), [], {})}
    return check_options(given, lambda name: _FLAGS.get(name, f"--{name.replace('_', '-')}"))
