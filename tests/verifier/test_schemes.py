"""The verifier chooses the scheme, and a server never gets the weaker one silently."""

import json

import pytest

from authcrawl_verifier import NoAnswer, UsageError, Verifier, check_evidence
from authcrawl_verifier.core import schemes
from tests.support.collection import BASE, full_crawl, seal
from tests.support.commands import serving
from tests.support.proxy import as_release_1_server, on
from tests.support.sites import Reply


def names(answer):
    return [hit.url.removeprefix(BASE) for hit in answer.results]


@pytest.mark.parametrize(
    ("query", "options", "scheme"),
    [
        ("red -sky title:alpha", {}, "compact"),
        ("red", {"prefer_postings": True}, "postings"),
        ("red", {"top": 5}, "postings"),
        ('"red green"', {}, "postings"),
        ("red NEAR/2 blue", {}, "postings"),
        ("gre*", {}, "postings"),
        ('"red green"', {"scheme": "paper"}, "paper"),
    ],
)
def test_q11_the_scheme_follows_from_the_question(small_site, verifier, query, options, scheme):
    answer = verifier.search(query, **options)
    assert (answer.scheme, answer.order_proved) == (scheme, scheme == "postings")
    assert "a" in names(answer)
    assert check_evidence(answer.evidence(), small_site.key).scheme == scheme


def test_q11_a_long_list_takes_the_postings_and_so_does_one_of_unknown_length(verifier, proxy, monkeypatch):
    monkeypatch.setattr(schemes, "LONG_LIST", 100)
    assert [verifier.search(query, limit=1).scheme for query in ("common", "red")] == ["postings", "compact"]
    proxy.cheat = on("/terms", lambda _: Reply("{}", 404))
    assert verifier.search("common", limit=1).scheme == "postings"


def test_q11_a_server_without_postings_is_named(verifier, proxy):
    proxy.cheat = as_release_1_server
    phrase = verifier.search('"red green"')
    assert (phrase.scheme, sorted(names(phrase))) == ("compact", ["a", "b"])
    assert any("fell back to the compact scheme" in warning for warning in phrase.warnings)
    assert verifier.search("unheard").neighbours == {}
    for query, options in (("gre*", {}), ("red", {"top": 1}), ("red", {"scheme": "postings"})):
        with pytest.raises(NoAnswer, match="needs the postings that snapshot 3 signs"):
            verifier.search(query, **options)


def test_a_busy_server_is_no_reason_to_fall_back_and_a_costly_proof_is(verifier, proxy):
    proxy.cheat = lambda path, _: Reply("{}", 503) if "/postings" in path else None
    with pytest.raises(NoAnswer, match="503"):
        verifier.search('"red green"')
    proxy.cheat = lambda path, _: Reply("{}", 422) if "/search" in path else None
    assert verifier.search("red").scheme == "postings"


def test_a_snapshot_without_postings_is_answered_as_before(changing_site):
    answer = changing_site.verifier.search('"safe to drink"', snapshot=2, prefer_postings=True)
    assert (answer.scheme, answer.count) == ("compact", 2)
    assert not any("postings" in warning for warning in answer.warnings)
    with pytest.raises(UsageError, match="snapshot 2 was made without postings"):
        changing_site.verifier.search("water", snapshot=2, top=1)


def test_the_best_are_the_first_of_all(verifier):
    whole = verifier.search("red OR green", scheme="postings")
    best, all_four = (verifier.search("red OR green", top=top) for top in (2, 4))
    assert (best.results, best.count, best.complete) == (whole.results[:2], 2, False)
    assert (all_four.results, all_four.complete) == (whole.results, True)
    assert whole.results[0].score > whole.results[-1].score
    for options in ({"top": 0}, {"top": 1, "scheme": "compact"}):
        with pytest.raises(UsageError, match="best"):
            verifier.search("red", **options)


def test_only_the_texts_of_the_first_results_and_of_those_shown_are_fetched(verifier, proxy):
    answer = verifier.search('"filler" common', scheme="postings", offset=23, limit=2, snippets=True)
    first = verifier.search('"filler" common', scheme="postings", limit=20).results
    (texts,) = (path for path, _ in proxy.requests if "/texts" in path)
    assert texts.endswith("=" + ",".join(hit.version for hit in (*first, *answer.results)))
    assert all(("Filler", True) in hit.snippet for hit in answer.results)


@pytest.mark.parametrize("scheme", ["compact", "postings"])
def test_an_absent_word_has_its_neighbours(verifier, scheme):
    neighbours = verifier.search("red OR greem", scheme=scheme).neighbours
    assert list(neighbours) == ["greem"]
    assert "green" in neighbours["greem"]


def test_a_second_page_stays_in_the_first_pages_order(verifier):
    for prefer in (True, False):
        first = verifier.search("green", limit=2, prefer_postings=prefer)
        for chosen in ({}, {"snapshot": 3}):
            second = verifier.search("green", offset=2, prefer_postings=not prefer, **chosen)
            assert (second.scheme, sorted(names(first) + names(second))) == (first.scheme, list("abch"))


def test_a_second_page_stays_on_the_first_pages_snapshot(tmp_path):
    seal(tmp_path, dict.fromkeys("abc", "Page\nword"), full_crawl())
    with serving(tmp_path, "--workers", 1) as url:

        def page(offset):
            with Verifier(url, tmp_path / "public.key") as verifier:
                return verifier.search("word", offset=offset, limit=2)

        first = page(0)
        assert (page(2).latest, first.warnings) == (True, ())
        seal(tmp_path, {names(first)[0]: None})
        second = page(2)
        assert (sorted(names(first) + names(second)), second.latest) == (["a", "b", "c"], False)
        assert "stay on snapshot 1" in second.warnings[0]
        assert (page(0).snapshot.number, page(2).snapshot.number) == (2, 2)


def test_the_best_results_come_with_the_checkpoint_where_the_server_has_that_route(changing_site, site):
    first = changing_site.verifier.search("drink", top=2)
    changing_site.proxy.requests.clear()
    again = changing_site.verifier.search("drink", top=2)
    # The second tells which results are archived copies.
    asked = [path.partition("?")[0] for path, _ in changing_site.proxy.requests]
    assert asked == ["/v1/best", "/v1/snapshots/6/pages"]
    replies = json.loads(again.evidence())["replies"]
    assert not any("/best" in path for path in replies)
    site.pages = {path: Reply(reply) for path, reply in replies.items()}
    with Verifier(site.url, changing_site.key) as verifier:
        assert verifier.search("drink", top=2).results == again.results == first.results
    assert len(first.results) == 2
