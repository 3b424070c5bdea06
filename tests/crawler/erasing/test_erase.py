"""`authcrawl erase`, on a crawled site, with a mirror and a running server."""

import io
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import httpx
import pytest

from authcrawl.collection import Collection
from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched, LateWall
from authcrawl_protocol.records import hash_body
from authcrawl_store import engines
from authcrawl_store.bodies import Delta
from authcrawl_store.contents import read_compressed
from authcrawl_store.database import Store
from authcrawl_verifier import NoAnswer, Verifier
from tests.support.calling import call, call_json
from tests.support.collection import (
    BASE,
    TextReader,
    captured,
    erase,
    faults,
    latest_digest,
    observe,
    png,
    seal,
    sealed_pages,
    served,
)
from tests.support.commands import run, serving
from tests.support.crawling import crawl, entries, paths_with, tagged
from tests.support.services import execute, new_database, require
from tests.support.sites import html
from tests.support.traces import leave_in_free_pages, traces

PROSE = "".join(f"<p>Notice {number * 7919} of the board is published here." for number in range(60))
PORTRAIT, LOGO = png("red"), png("blue")
SECRETS = ("quarrylane", "psoriasis", "zmarkup", "zportrait", "zclinic", "ztitle", PORTRAIT[40:])


def person(secrets):
    links = ["https://zclinic.example/"]
    return html(
        f"{PROSE}<p>{secrets}<!-- zmarkup --><img src=zportrait.png><img src=logo.png>", "ztitle", links
    )


def pages():
    return {
        "/": html("The town hall <img src=logo.png>", "Home", ["people", "rules"]),
        "/people": person("The clerk lives in quarrylane."),
        "/rules": html("No dogs in the town park.", "Rules"),
        "/zportrait.png": tagged(PORTRAIT, '"1"'),
        "/logo.png": LOGO,
    }


def warnings_of(folder, query):
    return call_json("authcrawl", "search", query, "--dir", folder)["warning_codes"]


def test_no_word_of_the_erased_versions_is_left_anywhere(tmp_path, site, db, request):
    folder, mirror, bundle = tmp_path / "crawler", tmp_path / "mirror", tmp_path / "bundle"
    mirror_db = db and new_database(request.getfixturevalue("postgres_cluster"))
    own, mirrored = (["--db", each] if each else [] for each in (db, mirror_db))

    def send(since, to=mirror, *flags):
        call("authcrawl", "export", "--dir", folder, "--since", since, "-o", bundle)
        return run("authcrawl-server", "import", bundle, "--dir", to, "--key", folder / "public.key", *flags)

    site.pages = pages()
    run("authcrawl", "crawl", f"{site.url}/", "--dir", folder, *own)
    site.pages["/people"] = person("The clerk lives in quarrylane, and has psoriasis.")
    crawl(folder)
    later = site.pages["/people"] = html(f"{PROSE}<p>The clerk is at work.<img src=logo.png>", "People")
    crawl(folder)
    send(0, mirror, *mirrored)
    with Store.open(folder) as store, store.engine.connect() as connection:
        assert Delta.decode(*read_compressed(connection, [hash_body(later.encode())], "body"))
    for place, its_db in ((folder, db), (mirror, mirror_db)):
        execute(its_db, "ANALYZE") if its_db else leave_in_free_pages(place, SECRETS[:2])
        assert len({word for word, _ in traces(SECRETS, place, its_db)}) == len(SECRETS)

    with serving(folder, "--workers", 1) as url, Verifier(url, folder / "public.key") as verifier:
        old_route = f"{url}/v1/snapshots/2/postings?q=psoriasis"
        assert httpx.get(old_route).is_success
        assert verifier.search("psoriasis", snapshot=2, scheme="compact").count == 1
        told = run(
            "authcrawl", "erase", "--matching", "quarrylane", "--reason", "order 7", "--yes", "--dir", folder
        )
        assert f"{site.url}/people: 2 versions, in snapshots 1 to 2" in told.stdout and not told.stderr
        # While the server still holds the store open, so that SQLite keeps its log.
        assert traces(SECRETS, folder, db) == set()
        assert httpx.get(old_route).status_code == 404
        with pytest.raises(NoAnswer, match="a page that was erased"):
            verifier.search("psoriasis", snapshot=2, scheme="compact")
        answer = verifier.search("psoriasis", snapshot=2)
        assert (answer.count, [each.reason for each in answer.erased]) == (0, ["order 7"])
        page = verifier.page(f"{site.url}/people", snapshot=3, original=True, look=True)
        assert (page.original, list(page.look.bodies.values())) == (later.encode(), [LOGO])

    assert "Erased the pages" in send(3).stdout
    assert (traces(SECRETS, bundle), traces(SECRETS, mirror, mirror_db)) == (set(), set())
    send(0, tmp_path / "new")
    assert (traces(SECRETS, bundle), traces(SECRETS, tmp_path / "new")) == (set(), set())
    assert (faults(folder), "Clean" in call("authcrawl", "fsck", "--dir", mirror).stdout) == ("", True)


