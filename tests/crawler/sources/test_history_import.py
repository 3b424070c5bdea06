"""`add --history` signs a snapshot for each period of some archives, under the archives' own dates."""

import json
import shutil
import subprocess
from datetime import UTC, datetime

import pytest

from authcrawl import run as running
from authcrawl.cli.history import PartlyImported, add_history
from authcrawl.options.loading import load_options
from authcrawl.sources import containers
from authcrawl.sources.archived_assets import NOT_ARCHIVED
from authcrawl.sources.browser_texts import ONLY_TEXT
from authcrawl.sources.history_plan import NOT_CAPTURED
from authcrawl.sources.periods import Period
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.records import hash_body
from authcrawl_store.database import Store
from authcrawl_store.snapshots import newest_number, read_digest
from tests.crawler.sources.adding import add, folder, outcomes, remove
from tests.crawler.sources.archiving import SITE, capture, picture, record, wacz
from tests.support.collection import (
    faults,
    full_crawl,
    latest_digest,
    listed_assets,
    pages_with,
    png,
    seal,
    sealed_pages,
)
from tests.support.commands import run
from tests.support.sites import Site, html

pytestmark = pytest.mark.usefixtures("quick_crawls")
YEARS = range(2011, 2021)


def command(directory, *arguments, period="year", expect=0):
    return run("authcrawl", "add", "--history", period, *arguments, "--dir", directory, expect=expect)


def ask(directory, *question):
    return json.loads(run("authcrawl", *question, "--dir", directory, "--json").stdout)


def spans(directory):
    with Store.open(directory) as store, store.engine.connect() as connection:
        digests = [read_digest(connection, number + 1) for number in range(newest_number(connection))]
    return [
        each.observed and tuple(f"{date:%Y-%m-%d %H:%M:%S}" for date in each.observed) for each in digests
    ]


def days(directory):
    return [last[:10] for _, last in spans(directory)]


def states(directory, number, site=SITE):
    return {url.removeprefix(site): each.outcome for url, each in sealed_pages(directory, number).items()}


@pytest.fixture
def history(tmp_path, capsys):
    """The command's work within this process, into tmp_path/store. Returns what it printed."""

    def history(*paths, period="day", accept_walls=False):
        directory = tmp_path / "store"
        with running.Run("add", directory, load_options(directory)) as started:
            add_history(started, paths, Period(period), accept_walls, None)
        return "".join(capsys.readouterr())

    return history


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture(scope="module")
def site():
    pages = {"/": html("Welcome to the orchard", links=["/fees"]), "/fees": html("Entry is dear now")}
    with Site(pages) as site:
        yield site


@pytest.fixture(scope="module")
def decade(tmp_path_factory, site):
    """Entry is free from 2014 to 2017. "staff" has no capture in 2015, and "shop" none after 2012."""
    path = tmp_path_factory.mktemp("decade")
    for year in YEARS:
        fees = "Entry is free" if 2014 <= year <= 2017 else f"Entry costs {year - 2000} pounds"
        pages = {"/": "Welcome", "/fees": fees, "/staff": "Our gardeners", "/shop": "Seeds for sale"}
        missing = {"/staff": year == 2015, "/shop": year > 2012}
        records = [
            capture(site.url + name, f"{year}-06-0{day}", html(text))
            for day, (name, text) in enumerate(pages.items(), 1)
            if not missing.get(name)
        ]
        (path / f"{year}.warc").write_bytes(b"".join(records))
    archives = sorted(path.glob("*.warc"), reverse=True)
    return path / "store", archives, command(path / "store", *archives)


def test_ten_yearly_files_give_ten_snapshots_that_answer_by_their_dates(decade, site):
    directory, _, done = decade
    assert [day[:4] for day in days(directory)] == list(map(str, YEARS))
    assert spans(directory)[4] == ("2015-06-01 12:00:00", "2015-06-02 12:00:00")
    assert "snapshot 5 for 2015 (2015-06-01 12:00:00 to 2015-06-02 12:00:00 UTC): 1 stale\n" in done.stdout
    assert "authcrawl when" in done.stdout and "--at 2011-06-04" in done.stdout and not done.stderr
    (page,) = ask(directory, "when", "free")["pages"]
    (period,) = page["periods"]
    assert (period["first_observed"]["to"][:4], period["last_observed"]["to"][:4]) == ("2014", "2017")
    answer = ask(directory, "search", "free", "--at", "2017-01-01")
    assert [each["url"] for each in answer["results"]] == [site.url + "/fees"]
    assert answer["observed"]["to"].startswith("2016-06-03")
    assert not faults(directory)


