"""Crawling within the test's own process, which saves starting one."""

import re
import subprocess
import time
from contextlib import contextmanager
from email.utils import formatdate

from authcrawl.crawling import CrawlArguments, crawl_site
from authcrawl.options.loading import check_options
from tests.support.collection import pages_with, sealed_pages
from tests.support.commands import BIN
from tests.support.sites import Reply


def crawl(directory, *seeds, **options):
    return crawl_and_warnings(directory, *seeds, **options)[0]


def crawl_and_warnings(directory, *seeds, watch=str, **options):
    """`options` are those of the config file, and `unset`, `refetch`, `accept_walls` and `resume`."""
    once = {
        name: options.pop(name) for name in options.keys() & {"unset", "refetch", "accept_walls", "resume"}
    }
    given = check_options({**options, "seeds": seeds} if seeds else options, str)
    sealed, warnings = crawl_site(CrawlArguments(directory, None, given, **once), stop_reason=watch)
    return sealed, "\n".join(warnings)


def paths_with(directory, site, word):
    return {url.removeprefix(site.url) for url in pages_with(directory, word)}


def entries(directory, site, number=None):
    """By path, for that site, and by URL for any other."""
    return {url.removeprefix(site.url): entry for url, entry in sealed_pages(directory, number).items()}


def outcomes(directory, site, number=None):
    return {path: str(entry.outcome) for path, entry in entries(directory, site, number).items()}


def asked(site):
    """Without the made-up address that each crawl asks for."""
    return [path for path, _ in site.requests if not is_probe(path)]


def is_probe(path):
    return bool(re.search("/[0-9a-f]{24}$", path))


def redirect(location, status=302, **headers):
    return Reply("", status, {"Location": location, **headers})


def tagged(body, etag):
    """A page that answers 304 to its own ETag."""

    def answer(request):
        if request.headers["If-None-Match"] == etag:
            return Reply("", 304, {"Content-Length": None})
        return Reply(body, headers={"ETag": etag})

    return answer


def dated(body, modified):
    """A page that answers 304 to its own Last-Modified."""
    headers = {"Last-Modified": formatdate(modified, usegmt=True)}

    def answer(request):
        if request.headers["If-Modified-Since"] == headers["Last-Modified"]:
            return Reply("", 304, {"Content-Length": None})
        return Reply(body, headers=headers)

    return answer


def hang(seconds=30):
    return lambda _: time.sleep(seconds)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


@contextmanager
def started(*arguments, **keywords):
    """An `authcrawl` process that does not outlive the test."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **keywords}
    with subprocess.Popen([BIN / "authcrawl", *map(str, arguments)], **streams) as process:
        try:
            yield process
        finally:
            process.kill()
