"""What each observation does to a URL's capture."""

from dataclasses import replace

import pytest

from authcrawl.collection import Collection
from authcrawl.filters.spec import FilterSpec
from authcrawl.index.observations import Hints, LateFlaw, LateWall, Missed, Unchanged
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_store.database import Store
from tests.support.collection import (
    BASE,
    TextReader,
    as_html,
    captured,
    faults,
    full_crawl,
    observe,
    page_text,
    pages_with,
    seal,
    sealed_pages,
    served,
)

URL = BASE + "a"
RISING, FALLING = (b"<p>See the chart <img src=%b.png><b>now</b>" % name for name in (b"up", b"down"))


class WithoutBold(TextReader):
    spec = FilterSpec(exclude=("b",))


def record(directory, *observations, reader=None, commit_each=False):
    with Collection.open(directory, create=True) as collection:
        update = collection.begin(reader or TextReader())
        for observation in observations:
            update.record(observation)
            if commit_each:
                update.flush(index=True)
        return update.seal("add")


def answer(directory):
    with Store.open(directory) as store, store.snapshot() as snapshot:
        return snapshot.captures()[URL].served


def validators(directory):
    with Collection.open(directory) as collection:
        return collection.begin(TextReader()).known()[URL].hints.etag


def test_other_bytes_with_the_same_text_change_only_the_capture(tmp_path):
    first, second = (record(tmp_path, served("a", body)).digest for body in (RISING, FALLING))
    assert (first.page_root, first.term_root) == (second.page_root, second.term_root)
    assert [captured(tmp_path, "a", number) for number in (1, 2)] == [(RISING, None), (FALLING, None)]


def test_only_harmless_headers_are_kept_and_only_steady_ones_change_a_capture(tmp_path):
    def root(language, unsteady):
        private = [(name, "hunter2") for name in ("Set-Cookie", "Authorization", "X-Token", "Location")]
        varying = [(name, unsteady) for name in ("Date", "Age", "ETag")]
        headers = [*private, *varying, ("Content-Language", language)]
        return record(tmp_path, served("a", RISING, headers=headers)).digest.capture_root

    first = root("en", "1")
    assert root("en", "2") == first
    assert answer(tmp_path).headers == (("content-language", "en"), ("etag", "1"))
    assert root("cy", "3") != first
    assert answer(tmp_path).headers == (("content-language", "cy"), ("etag", "3"))


def test_a_wall_stands_beside_the_last_capture_until_the_page_returns(tmp_path):
    steps = [
        (served("a", RISING), (RISING, None)),
        (Missed(URL, Outcome.FAILED, "HTTP 503", status=503, body=b"Back soon"), (RISING, b"Back soon")),
        (Missed(URL, Outcome.FAILED, "timed out"), (RISING, b"Back soon")),
        (Unchanged(URL), (RISING, None)),
        (Missed(URL, Outcome.GONE, "HTTP 404", status=404, body=b""), (b"", None)),
        (Missed(URL, Outcome.REMOVED), (None, None)),
    ]
    for observation, expected in steps:
        record(tmp_path, observation)
        assert captured(tmp_path, "a") == expected
    assert not faults(tmp_path)


def test_a_crawl_replaces_imported_bytes_in_entry_and_capture(tmp_path):
    record(tmp_path, served("a", RISING, source=Source.ARCHIVE))
    record(tmp_path, served("a", FALLING))
    assert captured(tmp_path, "a") == (FALLING, None)
    assert (answer(tmp_path).source, answer(tmp_path).body_hash) == (
        "crawl",
        sealed_pages(tmp_path)[URL].body_hash,
    )


def test_validators_confirm_only_the_capture_that_they_came_with(tmp_path):
    tagged = served("a", RISING, hints=Hints(etag='"1"'))
    record(tmp_path, tagged, Missed(URL, Outcome.FAILED, hints=Hints(depth=2), status=503))
    assert validators(tmp_path) == '"1"'
    for other in (served("a", FALLING), served("a", RISING, source=Source.ARCHIVE)):
        record(tmp_path, tagged, other)
        assert not validators(tmp_path)
    record(tmp_path, replace(tagged, document=replace(tagged.document, rendering=b"{}")))
    assert not validators(tmp_path)