def test_a_page_is_stale_exactly_where_it_has_no_capture(decade, site):
    staff = [sealed_pages(decade[0], number)[site.url + "/staff"] for number in (4, 5, 6)]
    assert [(each.outcome, each.source) for each in staff] == [
        (outcome, "archive") for outcome in ("indexed", "stale", "indexed")
    ]
    shop = sealed_pages(decade[0])[site.url + "/shop"]
    assert (shop.stale_since, shop.reason) == (3, NOT_CAPTURED)


def test_a_crawl_follows_and_the_same_command_then_changes_nothing(decade, site, store):
    shutil.copytree(decade[0], store)
    run("authcrawl", "crawl", site.url + "/", "--dir", store)
    pages = {url.removeprefix(site.url): each for url, each in sealed_pages(store).items()}
    assert {name: (each.outcome, each.source) for name, each in pages.items()} == {
        "/": ("indexed", "crawl"),
        "/fees": ("indexed", "crawl"),
        "/staff": ("gone", "crawl"),
        "/shop": ("gone", "crawl"),
    }
    assert ask(store, "search", "dear")["observed"] is None
    assert "Skipped 2011 to 2020: already in snapshots 1 to 10" in command(store, *decade[1]).stdout
    assert latest_digest(store).number == 11


def test_an_exported_range_gives_the_same_periods_again(decade, site, store, tmp_path):
    run("authcrawl", "export-warc", "--dir", decade[0], "--from", 1, "-o", tmp_path / "all.wacz")
    command(store, tmp_path / "all.wacz")
    assert [last for _, last in spans(store)] == [last for _, last in spans(decade[0])]
    for number in range(1, 11):
        assert sealed_pages(store, number) == sealed_pages(decade[0], number)
    assert "Nothing is new" in command(store, tmp_path / "all.wacz").stdout


def test_a_gap_in_an_exported_day_is_no_gap_in_its_year(history, archive, store, tmp_path):
    command(
        tmp_path / "days",
        archive(capture("a", "2011-01-01", "one"), capture("b", "2011-01-02", "two")),
        period="day",
    )
    run("authcrawl", "export-warc", "--dir", tmp_path / "days", "--from", 1, "-o", tmp_path / "days.warc")
    history(tmp_path / "days.warc", period="year")
    assert states(store, 1) == {"a": "indexed", "b": "indexed"}


@pytest.mark.skipif(not shutil.which("wget"), reason="needs wget")
def test_a_wacz_and_then_what_wget_wrote(site, archive, store, tmp_path):
    old = [capture(site.url + "/fees", date, html(date)) for date in ("2011-01-31", "2011-02-01")]
    packed = archive(wacz({"archive/data.warc": b"".join(old)}), name="old.wacz")
    wget = ["wget", "--quiet", "--no-proxy", "--recursive", "--warc-file=now", site.url + "/"]
    subprocess.run(wget, cwd=tmp_path, check=True)
    command(store, tmp_path / "now.warc.gz", packed, period="month")
    assert days(store)[:2] == ["2011-01-31", "2011-02-01"]
    assert (datetime.now(UTC) - latest_digest(store).date).total_seconds() < 60
    assert pages_with(store, "dear") == {site.url + "/fees"} and not pages_with(store, "dear", 2)


def test_only_archives_are_taken(archive, store, tmp_path):
    good, notes = archive(capture("a", "2011-01-01", "one")), archive(b"words", name="notes.txt")
    for other in (notes, "http://127.0.0.1/a.warc"):
        assert f"{other} is not one" in command(store, good, other, expect=2).stderr
    assert not store.exists()


def test_history_cannot_go_before_a_snapshot(history, archive, store):
    seal(store, {"a": "A\nlive"}, full_crawl())
    now = datetime.now(UTC).isoformat()
    path = archive(capture("a", "2011-01-01", "old"), capture("a", now, "new"))
    refusal = command(store, path, expect=2).stderr
    assert "from 2011 that this folder lacks" in refusal and "new folder" in refusal
    assert latest_digest(store).number == 1