def test_an_erased_version_stays_out_and_the_next_one_is_indexed(tmp_path, site):
    site.pages = pages()
    crawl(tmp_path, f"{site.url}/")
    call("authcrawl", "erase", "--matching", "quarrylane", "--reason", "order", "--yes", "--dir", tmp_path)
    # The same text under another address, and the same bytes under another filter, are that version too.
    site.pages |= {"/rules": html("No dogs.", "Rules", ["copy"]), "/copy": site.pages["/people"] + " "}
    assert crawl(tmp_path).refused == {f"{site.url}/people", f"{site.url}/copy"}
    del site.pages["/copy"]
    assert crawl(tmp_path, ignore_text=["Notice"]).refused == {f"{site.url}/people"}
    assert (entries(tmp_path, site)["/people"].outcome, traces(SECRETS, tmp_path)) == ("removed", set())

    assert "erased_left_out" in warnings_of(tmp_path, "quarrylane")

    site.pages["/people"] = person("The clerk is at work.")
    crawl(tmp_path)
    assert {"erased_left_out", "crawl_notes"}.isdisjoint(warnings_of(tmp_path, "quarrylane"))
    assert paths_with(tmp_path, site, "clerk") == {"/people"}
    look = tmp_path / "look.html"
    shown = call_json("authcrawl", "page", f"{site.url}/people", "--look", look, "--dir", tmp_path)
    assert ("look_incomplete" in shown["warning_codes"], faults(tmp_path)) == (False, "")


def test_an_erased_address_stays_out_until_it_is_added_with_another_text(tmp_path, site):
    site.pages, url = pages(), f"{site.url}/people"
    crawl(tmp_path, f"{site.url}/")
    call("authcrawl", "erase", f"{url}?utm_source=mail", "--reason", "order", "--yes", "--dir", tmp_path)
    assert "was erased, which is not stored again" in run("authcrawl", "add", url, "--dir", tmp_path).stdout
    site.pages["/people"] = html("The clerk is at work.", "People")
    site.requests.clear()
    crawl(tmp_path)
    assert "erased are left out" in call("authcrawl", "search", "clerk", "--dir", tmp_path).stdout
    assert "/people" not in dict(site.requests) and traces(SECRETS, tmp_path) == set()
    run("authcrawl", "add", url, "--dir", tmp_path)
    assert paths_with(tmp_path, site, "clerk") == {"/people"}


def rendered(name, body, text):
    document = Document(BASE + name, body, "text/html", rendering=text.encode())
    return Fetched(document, observe(name, text).reading)


