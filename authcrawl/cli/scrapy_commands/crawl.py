"""`scrapy crawl site`, with the messages and exit codes of `authcrawl crawl`."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from scrapy.commands.crawl import Command as CrawlCommand
from scrapy.settings import default_settings

from authcrawl.cli.running import crawl_once
from authcrawl.crawling import CrawlArguments
from authcrawl.errors import CrawlerError
from authcrawl.fetching.engine import StopCheck
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl.options.loading import check_options
from authcrawl.options.scrapy_settings import parse_assignments
from authcrawl.run import Run
from authcrawl.signing.clock import CLOCK_SETTING, CLOCK_SETTING_FLAG
from authcrawl.spiders.crawl import Crawl
from authcrawl.spiders.site import SiteSpider
from authcrawl_common.terminal import describe_error, inert
from authcrawl_protocol.errors import UsageError, VerifierError
from authcrawl_store.errors import StoreError

_ARGUMENTS = ("url", "dir", "db")


class Command(CrawlCommand):
    def run(self, args: list[str], opts: Namespace) -> None:
        if args != [SiteSpider.name]:
            super().run(args, opts)
            return
        try:
            self._crawl_site(opts)
        except (CrawlerError, StoreError, VerifierError, OSError) as error:
            print(f"authcrawl: {inert(describe_error(error))}", file=sys.stderr)
            self.exitcode = getattr(error, "exit_code", 1)

    def _crawl_site(self, opts: Namespace) -> None:
        arguments, settings = opts.spargs, parse_assignments(opts.set)
        if unknown := sorted(arguments.keys() - _ARGUMENTS):
            raise UsageError(f"-a {unknown[0]} is not an argument; there are {', '.join(_ARGUMENTS)}")
        directory = settings.pop("AUTHCRAWL_DIR", "") or os.environ.get("AUTHCRAWL_DIR") or DEFAULT_DIRECTORY
        db = settings.pop("AUTHCRAWL_DB", None)
        assert self.settings is not None
        accept_clock = bool(settings.pop(CLOCK_SETTING, "")) and self.settings.getbool(CLOCK_SETTING)
        values = {"seeds": arguments.get("url", "").split(), "settings": settings}
        given = check_options(
            {name: value for name, value in values.items() if value},
            lambda name: "-a url" if name == "seeds" else "-s",
        )
        for name in settings.keys() - given.get("settings", {}).keys():
            # It has become an option, and Scrapy would log it even if it is a password.
            self.settings.set(name, getattr(default_settings, name), "cmdline")
        folder = Path(arguments.get("dir") or directory)
        asked = CrawlArguments(
            folder, arguments.get("db", db), given, accept_clock=accept_clock, clock_flag=CLOCK_SETTING_FLAG
        )
        crawl_once(asked, self._fetch, str)

    def _fetch(self, run: Run, crawl: Crawl, _: StopCheck) -> None:
        """Scrapy's own log shows the progress, and its own handlers take the signals."""
        assert self.settings is not None and self.crawler_process
        self.settings.setdict(dict(run.options.settings), "cmdline")
        self.crawler_process.crawl(SiteSpider, crawl=crawl)
        self.crawler_process.start()