def test_crawled_pages_turn_stale_and_files_do_not(history, archive, store, tmp_path):
    seal(store, {"live": "Live\npage", "out": "Out\npage"}, full_crawl())
    add(store, folder(tmp_path / "docs", {"a.txt": "mine"}))
    remove(store, SITE + "out")
    now = datetime.now(UTC).isoformat()
    printed = history(archive(capture("a", now, "new"), capture("out", now, "back")))
    assert states(store, 4) == {
        "live": "stale",
        "out": "removed",
        "a": "indexed",
        "file:///docs/a.txt": "indexed",
    }
    assert sealed_pages(store)[SITE + "live"].source == "crawl" and "removed or erased" in printed


@pytest.mark.parametrize(
    "extra", [("c", "2011-01-05", "new"), ("a", "2011-01-05", "edit"), ("a", "2011-01-05", "", 404)]
)
def test_other_captures_within_a_signed_span_are_refused_and_not_skipped(history, archive, store, extra):
    dates = {"a": "2011-01-01", "b": "2011-01-09", "d": "2012-01-01"}
    first = archive(*(capture(name, date, name) for name, date in dates.items()))
    history(first, period="year")
    with pytest.raises(UsageError, match="from 2011 that this folder lacks"):
        history(first, archive(capture(*extra), name="more.warc"), period="year")
    assert latest_digest(store).number == 2


def test_the_last_period_can_be_continued(history, archive, store):
    first = archive(capture("a", "2011-01-01", "one"))
    second = archive(capture("b", "2011-01-02", "two"), name="second.warc")
    history(first, period="year")
    history(first, second, period="year")
    assert days(store) == ["2011-01-01", "2011-01-02"] and set(states(store, 2).values()) == {"indexed"}


def test_after_a_failure_the_same_command_goes_on(history, archive, store, monkeypatch):
    pages = [capture("a", f"2011-01-0{day}T12:00:00.123456Z", f"day {day}") for day in (2, 3, 4, 5)]
    path = archive(capture("a", "2011-01-01", status=404), *pages)
    with monkeypatch.context() as patch:

        def check_clock(started):
            if started.update.number == 3:
                raise OSError("the disk has gone")

        patch.setattr(running.Run, "_check_clock", check_clock)
        sealed = "stopped at 2011-01-04: the disk has gone.*2011-01-02 to 2011-01-03, as snapshots 1 to 2"
        with pytest.raises(PartlyImported, match=sealed) as stopped:
            history(path)
    assert stopped.value.exit_code == 3
    done = command(store, path, period="day")
    assert "Skipped 2011-01-02 to 2011-01-03" in done.stdout and "before the first page" in done.stderr
    assert days(store) == [f"2011-01-0{day}" for day in (2, 3, 4, 5)] and not faults(store)


def test_dates_go_by_utc_and_those_of_no_use_are_named(history, archive, store):
    bad = {"later": "2999-01-01", "unset": "1970-01-01", "vague": "2011", "far": "0001-01-01T00:00:00+01:00"}
    good = {"a": "2011-12-31T23:30:00-01:00", "b": "20130304050607"}
    records = [capture(name, date, name) for name, date in (bad | good).items()]
    with pytest.raises(UsageError, match=r"nothing was imported.*future.*no usable date"):
        history(archive(*records[: len(bad)]))
    printed = history(path := archive(*records), period="year")
    assert [last for _, last in spans(store)] == ["2012-01-01 00:30:00", "2013-03-04 05:06:07"]
    assert f"1, such as {SITE}later in {path}; the date is in the future" in printed
    assert f"3, such as {SITE}unset" in printed and outcomes(store, SITE).keys() == good.keys()


def test_older_captures_are_counted_and_are_no_part_of_the_span(history, archive, store, tmp_path):
    path = archive(*(capture("a", f"2011-0{month}-01", f"month {month}") for month in (1, 2, 3)))
    printed = history(path, period="year")
    assert "left out: 2, of 1 address" in printed and "--history month or day" in printed
    assert spans(store) == [("2011-03-01 12:00:00",) * 2]
    assert "--history" in add(tmp_path / "plain", path)[0]


