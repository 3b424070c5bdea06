"""`when` gives every period, and marks the snapshots that say less than they seem to."""

import random
from contextlib import nullcontext
from datetime import timedelta

import pytest

from authcrawl_protocol.entries import Outcome
from authcrawl_verifier import NoAnswer, UsageError, Verifier, check_evidence
from tests.support.changing_site import as_release_1, build_steady, seal_with
from tests.support.collection import BASE, sealed_pages
from tests.support.commands import serving
from tests.support.proxy import as_release_1_server, proxied
from tests.support.sites import Reply

PHRASE = '"safe to drink"'
PERIODS = {"about": [(1, 5)], "notice": [(1, 2), (4, 6)], "faq": [(3, 5)], "old-news": [(5, 6)]}


def periods(answer):
    return {
        page.url.removeprefix(BASE): [(each.first.number, each.last.number) for each in page.periods]
        for page in answer.pages
    }


def marks(stretches):
    return [(each.kind, each.first.number, each.last.number) for each in stretches]


def test_periods_edges_and_stretches(changing_site):
    answer = changing_site.verifier.when(PHRASE)
    assert list(periods(answer).items()) == list(PERIODS.items())
    about, notice, faq, news = answer.pages
    assert marks(faq.stretches) == [("unread", 1, 2), ("stale", 4, 5)]
    assert (marks(news.stretches), marks(answer.stretches)) == ([("imported", 5, 6)], [("add", 5, 5)])
    (asked,) = faq.periods
    assert (asked.before.status.outcome, asked.after.status.outcome) == ("failed", "gone")
    assert (about.periods[0].before, about.periods[0].after.reread, asked.after.reread) == (None, True, False)
    assert (notice.periods[0].after.snapshot.number, news.periods[0].before.status) == (3, None)
    assert answer.latest
    assert marks(changing_site.verifier.history(BASE + "notice").periods[-1].stretches) == [("add", 5, 5)]


def test_a_range_by_numbers_or_dates(changing_site):
    verifier = changing_site.verifier
    sealed = [snapshot.sealed for snapshot in verifier.snapshots()]

    def covered(**ends):
        numbers = [snapshot.number for snapshot in verifier.when("boil", **ends).snapshots]
        return numbers[0], numbers[-1]

    assert covered(first=2, last=4) == covered(first=sealed[1], last=sealed[3]) == (2, 4)
    assert covered(first=sealed[2] - timedelta(milliseconds=1)) == (2, 6)
    assert covered(first="0001-01-01") == covered(first=sealed[0].date(), last="2999-01-01") == (1, 6)
    assert covered(first="2999-01-01") == (6, 6)
    assert verifier.diff(sealed[2], sealed[3]).changes == verifier.diff(3, 4).changes
    newest = verifier.diff()
    assert (newest.old_snapshot.number, newest.latest, verifier.diff(new=4).old_snapshot.number) == (
        5,
        True,
        3,
    )
    for ends, message in (({"first": 4, "last": 3}, "after its end"), ({"last": 7}, "no snapshot 7")):
        with pytest.raises(UsageError, match=message):
            covered(**ends)


def test_snapshots_whose_terms_kept_their_leaves_share_a_search(changing_site):
    for query, searches in ((PHRASE, 1), ("fee", 2)):
        changing_site.proxy.requests.clear()
        assert changing_site.verifier.when(query, last=2).pages
        assert sum("/search" in path for path, _ in changing_site.proxy.requests) == searches


def test_a_server_without_postings_gives_the_same_periods_with_a_warning(changing_site):
    changing_site.proxy.cheat = as_release_1_server
    answer = changing_site.verifier.when(PHRASE)
    for each in (answer, check_evidence(answer.evidence(), changing_site.key)):
        assert periods(each) == PERIODS
        assert any("postings of some snapshots were not provided" in warning for warning in each.warnings)
    with pytest.raises(NoAnswer, match="needs the signed postings"):
        changing_site.verifier.when("dri*", first=3)
    with pytest.raises(UsageError, match=r"snapshot 1 was made without postings.* after snapshot 2"):
        changing_site.verifier.when("dri*")


