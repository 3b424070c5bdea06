"""An archive's own text of a page is searchable, under the capture that the browser was showing."""

import json

import pytest

from authcrawl.filters.archived_text import NOT_SELECTED, ONLY_PLAIN_TEXT
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.sources.archives import Archives
from authcrawl.sources.browser_texts import ONLY_TEXT, UNMATCHED_TEXT
from authcrawl.sources.found import Found
from tests.crawler.sources.archiving import SITE, record, wacz
from tests.support.commands import run

ARTICLE = (
    "<title>Ferry</title><h1>Ferry times</h1><p>The ferry leaves the quay at <b>noon</b> on each weekday."
)
SHOWN = "Ferry times\nThe ferry leaves the quay at\nnoon\non each weekday."


def at(time):
    return f"2001-01-01T{time}Z"


def page(name, time, html=ARTICLE, status=200, headers="", **fields):
    head = f"HTTP/1.1 {status} X\r\nContent-Type: text/html\r\n{headers}\r\n"
    return record("response", name, (head + html).encode(), Date=at(time), **fields)


def text(name, time, words, kind="text"):
    return record("resource", f"urn:{kind}:{SITE}{name}", words.encode(), Date=at(time))


def listed(name, time, words):
    return json.dumps({"url": SITE + name, "text": words, **({"ts": at(time)} if time else {})}) + "\n"


def package(*records, pages="", extra=""):
    head = '{"format": "json-pages-1.0", "id": "pages"}\n'
    lists = {"pages/pages.jsonl": head + pages, "pages/extraPages.jsonl": head + extra}
    return wacz({"archive/data.warc": b"".join(records), **lists})


def texts_of(*paths):
    """For each page, the texts that are stored with it, and any flaw."""
    archives, results = Archives(paths), {}
    for item in archives.items(archives.urls):
        if isinstance(item, Found):
            views = json.loads(item.document.rendering or b'{"views": []}')["views"]
            results[item.url.removeprefix(SITE)] = [view["text"] for view in views] + [item.record.flaw]
    return {name: list(filter(None, found)) for name, found in results.items()}


def read(html, shown, **spec):
    rendering = encode_rendering([View("", shown)], (), ()) if shown else b""
    return DocumentReader(FilterSpec(**spec)).read(Document(SITE, html.encode(), "text/html", rendering))


def test_a_text_that_adds_nothing_changes_nothing():
    assert read(ARTICLE, SHOWN) == read(ARTICLE, "")
    struck = "<p>Dogs are <s>not</s> welcome on board."
    assert read(struck, "Dogs are\nnot\nwelcome on board.") == read(struck, "")


def test_what_a_text_adds_is_another_reading_in_whole_sentences():
    page = read(ARTICLE + "<p>Dogs never pay.", SHOWN + "\nDogs never pay.\nWe will\nnever\nsell your data.")
    assert page.text.split("\n")[-1] == "≈ We will never sell your data." and not page.flaw
    assert "≈ Open: no" in read("<p>Open:<p>Dogs: no", "Open:\nno").text


def test_a_shell_stays_in_doubt_and_selectors_are_not_undone():
    shell = read('<div id="root"></div><script src="/app.js"></script>', "Sailings are cancelled")
    assert (shell.flaw, "cancelled" in shell.terms) == (ONLY_PLAIN_TEXT, True)
    with_advert = ARTICLE + "<aside>Buy socks</aside>"
    narrowed = read(with_advert, SHOWN + "\nBuy socks", exclude=("aside",))
    assert (narrowed.flaw, "socks" in narrowed.terms) == ("", False)
    assert read(with_advert, SHOWN + "\nCancelled", exclude=("aside",)).flaw == NOT_SELECTED