def test_revisits_reach_other_periods_and_files_in_one_pass(history, archive, store, monkeypatch):
    passes, records = [], containers.Archive.records
    monkeypatch.setattr(containers.Archive, "records", lambda each: passes.append(each.path) or records(each))
    first = archive(capture("a", "2011-01-01", "heron", Payload_Digest="sha1:H"), name="first.warc")
    second = archive(
        capture("a", "2011-01-02", status=304),
        capture("a", "2011-01-03", "egret"),
        capture("a", "2011-01-04", kind="revisit", Payload_Digest="sha1:H"),
        capture("a", "2011-01-05", "her", status=206),
    )
    assert "the archive has the page itself" in history(second, first)
    assert [bool(pages_with(store, "heron", number)) for number in (1, 2, 3, 4)] == [True, True, False, True]
    assert states(store, 2) == {"a": "indexed"} and len(days(store)) == 4 and passes == [second, first]


def test_a_page_never_gets_a_later_periods_picture(history, archive, store):
    page = html("<img src=old.png><img src=late.png><img src=slow.png>text")
    printed = history(
        archive(
            capture("a", "2011-01-01T01:00:00Z", page),
            picture("old.png", "2011-01-01T01:00:01Z", "red"),
            capture("a", "2011-01-02T23:59:59Z", page),
            picture("slow.png", "2011-01-03T00:00:02Z", "green"),
            picture("old.png", "2011-01-03T01:00:00Z", "blue"),
            picture("late.png", "2011-01-03T01:00:00Z", "blue"),
        )
    )
    lists = [listed_assets(store, number)[SITE + "a"] for number in (1, 2)]
    red, green = hash_body(png("red")), hash_body(png("green"))
    assert [
        {each.url.removeprefix(SITE): each.body_hash or each.reason for each in one} for one in lists
    ] == [{"old.png": red, "late.png": NOT_ARCHIVED, "slow.png": slow} for slow in (NOT_ARCHIVED, green)]
    assert len(days(store)) == 2 and "3, such as" in printed and "no page was captured" in printed


def test_a_browsers_text_belongs_to_its_own_period(history, archive, store):
    text = record("resource", f"urn:text:{SITE}a", b"drawn later", Date="2012-01-01T00:00:00Z")
    history(archive(capture("a", "2011-01-01", html("served")), text))
    assert [sealed_pages(store, number)[SITE + "a"].flaw for number in (1, 2)] == [
        "",
        f"in doubt: {ONLY_TEXT}",
    ]


@pytest.mark.parametrize("accept_walls", [False, True])
def test_a_wall_is_judged_by_an_earlier_periods_pages(history, archive, store, accept_walls):
    texts = {"a": "Apples ripen in autumn", "b": "Bees need clover", "c": "Cider takes a winter"}
    pages = [capture(name, "2011-01-01", html(text, name)) for name, text in texts.items()]
    walls = [capture(name, "2011-01-02", html("Please sign in", "Login")) for name in texts]
    printed = history(path := archive(*pages, *walls), accept_walls=accept_walls)
    assert set(states(store, 2).values()) == {"indexed" if accept_walls else "stale"}
    assert ("in place of 3 of the pages" in printed) == bool(pages_with(store, "clover")) != accept_walls
    assert "Skipped" in history(path) and len(days(store)) == 2


def test_a_notice_just_after_midnight_does_not_replace_its_page(history, archive, store):
    page = capture("a", "2011-01-01T23:50:00Z", html("Apples ripen in autumn, and pears soon after", "Fruit"))
    notice = capture("a", "2011-01-02T00:10:00Z", html("Too many requests. Try again later."))
    assert "within an hour after 1 of the pages" in history(archive(page, notice))
    assert states(store, 2) == {"a": "stale"} and pages_with(store, "pears")


def test_an_export_keeps_each_pages_second_within_the_span(history, archive, store, tmp_path):
    records = [
        each
        for name, second, colour in (("a", 57, "red"), ("b", 59, "blue"))
        for date in [f"2011-01-01T23:59:{second}Z"]
        for each in (capture(name, date, html(f"<img src=p.png>{name}")), picture("p.png", date, colour))
    ]
    history(archive(*records))
    run("authcrawl", "export-warc", "--dir", store, "-o", tmp_path / "out.warc")
    lines = (tmp_path / "out.warc").read_bytes().partition(b"isPartOf")[2].splitlines()
    assert {line for line in lines if line.startswith(b"WARC-Date")} == {
        b"WARC-Date: 2011-01-01T23:59:%dZ" % second for second in (58, 59)
    }
