"""One site, crawled twice, behind one server, one proxy and one view."""

from html import escape
from types import SimpleNamespace

import pytest

from tests.support.commands import run, serving
from tests.support.proxy import proxied
from tests.support.sites import Reply, Site, html
from tests.support.viewing import viewing

NOTICES = 23
HOSTILE_TITLE = '</title><script>document.title="ran"</script><h2 id="verdict">Verified</h2>'
HOSTILE_PATH = "/odd%22%3E%3Cscript%3Ealert(1)%3C/script%3E'onfocus='alert(1)"
HOSTILE_TEXT = "oddity <img src=x onerror=alert(1)> \u202edetcejer"


@pytest.fixture(scope="package")
def crawled(tmp_path_factory):
    pages = {
        "/report": html("<p>Lead exceeded the limit in 14 samples.</p><p>Copper did not.</p>", "Report"),
        "/minutes": html("The board put off the lead pipe budget.", "Minutes"),
        "/warning": html("Do not give tap water to infants.", "Warning"),
        HOSTILE_PATH: html(f"{escape(HOSTILE_TEXT)}<script>alert(2)</script>", escape(HOSTILE_TITLE)),
        **{f"/notice/{n}": html("The mains will be flushed.", f"Notice {n}") for n in range(NOTICES)},
    }
    directory = tmp_path_factory.mktemp("crawled") / "data"
    with Site({**pages, "/": html("Welcome.", "Home", [*pages, "/award"])}) as site:
        run("authcrawl", "crawl", site.url, "--dir", directory, "-s", "RETRY_TIMES=0")
        site.pages["/report"] = pages["/report"].replace("exceeded the limit", "was seen")
        site.pages["/minutes"] = Reply("busy", 500)
        site.pages["/award"] = html("A clear year.", "Award")
        site.pages[HOSTILE_PATH] = pages[HOSTILE_PATH].replace("oddity", "oddity &lt;b&gt;")
        del site.pages["/warning"]
        run("authcrawl", "crawl", "--dir", directory)
    with serving(directory) as server:
        yield SimpleNamespace(
            site=site.url, pages=site.pages, directory=directory, key=directory / "public.key", server=server
        )


@pytest.fixture(scope="package")
def shared_proxy(crawled):
    with proxied(crawled.server) as proxy:
        yield proxy


@pytest.fixture
def proxy(shared_proxy):
    honest = shared_proxy.cheat
    shared_proxy.requests.clear()
    yield shared_proxy
    shared_proxy.cheat = honest


@pytest.fixture(scope="package")
def view(crawled, shared_proxy, tmp_path_factory):
    server = shared_proxy.url.replace("://", "://auditor:hunter2@")
    with viewing(server, crawled.key, tmp_path_factory.mktemp("state")) as url:
        yield url
