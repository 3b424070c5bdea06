"""What an honest server's answers say."""

import pickle
from dataclasses import replace
from datetime import date, timedelta

import pytest

from authcrawl.collection import Collection
from authcrawl_protocol.entries import Source
from authcrawl_verifier import Snapshot, UsageError, Verifier
from authcrawl_verifier.core import schemes
from tests.support.collection import BASE, TextReader, as_html, observe
from tests.support.commands import serving
from tests.support.small_site import FILLERS, SECOND


def test_pages_of_results_add_up_to_the_whole(verifier):
    whole = verifier.search("common")
    pages = [verifier.search("common", snapshot=3, offset=start, limit=40) for start in (0, 40, 80, 120)]
    assert whole.count == len(whole.results) == FILLERS
    assert [hit for page in pages for hit in page.results] == list(whole.results)
    assert {page.count for page in pages} == {FILLERS}


def test_the_proof_does_not_grow_with_the_results(verifier):
    many, few = verifier.search("common filler"), verifier.search("red blue")
    assert many.count > 50 * few.count
    assert abs(many.proof_bytes - few.proof_bytes) < 400


def test_a_rare_word_and_a_short_page_rank_first(verifier):
    assert verifier.search("green OR revised").results[0].url == BASE + "a"
    assert verifier.search("red").results[0].url == BASE + "b"


def test_snippets_mark_the_match_and_stale_results_say_so(verifier):
    hits = {hit.url: hit for hit in verifier.search("red", snippets=True).results}
    assert ("red", True) in hits[BASE + "a"].snippet
    assert {url: hit.stale_since for url, hit in hits.items() if hit.stale_since} == {BASE + "b": 2}


def test_a_result_from_an_archive_says_so(tmp_path):
    with Collection.open(tmp_path, create=True) as collection:
        update = collection.begin(TextReader())
        update.record(observe("live", "word"))
        update.record(replace(observe("archived", "word"), source=Source.ARCHIVE))
        update.seal("add")
    with serving(tmp_path) as url:
        hits = Verifier(url, tmp_path / "public.key").search("word").results
    assert {hit.url: hit.source for hit in hits} == {BASE + "live": "crawl", BASE + "archived": "archive"}


def test_a_page_gives_its_text_its_outcome_or_its_absence(verifier):
    page = verifier.page("HTTPS://EXAMPLE.org:443/a#top", original=True)
    assert (page.text, page.original, page.status.title) == (SECOND["a"], as_html(SECOND["a"]), "Alpha")
    assert verifier.page(BASE + "d").status.outcome == "gone"
    assert verifier.page(BASE + "d", snapshot=1).text == "Delta\nblue sky"
    assert verifier.page(BASE + "never").status is None


def test_a_history_covers_every_snapshot(verifier):
    def periods(name):
        found = verifier.history(BASE + name).periods
        return [(each.first.number, each.last.number, each.status and each.status.outcome) for each in found]

    assert periods("d") == [(1, 1, "indexed"), (2, 3, "gone")]
    assert periods("new") == [(1, 2, None), (3, 3, "indexed")]
    assert periods("never") == [(1, 3, None)]


def test_a_diff_lists_every_change_in_either_direction(verifier):
    forward = {change.url.removeprefix(BASE): change for change in verifier.diff(1, 3).changes}
    kinds = {"a": "changed", "b": "status", "d": "removed", "e": "added", "new": "added"}
    assert {name: change.kind for name, change in forward.items()} == kinds
    assert forward["a"].text_diff()[-1] == "+revised"
    assert [change.kind for change in verifier.diff(3, 1).changes] == [
        "changed",
        "status",
        "added",
        "removed",
        "removed",
    ]
    assert verifier.diff(2, 2).changes == ()


def test_listings_in_parts_equal_listings_in_one(verifier, monkeypatch):
    whole = verifier.diff(1, 3).changes, verifier.coverage().pages
    monkeypatch.setattr("authcrawl_protocol.wire._URLS_PER_PART", 10)
    assert (verifier.diff(1, 3).changes, verifier.coverage().pages) == whole
    assert [(page.url.removeprefix(BASE), page.outcome) for page in whole[1]] == [
        ("d", "gone"),
        ("old", "gone"),
        ("private", "robots"),
        ("b", "stale"),
    ]


def test_a_date_means_the_last_snapshot_sealed_by_then(verifier):
    first, second, third = (snapshot.sealed for snapshot in verifier.snapshots())
    tick = timedelta(milliseconds=1)
    chosen = [verifier.coverage(at=at).snapshot.number for at in (first, second - tick, second, third.date())]
    assert chosen == [1, 1, 2, 3]
    assert not verifier.coverage(at=third).latest
    with pytest.raises(UsageError, match="no snapshot was sealed by 2001-01-01 23:59:59"):
        verifier.coverage(at=date(2001, 1, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snapshot": 4}, "has snapshots 1 to 3"),
        ({"snapshot": 0}, "has snapshots 1 to 3"),
        ({"snapshot": 1, "at": "2030-01-01"}, "not both"),
        ({"at": "03/04/2030"}, "not a date"),
        ({"offset": -1}, "negative"),
    ],
)
def test_bad_questions_are_usage_errors(verifier, options, message):
    with pytest.raises(UsageError, match=message):
        verifier.search("red", **options)


def test_a_phrase_that_needs_too_much_text_is_refused(verifier, monkeypatch):
    monkeypatch.setattr(schemes, "MAX_PHRASE_TOKENS", 5)
    with pytest.raises(UsageError, match="texts of 3 pages"):
        verifier.search('"red green"', scheme="compact")


def test_a_verdict_is_made_by_the_core_alone_and_can_be_copied(verifier):
    snapshot = verifier.coverage().snapshot
    assert pickle.loads(pickle.dumps(snapshot)) == replace(snapshot) == snapshot
    for issuer in ({}, {"_issuer": "CORE"}):
        with pytest.raises(TypeError, match=r"issuer|core"):
            Snapshot(snapshot._digest, **issuer)
