"""What was erased is in no export, and no import brings it back."""

from datetime import UTC, datetime

from authcrawl.assets.lists import REMOVED
from tests.crawler.sources.adding import add, folder, outcomes, remove
from tests.crawler.sources.archiving import SITE, capture, picture
from tests.support.collection import full_crawl, listed_assets, pages_with, seal, sealed_pages
from tests.support.commands import run


def erase(directory, *chosen):
    run("authcrawl", "erase", *chosen, "--reason", "a court order", "--yes", "--dir", directory)


def test_an_export_has_a_note_in_place_of_an_erased_page(tmp_path):
    store, output = tmp_path / "store", tmp_path / "out.warc"
    seal(store, {"a": "Heron\nsecret", "b": "B\nharmless"}, full_crawl())
    seal(store, {"b": "B\nsecret too"})
    seal(store, {"c": "C\nplain"})
    erase(store, "--matching", "secret")
    for number, (numbers, kept) in enumerate([(("--snapshot", 3), "plain"), (("--from", 1), "harmless")]):
        run("authcrawl", "export-warc", "--dir", store, *numbers, "-o", output)
        written = output.read_text()
        assert "secret" not in written and "Heron" not in written and kept in written
        assert "reason: erased in snapshot 4: a court order" in written
        add(again := tmp_path / f"again{number}", output)
        assert sealed_pages(again)[SITE + "a"].outcome == "failed" and pages_with(again, kept)


def test_an_erased_address_stays_out_of_every_archive(archive, tmp_path):
    store = tmp_path / "store"
    path = archive(capture("a", "2011-01-01", "heron"), picture("p.png", "2011-01-01", "red"))
    add(store, path)
    erase(store, SITE + "a", SITE + "p.png")
    assert f"{SITE}a was erased, and stays out" in add(store, path)
    now = datetime.now(UTC).isoformat()
    later = archive(
        capture("a", now, "egret"), capture("b", now, "<img src=p.png>b"), picture("p.png", now, "red")
    )
    run("authcrawl", "add", "--history", "day", later, "--dir", store)
    assert outcomes(store, SITE) == {"a": "removed", "p.png": "removed", "b": "indexed"}
    assert [(each.body_hash, each.reason) for each in listed_assets(store)[SITE + "b"]] == [(b"", REMOVED)]


def test_history_says_that_it_refused_an_erased_version(archive, tmp_path):
    add(store := tmp_path / "store", archive(capture("a", "2011-01-01", "secret")))
    erase(store, "--matching", "secret")
    later = archive(capture("a", datetime.now(UTC).isoformat(), "secret"))
    assert "1 erased before" in run("authcrawl", "add", "--history", "day", later, "--dir", store).stdout
    assert outcomes(store, SITE) == {"a": "removed"}


def test_a_folder_brings_back_only_a_file_of_which_one_version_was_erased(tmp_path):
    store = tmp_path / "store"
    files = folder(tmp_path / "docs", {"a.txt": "heron", "b.txt": "secret", "c.txt": "secret too"})
    add(store, files)
    erase(store, "file:///docs/a.txt")
    erase(store, "--matching", "secret")
    remove(store, "file:///docs/c.txt")
    add(store, folder(files, dict.fromkeys(("a.txt", "b.txt", "c.txt"), "rewritten")))
    assert outcomes(store, "file:///docs/") == {"a.txt": "removed", "b.txt": "indexed", "c.txt": "removed"}