def test_a_response_repeats_the_capture_and_not_the_entrys_older_body(tmp_path):
    record(tmp_path, served("a", RISING), served("a", FALLING))
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.known()
        assert update.repeats(URL, 200, "text/html", [("Date", "today")], FALLING)
        assert not update.repeats(URL, 200, "text/html", [], RISING)
        assert not update.repeats(URL, 200, "text/html", [("X-Robots-Tag", "none")], FALLING)


@pytest.mark.parametrize("commit_each", [False, True])
def test_a_late_wall_gives_back_the_sealed_version_as_stale(db, tmp_path, commit_each):
    before = seal(tmp_path, {"a": "heron", "b": "egret"}, db=db).digest
    names = ("a", "b", "new")
    notices = [observe(name, "Closed for works") for name in names]
    verdicts = [LateWall(BASE + name, "a notice came") for name in names]
    sealed = record(tmp_path, *notices, *verdicts, commit_each=commit_each)
    assert (sealed.digest.term_root, sealed.digest.tokens) == (before.term_root, before.tokens)
    assert sealed.digest.coverage.outcomes == {"stale": 2, "failed": 1}
    assert (pages_with(tmp_path, "heron"), pages_with(tmp_path, "works")) == ({URL}, set())
    assert captured(tmp_path, "a") == (as_html("heron"), as_html("Closed for works"))
    assert captured(tmp_path, "new") == (None, as_html("Closed for works"))
    assert not faults(tmp_path)


def test_a_late_wall_under_a_new_filter_gives_back_the_new_reading(tmp_path):
    record(tmp_path, served("a", RISING))
    record(
        tmp_path, served("a", b"Closed"), LateWall(URL, "a notice"), reader=WithoutBold(), commit_each=True
    )
    assert (page_text(tmp_path, URL), sealed_pages(tmp_path)[URL].outcome) == ("See the chart", "stale")
    assert not faults(tmp_path)


def test_the_crawls_doubt_outlives_outages_and_filters_until_a_run_clears_it(tmp_path):
    def after(*observations, **options):
        record(tmp_path, *observations, **options)
        entry = sealed_pages(tmp_path)[URL]
        return entry.outcome, entry.flaw

    assert after(served("a", RISING), LateFlaw(URL, "converged")) == ("partial", "in doubt: converged")
    assert after(Missed(URL, Outcome.FAILED)) == ("stale", "in doubt: converged")
    assert after(Unchanged(URL), reader=WithoutBold()) == ("partial", "in doubt: converged")
    assert after(Unchanged(URL, flaw="")) == ("indexed", "")
    page = served("a", RISING, flaw="cached")
    unread = replace(page, reading=replace(page.reading, flaw="in doubt: a name that the site chose"))
    assert after(unread, Unchanged(URL, flaw="")) == ("partial", "in doubt, a name that the site chose")


def test_a_new_filter_is_given_the_captured_body_rendering_and_ocr(tmp_path):
    page = served("a", FALLING, screenshot=b"picture")
    document = replace(page.document, rendering=b"drawn")
    record(tmp_path, served("a", RISING))
    record(tmp_path, replace(page, document=document, reading=replace(page.reading, ocr=b"scanned")))
    before, given = answer(tmp_path), []

    class Watching(WithoutBold):
        def read(self, document):
            given.append(document)
            return super().read(replace(document, rendering=b"", ocr=b""))

    assert record(tmp_path, reader=Watching()).digest.coverage.outcomes == {"indexed": 1}
    assert (given, answer(tmp_path)) == ([replace(document, ocr=b"scanned")], before)


def test_a_page_that_was_not_visited_keeps_its_capture(tmp_path):
    first = seal(tmp_path, {"a": "one", "b": "two"}, full_crawl()).digest
    assert seal(tmp_path, {"a": "one"}, full_crawl()).digest.capture_root == first.capture_root
