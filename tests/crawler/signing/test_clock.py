"""A clock that the log or the sites contradict is not signed unless the operator vouches for it."""

import time
from datetime import UTC, datetime, timedelta
from email.utils import formatdate

import pytest

from authcrawl.signing.clock import Clock, WrongClock
from tests.support.calling import call
from tests.support.collection import BASE, latest_digest, seal
from tests.support.commands import run
from tests.support.crawling import asked
from tests.support.dated_site import on_day
from tests.support.sites import html

pytestmark = pytest.mark.usefixtures("quick_crawls")

DAY = 86_400


def dated(days, **more):
    return [("date", formatdate(time.time() + days * DAY, usegmt=True)), *more.items()]


def put_dates_back(site):
    """A site of two pages, whose every reply is dated nine days ago."""

    def page(request):
        request.date_time_string = lambda: dict(dated(-9))["date"]
        return html(request.path, links=["/next"]) if request.path in ("/", "/next") else missing

    missing, site.otherwise = site.otherwise, page


def set_clock(patch, days):
    class Shifted(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=days)

    for module in ("index.update", "signing.sealing", "signing.clock"):
        patch.setattr(f"authcrawl.{module}.datetime", Shifted)


@pytest.mark.parametrize(
    ("replies", "is_refused"),
    [
        ({"a": [dated(-30)]}, True),
        ({"a": [dated(4)]}, True),
        ({"a": [dated(-1)], "b": [dated(1)]}, False),
        ({"a": [dated(-30, age=str(30 * DAY))]}, False),
        ({"a": [dated(0, age=str(30 * DAY))]}, False),
        ({"a": [dated(-60, age=str(30 * DAY))]}, True),
        ({"a": [dated(-30), dated(0), dated(-30)]}, False),
        ({"a": [dated(-30)] * 9, "b": [dated(0)]}, False),
        ({"a": [dated(-30)], "b": [dated(30)], "c": [dated(0)]}, False),
        ({"a": [dated(-30)], "b": [dated(-30)], "c": [dated(0)]}, True),
        ({"a": [dated(-30)], "b": [[]], "c": [[("date", "soon")]]}, True),
        ({"a": [[("date", "Thu, 01 Jan 1970 00:05:00 GMT")], dated(0, age="9" * 20)]}, False),
    ],
)
def test_each_host_has_one_vote(replies, is_refused):
    clock = Clock()
    for host, all_headers in replies.items():
        for headers in all_headers:
            clock.note(f"https://{host}.example/", headers)
    if is_refused:
        with pytest.raises(WrongClock, match=r"a\.example"):
            clock.check_sites()
    else:
        clock.check_sites()


def test_a_cached_copy_counts_only_with_its_age():
    clock = Clock()
    clock.note(BASE, dated(-30), may_be_old=True)
    clock.check_sites()
    clock.note(BASE, dated(-30, age="60"), may_be_old=True)
    with pytest.raises(WrongClock):
        clock.check_sites()


def test_a_long_pause_needs_the_flag_before_any_work(tmp_path, site):
    site.pages["/"] = html("home")
    (letter := tmp_path / "letter.txt").write_text("Dear board")
    for name, target in (("crawl", site.url), ("add", letter), ("remove", BASE + "a")):
        with on_day(1):
            seal(tmp_path / name, {"a": "one", "b": "two"})
        site.requests.clear()
        command = ("authcrawl", name, target, "--dir", tmp_path / name)
        said = call(*command, expect=1).stderr
        assert "days after the last snapshot" in said and said.endswith("with --accept-clock\n")
        assert not site.requests
        assert "Sealed snapshot 2" in call(*command, "--accept-clock").stdout


def test_a_slow_clock_is_refused_before_any_work_even_with_the_flag(tmp_path, site, monkeypatch):
    seal(tmp_path, {"a": "one"})
    set_clock(monkeypatch, -1)
    said = call("authcrawl", "crawl", site.url, "--dir", tmp_path, "--accept-clock", expect=1).stderr
    assert "Set the clock" in said and not site.requests


def test_a_site_with_a_wrong_date_costs_no_page_and_the_flag_is_not_remembered(tmp_path, site):
    put_dates_back(site)
    crawl = ("authcrawl", "crawl", "--dir", tmp_path)
    assert "--accept-clock --resume" in call(*crawl, site.url, expect=1).stderr
    assert not (tmp_path / "public").exists()
    assert "2 added" in call(*crawl, "--accept-clock", "--resume").stdout
    assert asked(site).count("/next") == 1
    call(*crawl, expect=1)
    assert "says that it is" in call("authcrawl", "add", site.url, "--dir", tmp_path, expect=1).stderr


def test_a_fast_clock_stops_a_first_crawl_early_and_leaves_no_date_behind(tmp_path, site, monkeypatch):
    paths = [f"/{name}{other}" for name in "abcdefghijkl" for other in "mnopqrstuvwx"]

    def page(request):
        time.sleep(0.3 * (len(site.requests) > 60))  # the crawl looks for a reason to stop only now and then
        return html(f"About {request.path}")

    site.pages = {"/": html("home", links=paths)} | dict.fromkeys(paths, page)
    with monkeypatch.context() as patch:
        set_clock(patch, 3650)
        patch.setattr("authcrawl.index.update.COMMIT_SECONDS", 0)
        assert "says that it is" in call("authcrawl", "crawl", site.url, "--dir", tmp_path, expect=1).stderr
    assert len(asked(site)) < len(paths)
    assert "fast clock" in call("authcrawl", "crawl", "--dir", tmp_path, "--resume", "--max-pages", 3).stderr
    assert latest_digest(tmp_path).started < datetime.now(UTC)


def test_a_clock_that_jumps_during_the_run_is_refused(tmp_path, site, monkeypatch):
    site.pages = {
        "/": html("home", links=["/last"]),
        "/last": lambda _: set_clock(monkeypatch, 40) or html("the end"),
    }
    assert "says that it is" in call("authcrawl", "crawl", site.url, "--dir", tmp_path, expect=1).stderr


@pytest.mark.slow
def test_the_add_on_heeds_the_sites_and_has_a_setting(tmp_path, site):
    put_dates_back(site)
    (tmp_path / "own.py").write_text(
        "import scrapy\nclass Own(scrapy.Spider):\n"
        f"    name, start_urls, parse = 'own', ['{site.url}'], lambda *_: None\n"
        "    custom_settings = {'ADDONS': {'authcrawl.Addon': 0}, 'AUTHCRAWL_DIR': 'log'}\n"
    )
    refused = run("scrapy", "runspider", "own.py", cwd=tmp_path)
    assert "-s AUTHCRAWL_ACCEPT_CLOCK=1" in refused.stderr and not (tmp_path / "log/public").exists()
    run("scrapy", "runspider", "own.py", "-s", "AUTHCRAWL_ACCEPT_CLOCK=1", cwd=tmp_path)
    assert latest_digest(tmp_path / "log").number == 1