def test_erased_bytes_stay_out_under_a_rendering_unless_they_were_an_applications_shell(tmp_path):
    plain, shell = b"<p>The clerk has psoriasis", b"<script src=app.js></script>"
    seal(tmp_path, {"plain": served("plain", plain), "app": rendered("app", shell, "App\nhas psoriasis")})
    erase(tmp_path, matching="psoriasis")
    again = {"plain": rendered("plain", plain, "Cookies"), "app": rendered("app", shell, "App\nis new")}
    assert (seal(tmp_path, again).refused, traces(SECRETS, tmp_path)) == ({BASE + "plain"}, set())


def not_found(name, body):
    return replace(observe(name, None), status=404, body=body)


def test_other_pages_without_text_and_the_usual_error_page_are_still_stored(tmp_path):
    seal(tmp_path, {"photo": served("photo", b"<img src=1.png>"), "old": not_found("old", b"No such page")})
    erase(tmp_path, ["photo", "old"])
    later = {"gallery": served("gallery", b"<img src=2.png>"), "typo": not_found("typo", b"No such page")}
    assert not seal(tmp_path, later).refused
    assert captured(tmp_path, "typo") == (b"No such page", None)
    assert faults(tmp_path) == ""


def test_an_error_page_that_no_query_reaches_is_named(tmp_path):
    seal(tmp_path, {"a": "A\nhas psoriasis", "b": "B\nhas psoriasis too"})
    seal(tmp_path, {"a": not_found("a", b"Withdrawn: has psoriasis")})
    told = call("authcrawl", "erase", "--matching", "psoriasis", "--reason", "x", "--yes", "--dir", tmp_path)
    assert f"without --matching:\n  {BASE}a\nPictures" in told.stdout


def test_an_interrupted_crawl_is_discarded_only_by_an_erasure_that_happens(tmp_path):
    def resumes():
        with Collection.open(tmp_path) as collection:
            return collection.begin(TextReader(), resume=True).is_resumed

    seal(tmp_path, {"a": "A\nkept", "b": "B\nhas psoriasis"})
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.record(observe("c", "C\nquarrylane"))
        update.flush()
    flags = ("--reason", "order", "--yes", "--dir", tmp_path)
    call("authcrawl", "erase", BASE + "typo", *flags, expect=2)
    assert resumes()
    assert "interrupted crawl" in call("authcrawl", "erase", BASE + "b", *flags).stdout
    assert (traces(SECRETS, tmp_path), faults(tmp_path), len(sealed_pages(tmp_path))) == (set(), "", 2)


def test_the_words_in_a_picture_go_too(tmp_path, site):
    from tests.crawler.filters.test_ocr import saved_as, scan

    require(shutil.which("tesseract"), "Tesseract")
    letter = saved_as(scan("The diagnosis is psoriasis"), "png")
    site.pages = pages() | {"/zportrait.png": tagged(letter, '"1"')}
    crawl(tmp_path, f"{site.url}/", ocr=True)
    assert {"hints", "blobs"} <= {place for _, place in traces(["psoriasis"], tmp_path)}
    call("authcrawl", "erase", "--matching", "psoriasis", "--reason", "order", "--yes", "--dir", tmp_path)
    assert traces(["psoriasis", letter[40:]], tmp_path) == set()
    crawl(tmp_path)
    assert traces(["psoriasis", letter[40:]], tmp_path) == set()


def test_what_a_run_recorded_and_took_back_goes_too(tmp_path):
    seal(tmp_path, {"a": "A\nkept", "b": "B\nthe diagnosis"})
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.record(observe("b", "B\nthe diagnosis is psoriasis"))
        update.flush(index=True)
        update.record(LateWall(BASE + "b", "a wall"))
        update.keep_asset(b"psoriasis, in bytes that no list names")
        update.seal("add")
        unfinished = collection.begin(TextReader())
        unfinished.record(observe("b", "B\nquarrylane"))
        unfinished.flush(index=True)
    (tmp_path / "store.sqlite.damaged-1").write_bytes(b"psoriasis")
    assert {"postings", "blobs"} <= {place for _, place in traces(SECRETS, tmp_path)}
    call("authcrawl", "erase", BASE + "b", "--reason", "order", "--yes", "--dir", tmp_path)
    assert (traces(SECRETS, tmp_path), faults(tmp_path)) == (set(), "")


