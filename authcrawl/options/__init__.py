"""A crawl's options, each declared once, as a field of `Options`.

The config file's keys, the flags of `crawl`, `add` and `worker`, and what a folder remembers all follow from
these fields. `authcrawl --help` imports this module, so it must load quickly.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from enum import Enum, auto
from functools import cached_property
from typing import Annotated, Any, get_args

from authcrawl.fetching.login import parse_cookies, parse_header
from authcrawl.filters.spec import FilterSpec
from authcrawl.options import checks
from authcrawl.options.checks import boolean, count, regex, text, texts
from authcrawl.urls import usable_url, web_url
from authcrawl_protocol.text.parameters import WELL_KNOWN, strip_parameters
from authcrawl_protocol.times import parse_duration

Texts = tuple[str, ...]
_OCR_LANGUAGES = ("eng",)


class Keep(Enum):
    """What a folder remembers of an option that was given as a flag."""

    ALWAYS = auto()
    NEVER = auto()
    WITHOUT_PASSWORD = auto()  # each URL, less any password in it
    UNLESS_PASSWORD = auto()  # only the URLs that have no password
    HARMLESS_SETTINGS = auto()  # only the Scrapy settings that are surely no secret


@dataclass(frozen=True)
class Option:
    check: Callable[[object], object]  # returns the value to use, or raises `UsageError`
    metavar: str | None  # None for a switch, which also gets a --no- form
    help: str
    flags: str = ""  # by default, --name; messages use the first; one without a dash is the argument
    keep: Keep = Keep.ALWAYS
    add: bool | str = False  # whether `add` has the flag too; a string is its help there
    worker: bool = False  # whether `worker` has the flag too
    # For a login, since other users of a machine can read command lines. The variable has one value to a
    # line, and the values from it, from the config file and from flags all count.
    variable: str = ""

    @property
    def flag(self) -> str:
        return self.flags.split()[0]


@dataclass(frozen=True, repr=False)  # a repr would show logins
class Options:
    """In the order of `authcrawl crawl --help`."""

    seeds: Annotated[
        Texts, Option(texts(web_url), "URL", "Where to start.", "URL", Keep.WITHOUT_PASSWORD)
    ] = ()
    expires: Annotated[str, Option(text(parse_duration), "2d", "How long a snapshot counts as latest.")] = ""

    # What is fetched.
    scope: Annotated[
        Texts,
        Option(texts(web_url), "URL", "Also follow links that start with this.", keep=Keep.WITHOUT_PASSWORD),
    ] = ()
    include: Annotated[Texts, Option(texts(regex), "REGEX", "Follow only URLs that match.")] = ()
    exclude: Annotated[Texts, Option(texts(regex), "REGEX", "Never fetch URLs that match.")] = ()
    documents: Annotated[
        Texts, Option(texts(checks.origins_of), "HOST", "Fetch linked documents from here too.")
    ] = ()
    strip_param: Annotated[
        Texts, Option(texts(checks.parameter_name), "NAME", "A parameter that chooses no page.")
    ] = ()
    follow_all: Annotated[bool, Option(boolean, None, "Cut no pattern of URLs.")] = False
    max_depth: Annotated[int | None, Option(count(0), "N", "The most links from a seed.")] = None
    max_pages: Annotated[int | None, Option(count(1), "N", "The most pages in one run.")] = None
    assets: Annotated[
        bool | None, Option(boolean, None, "Keep pictures, styles and fonts; on in a new folder.", add=True)
    ] = None
    sitemaps: Annotated[bool | None, Option(boolean, None, "Read sitemaps.")] = None

    # How it is fetched.
    robots: Annotated[bool, Option(boolean, None, "Obey robots.txt.")] = True
    check_certificates: Annotated[bool, Option(boolean, None, "Check TLS certificates.")] = True
    user_agent: Annotated[str, Option(text(checks.user_agent), "TEXT", "The crawler's name.")] = ""
    rate: Annotated[float | None, Option(checks.rate, "N", "Requests per second to a host.")] = None
    headers: Annotated[
        Texts,
        Option(
            texts(parse_header),
            "'NAME: VALUE'",
            "Send this to the seeds' origins.",
            "--header -H",
            Keep.NEVER,
            worker=True,
            variable="AUTHCRAWL_HEADERS",
        ),
    ] = ()
    cookies: Annotated[
        Texts,
        Option(
            texts(parse_cookies),
            "NAME=VALUE",
            "Send this to the seeds' origins.",
            "--cookie",
            Keep.NEVER,
            worker=True,
            variable="AUTHCRAWL_COOKIES",
        ),
    ] = ()

    # How it is read.
    include_css: Annotated[
        Texts,
        Option(
            texts(), "SELECTOR", "Index only these elements.", add="Index only these elements of HTML pages."
        ),
    ] = ()
    exclude_css: Annotated[
        Texts,
        Option(
            texts(), "SELECTOR", "Leave out these elements.", add="Leave these elements of HTML pages out."
        ),
    ] = ()
    filter: Annotated[str, Option(text(), "MODULE:CLASS", "Your own SoupFilter.", add=True)] = ""
    ignore_text: Annotated[
        Texts, Option(texts(regex), "REGEX", "Leave out text that matches.", add=True)
    ] = ()
    render: Annotated[bool | str, Option(checks.render, None, "Read pages in a browser.")] = False
    ocr: Annotated[bool, Option(boolean, None, "Read scans and pictures.", add=True)] = False
    ocr_language: Annotated[Texts, Option(texts(), "LANG", "For OCR; eng by default.", add=True)] = ()

    # How it is signed.
    witnesses: Annotated[
        Texts,
        Option(
            checks.witnesses,
            "URL=KEY",
            "Have this witness cosign.",
            "--witness",
            Keep.UNLESS_PASSWORD,
            add=True,
        ),
    ] = ()
    origin: Annotated[str, Option(text(), "NAME", "The name of a new folder's log.", add=True)] = ""
    tsa: Annotated[
        str, Option(text(web_url), "URL", "An RFC 3161 time-stamping authority.", keep=Keep.UNLESS_PASSWORD)
    ] = ""
    published: Annotated[
        str,
        Option(text(web_url), "URL", "The published checkpoint, against forks.", keep=Keep.UNLESS_PASSWORD),
    ] = ""

    settings: Annotated[
        Mapping[str, Any],
        Option(
            checks.table,
            "SETTING=VALUE",
            "A Scrapy setting.",
            "-s --set",
            Keep.HARMLESS_SETTINGS,
            worker=True,
        ),
    ] = field(default_factory=dict)

    @property
    def filter_spec(self) -> FilterSpec:
        languages = tuple(name for each in self.ocr_language for name in each.split("+")) or _OCR_LANGUAGES
        return FilterSpec(
            self.include_css,
            self.exclude_css,
            self.filter,
            self.ignore_text,
            languages if self.ocr else (),
            self.stripped_parameters,
        )

    @cached_property
    def stripped_parameters(self) -> tuple[str, ...]:
        """The user's come first, since a verifier shows only the start of a long list."""
        return tuple(dict.fromkeys([*map(str.lower, self.strip_param), *WELL_KNOWN]))

    @property
    def document_origins(self) -> list[str]:
        return [origin for host in self.documents for origin in checks.origins_of(host)]

    def address_of(self, link: str) -> str:
        """The URL under which a link's page is signed, or "" if no browser could follow it."""
        return strip_parameters(usable_url(link), self.stripped_parameters)

    @property
    def lifetime(self) -> timedelta | None:
        return parse_duration(self.expires) if self.expires else None


def _declared(name: str, annotation: object) -> Option:
    option: Option = get_args(annotation)[1]
    return replace(option, flags=option.flags or "--" + name.replace("_", "-"))


OPTIONS = {each.name: _declared(each.name, each.type) for each in fields(Options)}
