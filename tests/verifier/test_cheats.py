"""A dishonest server is rejected, for the right reason, where the honest one verifies."""

import pytest
from starlette.testclient import TestClient

from authcrawl_verifier import Rejected, UsageError, Verifier
from authcrawl_verifier.web_view.app import create_app
from tests.support.cheats import CHEATS, CHEATS_OVER_TIME, Insider, ask
from tests.support.collection import BASE
from tests.support.proxy import edit_binary, on


def urls(answer):
    return {hit.url.removeprefix(BASE) for hit in answer.results}


@pytest.mark.parametrize("cheat", CHEATS, ids=lambda cheat: f"{cheat.rule} {cheat.name}")
def test_a_server_is_rejected_that(cheat, small_site, proxy, verifier, tmp_path):
    insider = Insider(small_site.directory, proxy.honest)
    question = cheat.question_for(insider)
    assert ask(verifier, question).key == small_site.key.read_text().strip()
    proxy.cheat = on(cheat.route, lambda reply: cheat.change(reply, insider))
    with (
        Verifier(proxy.url, small_site.key, state=tmp_path) as fresh,
        pytest.raises(Rejected, match=cheat.rejection),
    ):
        ask(fresh, question)


@pytest.mark.parametrize("cheat", CHEATS_OVER_TIME, ids=lambda cheat: f"{cheat.rule} {cheat.name}")
def test_over_time_a_server_is_rejected_that(cheat, changing_site):
    insider = Insider(changing_site.directory, changing_site.proxy.honest)
    assert ask(changing_site.verifier, cheat.question).log_size == 6
    changing_site.proxy.cheat = on(cheat.route, lambda reply: cheat.change(reply, insider))
    with pytest.raises(Rejected, match=cheat.rejection):
        ask(changing_site.verifier, cheat.question)


@pytest.mark.parametrize(
    ("query", "pages"),
    [
        ('"red green" OR sky', {"a", "b", "e", "h"}),
        ('"red green" OR blue', {"a", "b", "c", "e"}),
        ('green NOT "red green"', {"c", "h"}),
        ("green -red-green", {"c", "h"}),
        ('NOT "red green" NOT common', {"c", "e", "h", "new"}),
        ("red -unheard", {"a", "b", "c"}),
        ("red -red", set()),
    ],
)
def test_q9_each_alternative_applies_its_own_phrases(verifier, query, pages):
    assert urls(verifier.search(query)) == pages


def test_q1_negation_under_the_paper_scheme_is_refused_before_any_request(verifier, proxy):
    with pytest.raises(UsageError, match="paper scheme cannot prove"):
        verifier.search("red -unheard", scheme="paper")
    with pytest.raises(UsageError, match="no scheme 'other'"):
        verifier.search("red", scheme="other")
    with pytest.raises(UsageError, match="not valid Unicode"):
        verifier.search("caf\udce9", top=2)
    assert not proxy.requests


def reverse(reply):
    edit_binary(reply, "elements", lambda data: data[32:] + data[:32])
    reply["records"].reverse()


def test_a_server_may_reorder_results_and_nothing_else(verifier, proxy):
    honest = verifier.search("red blue")
    proxy.cheat = on("/search", reverse)
    assert verifier.search("red blue").results == honest.results[::-1]


def test_reordering_between_pages_hides_no_result(small_site, verifier, proxy):
    first = verifier.search("red blue", limit=1)
    proxy.cheat = on("/search", reverse)
    second = Verifier(proxy.url, small_site.key).search("red blue", snapshot=3, offset=1, limit=1)
    assert urls(first) | urls(second) == {"a", "c"}


def test_the_web_view_and_a_terminal_do_not_change_each_others_scheme_between_pages(verifier):
    view = TestClient(create_app(verifier, "server"), "http://127.0.0.1")
    assert verifier.search("common", limit=10).scheme == "compact"
    assert "postings scheme" in view.get("/?q=common&page=2").text
    assert "postings scheme" in view.get("/?q=common").text
    assert verifier.search("common", offset=10, limit=10).scheme == "compact"


def test_cached_powers_are_checked_again_and_replaced(small_site, proxy, tmp_path):
    def powers_fetched(query):
        proxy.requests.clear()
        with Verifier(proxy.url, small_site.key, state=tmp_path) as verifier:
            assert verifier.search(query, scheme="paper").count
        return [path.partition("?")[2] for path, _ in proxy.requests if "/powers" in path]

    assert powers_fetched("red blue") == ["first=0&count=3"]
    assert powers_fetched("red blue") == []
    assert powers_fetched("green") == ["first=3&count=2"]
    (cache,) = (tmp_path / "v1" / "powers").iterdir()
    cache.write_bytes(cache.read_bytes()[48:])
    assert powers_fetched("red blue") == ["first=0&count=3"]