def test_each_kind_of_text_finds_its_page(archive):
    packed = package(
        *(page(name, "10:00:00.5") for name in ("both", "listed", "extra", "undated", "target")),
        text("both", "10:00:00", "loaded"),
        text("both", "10:03:00", "scrolled", "textFinal"),
        page("moved", "09:59:59", "", 301, "Location: /target\r\n"),
        text("moved", "10:00:04", "arrived"),
        *(page("cookie", "10:00:00", "", 302, "Location: /cookie\r\n"), page("cookie", "10:00:01")),
        text("route", "10:00:09", "drawn by a script"),
        text("route", "10:00:30", "and scrolled", "textFinal"),
        pages=listed("both", "10:00:00", "loaded") + listed("listed", "09:59:58", "one"),
        extra=listed("extra#top", "10:00:00", "two")
        + listed("undated", "", "three")
        + listed("cookie", "10:00:00", "four"),
    )
    assert texts_of(archive(packed)) == {
        "both": ["loaded", "scrolled"],
        "listed": ["one"],
        "extra": ["two"],
        "undated": ["three"],
        "target": ["arrived"],
        "cookie": ["four"],
        "route": ["and scrolled", ONLY_TEXT],
    }
    loose = archive(text("a", "10:00:05", "apart"), name="text.warc"), archive(page("a", "10:00:00"))
    assert texts_of(*loose) == {"a": ["apart"]} and Archives(loose).without_pages == []


EARLY, LATE = page("a", "10:00:00", Payload_Digest="sha1:A"), page("a", "10:02:00", Payload_Digest="sha1:B")


@pytest.mark.parametrize(
    ("records", "pages", "expected", "older"),
    [
        ([EARLY, text("a", "10:01:59", "old"), LATE, text("a", "10:02:09", "new")], "", ["new"], 1),
        ([EARLY, LATE], listed("a", "10:00:00", "old") + listed("a", "10:01:59", "new"), ["new"], 1),
        ([EARLY, text("a", "10:00:05", "old"), LATE], "", [UNMATCHED_TEXT], 1),
        ([EARLY, text("a", "10:00:05", "old"), page("a", "18:00:00", Payload_Digest="sha1:A")], "", [], 1),
        (
            [EARLY, text("a", "10:00:05", "own"), page("a", "10:00:30", Payload_Digest="sha1:A")],
            "",
            ["own"],
            0,
        ),
        ([EARLY, text("a", "03:00:00", "old")], "", [], 1),
        ([EARLY, text("a", "18:00:00", "later")], "", [UNMATCHED_TEXT], 0),
        ([EARLY, LATE], listed("a", "", "which"), [UNMATCHED_TEXT], 1),
        ([EARLY, page("a", "10:01:00", "Busy", 503), text("a", "10:01:02", "Busy")], "", [], 0),
    ],
)
def test_a_text_never_goes_to_a_capture_of_another_time(archive, records, pages, expected, older):
    path = archive(package(*records, pages=pages))
    assert (texts_of(path), Archives([path]).count_older(SITE + "a")) == ({"a": expected}, older)


def test_a_text_stays_within_its_own_wacz(archive):
    first, second = package(EARLY, pages=listed("a", "", "old")), package(LATE)
    assert texts_of(archive(wacz({"1.wacz": first, "2.wacz": second}))) == {"a": []}


def test_a_damaged_line_in_a_list_is_named_and_stops_no_other(archive):
    path = archive(package(EARLY, pages='{"url": "https://exa\n[]\n\n' + listed("a", "10:00:00", "kept")))
    assert texts_of(path) == {"a": ["kept"]}
    assert Archives([path]).faults[path] == [
        "pages/pages.jsonl: a line is damaged or too long, so a page's text may be missing"
    ]


@pytest.mark.slow
def test_the_text_outlives_fsck_a_new_filter_and_an_export(archive, tmp_path):
    path = archive(
        package(EARLY, pages=listed("a", "10:00:00", SHOWN + "\nCancelled by fog.")), name="a.wacz"
    )
    first, second, exported = tmp_path / "first", tmp_path / "second", tmp_path / "out.WARC.GZ"
    run("authcrawl", "add", path, "--dir", first)
    run("authcrawl", "add", archive(page("b", "11:00:00")), "--dir", first, "--ignore-text", "weekday")
    run("authcrawl", "fsck", "--dir", first)
    run("authcrawl", "export-warc", "--dir", first, "-o", exported)
    run("authcrawl", "add", exported, "--dir", second)
    for directory in (first, second):
        assert SITE + "a" in run("authcrawl", "search", '"cancelled by fog"', "--dir", directory).stdout