@pytest.fixture
def folder(tmp_path):
    same = "Minutes\nthe clerk has psoriasis"
    moved = replace(observe("moved", None), outcome="redirect", target=BASE + "kept")
    seal(tmp_path, {"a": same, "copy": same, "kept": "Kept\nthe board met", "moved": moved})
    return tmp_path


@pytest.mark.parametrize("typed", ["", "no\n", "\n"])
def test_it_shows_what_it_would_delete_and_asks(folder, typed, monkeypatch):
    command = ("authcrawl", "erase", BASE + "a", "--reason", "order\x1b[2J 7", "--dir", folder)
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    refused = call(*command, expect=1)
    assert f"{BASE}a: 1 version, in snapshot 1" in refused.stdout and "\x1b" not in refused.stdout
    assert f"have them too:\n  {BASE}copy\n" in refused.stdout and "dictionary" in refused.stdout
    assert ("nothing was erased" in refused.stderr, latest_digest(folder).number) == (True, 1)
    monkeypatch.setattr("sys.stdin", io.StringIO("yes\n"))
    assert "sealed snapshot 2" in call(*command).stdout
    assert "erased already" in call(*command).stdout
    found = call_json("authcrawl", "search", "psoriasis", "--snapshot", 1, "--dir", folder)
    assert [hit["url"] for hit in found["results"]] == [BASE + "copy"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--reason", "x"], "name the pages"),
        ([BASE + "a"], "--reason"),
        ([BASE + "a", "--reason", " "], "--reason takes"),
        ([BASE + "a", BASE + "typo", "--reason", "x"], "typo is no page"),
        (["--matching", '"open', "--reason", "x"], "query"),
    ],
)
def test_bad_input_erases_nothing(folder, arguments, cause):
    assert cause in call("authcrawl", "erase", *arguments, "--yes", "--dir", folder, expect=2).stderr
    assert latest_digest(folder).number == 1


def test_a_query_is_never_signed_and_addresses_narrow_it(folder):
    flags = ("--reason", "order", "--yes", "--dir", folder)
    assert (
        "No version matches"
        in call("authcrawl", "erase", BASE + "kept", "--matching", "clerk", *flags).stdout
    )
    call("authcrawl", "erase", BASE + "a", "--matching", "clerk OR zquery", *flags)
    assert [url for url, entry in sealed_pages(folder).items() if entry.outcome == "removed"] == [BASE + "a"]
    assert traces(["zquery"], folder) == set()
    assert "only if you name it too" in call("authcrawl", "erase", BASE + "moved", *flags).stderr
    assert sealed_pages(folder)[BASE + "kept"].element


def test_a_reader_that_holds_the_old_pages_is_named_and_the_next_run_finishes(folder, monkeypatch):
    monkeypatch.setattr(engines, "_SQLITE_BUSY_SECONDS", 0.1)
    command = ("authcrawl", "erase", "--matching", "psoriasis", "--reason", "order", "--yes", "--dir", folder)
    with closing(sqlite3.connect(folder / "store.sqlite", isolation_level=None)) as reader:
        reader.execute("BEGIN").execute("SELECT count(*) FROM blobs").fetchall()
        assert "still reading the store" in call(*command).stderr
        assert "traces may be left" in call("authcrawl", "fsck", "--dir", folder).stdout
        reader.execute("COMMIT")
        assert not call(*command).stderr
        assert traces(SECRETS, folder) == set()


def test_every_page_can_be_erased(folder):
    erase(folder, matching="path:/")
    assert call_json("authcrawl", "search", "the", "--snapshot", 1, "--dir", folder)["count"] == 0
    seal(folder, {"kept": "Kept\nthe board met again"})
    assert (call_json("authcrawl", "when", "the", "--dir", folder)["count"], faults(folder)) == (1, "")