def test_a_range_that_is_too_costly_is_asked_for_in_halves(changing_site):
    changing_site.proxy.cheat = lambda path, _: Reply("{}", 422) if "/3/postings/6" in path else None
    answer = changing_site.verifier.when(PHRASE)
    assert periods(answer) == periods(check_evidence(answer.evidence(), changing_site.key)) == PERIODS
    assert not any("postings" in warning for warning in answer.warnings)


def test_h6_marks_are_proved_anew_only_where_the_digest_does_not_carry_them_over(tmp_path):
    build_steady(tmp_path)
    key = tmp_path / "public.key"
    with (
        serving(tmp_path, "--workers", 1) as url,
        proxied(url) as proxy,
        Verifier(proxy.url, key) as verifier,
    ):
        answer = verifier.when(PHRASE)
        asked = {int(path.split("/")[3]) for path, _ in proxy.requests if "/pages?" in path}
        saved = check_evidence(answer.evidence(), key)
        assert marks(verifier.when(PHRASE, first=5).pages[0].stretches) == [("stale", 5, 9)]
    # The range's start, the two changes of marks, and the outer sides of two edges.
    assert asked == {1, 4, 7, 2, 6}
    for each in (answer, saved):
        assert {page.url.removeprefix(BASE): marks(page.stretches) for page in each.pages} == {
            "leaflet": [("stale", 4, 9)],
            "notice": [],
            "faq": [("unread", 1, 6)],
        }


def random_history(directory, chance, count):
    """Edits, reverts, outages, removals, `add` and `remove`, with and without postings."""
    words = ["red", "green", "blue", "sky"]
    texts = ["Page\n" + " ".join(chance.choices(words, k=4)) for _ in range(6)]
    site = {f"p{n}": chance.choice(texts) for n in range(10)}
    for number in range(count):
        run = chance.choice(["crawl", "crawl", "crawl", "add", "remove"]) if number else "crawl"
        fates = [Outcome.REMOVED] if run == "remove" else [*texts, None, Outcome.FAILED]
        changes = {
            f"p{chance.randrange(12)}": chance.choice(fates) for _ in range(1 if run == "remove" else 3)
        }
        site |= changes
        with as_release_1() if number < 3 or chance.random() < 0.15 else nullcontext():
            seal_with(directory, site if run == "crawl" else changes, run)


def marked(answer, wanted):
    return {
        (page.url, number)
        for page in answer.pages
        for kind, start, end in marks(page.stretches)
        for number in range(start, end + 1)
        if kind == wanted
    }


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (3, 4, 5))])
def test_when_equals_one_search_for_each_snapshot(tmp_path, seed):
    chance, count = random.Random(seed), 12
    random_history(tmp_path, chance, count)
    outcomes = {
        (url, n): entry.outcome
        for n in range(1, count + 1)
        for url, entry in sealed_pages(tmp_path, n).items()
    }
    assert {"stale", "removed", "gone"} <= set(outcomes.values())
    with serving(tmp_path, "--workers", 1) as url, Verifier(url, tmp_path / "public.key") as verifier:
        for query in ("red", '"red green"', 'sky -"blue red"', "red NEAR/1 sky OR unheard"):
            numbers = range(chance.randint(1, 3), count + 1)
            answer = verifier.when(query, first=numbers[0])
            spans = [(BASE + name, *span) for name, spans in periods(answer).items() for span in spans]
            matched = {(url, n) for url, start, end in spans for n in range(start, end + 1)}
            assert matched == {
                (hit.url, n)
                for n in numbers
                for hit in verifier.search(query, snapshot=n, scheme="compact").results
            }
            assert matched or query != "red"
            assert not any((url, start - 1) in matched for url, start, _ in spans)
            shown = [(page.url, n) for page in answer.pages for n in numbers]
            for kind, causes in (("stale", ["stale"]), ("unread", ["failed", "removed"])):
                assert marked(answer, kind) == {each for each in shown if outcomes.get(each) in causes}
