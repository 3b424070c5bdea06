"""Exactly what the core concludes beyond the matches: each warning, each absence, and what was really seen.

`make mutate` tries these tests first, since each pins a whole list.
"""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from authcrawl.filters.spec import FilterSpec
from authcrawl.index.observations import Missed
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_verifier import NoAnswer, UsageError, Verifier, check_evidence
from authcrawl_verifier.core import warnings
from authcrawl_verifier.core.evidence import FORMAT_KEY
from authcrawl_verifier.core.procedures.page import compare
from authcrawl_verifier.core.procedures.search import search
from authcrawl_verifier.core.procedures.watch import watch
from authcrawl_verifier.core.questions import BE_EMPTY, Dated, QueryRule, SearchQuestion, WatchPolicy
from authcrawl_verifier.core.verdicts import Listing
from authcrawl_verifier.sources.evidence_files import read_file
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, full_crawl, observe
from tests.support.commands import serving
from tests.support.proxy import as_release_1_server, on
from tests.support.sites import Reply

CLAIM = "Notice\nThe claim."
CUT_SHORT, UNREAD, IMPORTED = "site_not_visited_whole", "urls_unread", "pages_imported"


def archived(name, text, content_type="text/html"):
    fetched = observe(name, text)
    return replace(
        fetched, source=Source.ARCHIVE, document=replace(fetched.document, content_type=content_type)
    )


@pytest.fixture(scope="module")
def patchy(tmp_path_factory):
    """Crawls 1 and 2 are cut short, and 3 has a wider scope. `add` makes 4. Crawl 6 ignores some text."""
    folder = tmp_path_factory.mktemp("patchy")
    cut = replace(full_crawl(), ended="page limit", whole_site=False)
    wider = replace(full_crawl(), scope={"prefixes": [BASE, "https://example.net/"]})
    seal_with(folder, {"early": CLAIM}, report=cut)
    seal_with(folder, {"early": CLAIM, "late": CLAIM}, report=cut)
    site = {
        "early": Missed(BASE + "early", Outcome.GONE, status=404, body=b"No such page"),
        "late": CLAIM,
        "torn": replace(observe("torn", CLAIM), flaw="a frame was not read"),
    }
    seal_with(folder, site, report=wider)
    imports = {
        "old": archived("old", CLAIM, "text/html; authcrawl-truncated=yes"),
        "revived": archived("revived", "Nothing yet"),
    }
    seal_with(folder, imports, "add")
    site |= {"late": Outcome.FAILED, "after-add": CLAIM}
    seal_with(folder, site, report=wider)
    site |= {"newest": CLAIM, "revived": CLAIM}
    seal_with(folder, site, spec=FilterSpec(ignore_text=("[0-9]+ visitors",)), report=wider)
    with (
        serving(folder, "--workers", 1) as url,
        Verifier(url, folder / "public.key", state=folder) as verifier,
    ):
        yield verifier


@pytest.mark.parametrize(
    ("ask", "codes"),
    [
        (lambda v: v.search("claim", snapshot=1), [CUT_SHORT]),
        (lambda v: v.search("5% clаim", snapshot=1), ["query_look_alike", "query_signs_dropped", CUT_SHORT]),
        (lambda v: v.search("claim", snapshot=4), [UNREAD, "not_crawled", IMPORTED]),
        (
            lambda v: v.search("claim", at="2999-01-01"),
            ["date_not_seen", UNREAD, IMPORTED, "filter_ignored_text", "log_may_be_cut_short"],
        ),
        (lambda v: v.page(BASE + "early", snapshot=3, original=True), ["original_without_page"]),
        (lambda v: v.page(BASE + "old", snapshot=4), ["page_imported", "page_truncated"]),
        (lambda v: v.page(BASE + "torn", snapshot=4), ["page_unread", "not_crawled"]),
        (lambda v: v.history(BASE + "early"), ["not_crawled", "scopes_differ", "filter_ignored_text"]),
        (
            lambda v: v.history(BASE + "late"),
            ["history_unread", "history_unknown", "not_crawled", "filter_ignored_text"],
        ),
        (
            lambda v: v.history(BASE + "revived"),
            ["history_imported", "not_crawled", "periods_filters_differ", "filter_ignored_text"],
        ),
        (lambda v: v.diff(1, 2), [CUT_SHORT]),
        (lambda v: v.diff(2, 3), ["scopes_differ", UNREAD, CUT_SHORT]),
        (lambda v: v.when("claim", last=3), ["scopes_differ", UNREAD, CUT_SHORT]),
        (
            lambda v: v.when("claim", first=5),
            ["when_stale", "periods_filters_differ", UNREAD, IMPORTED, "filter_ignored_text"],
        ),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, list) else "",
)
def test_an_answer_has_these_warnings_and_no_other(patchy, ask, codes):
    assert list(ask(patchy).warning_codes) == codes


def test_a_history_warns_of_a_filter_that_only_an_earlier_version_had(patchy):
    answer = patchy.history(BASE + "revived")
    of_the_first = replace(answer, snapshot=answer.periods[0].first, log_size=99)
    assert "filter_ignored_text" in [each.code for each in warnings.about(of_the_first, None)]


def test_a_filter_or_an_option_that_this_release_does_not_know_is_warned_of(patchy):
    answer = patchy.page(BASE + "early", snapshot=1)
    digest = replace(
        answer.snapshot._digest, filter={"name": "other", "ocr": ["eng"], "first_page_only": True}
    )
    found = warnings.about(replace(answer, snapshot=replace(answer.snapshot, _digest=digest)), None)
    custom, unknown = found
    assert (custom.code, unknown.code) == ("filter_custom", "filter_unknown_option")
    assert "other" in custom.text and "first_page_only" in unknown.text


def test_h5_a_period_says_what_was_seen_and_which_of_its_edges_prove_an_absence(patchy):
    def facts(period):
        before, after = (edge and edge.proves_absence for edge in (period.before, period.after))
        return before, period.seen_in_first, period.last_seen and period.last_seen.number, after

    pages = {page.url.removeprefix(BASE): page for page in patchy.when("claim").pages}
    assert {name: facts(*page.periods) for name, page in pages.items()} == {
        "early": (None, True, 2, True),  # gone in a crawl
        "late": (
            False,
            True,
            3,
            None,
        ),  # unknown to a crawl that was cut short; then kept by `add`, and stale
        "torn": (False, True, 6, None),
        "old": (False, False, None, None),  # never more than an archive's copy
        "after-add": (False, True, 6, None),
        "newest": (False, True, 6, None),  # a crawl of the whole site did not know it, which is no absence
        "revived": (False, True, 6, None),  # an archive's copy lacked the word
    }
    assert pages["torn"].stretches == ()


def test_a_failed_fetch_and_a_new_filter_prove_no_absence(changing_site):
    answer = changing_site.verifier.when('"safe to drink"')
    about, _, faq, _ = (page.periods[0] for page in answer.pages)
    assert (about.after.proves_absence, faq.before.proves_absence, faq.after.proves_absence) == (
        False,
        False,
        True,
    )
    assert answer.warning_codes[:3] == ("when_stale", "when_unread", "when_reread")


def test_h5_pages_are_looked_up_only_where_the_signed_counts_leave_a_doubt(tmp_path):
    for day in range(2):
        seal_with(tmp_path, {"a": CLAIM, "b": CLAIM if day else "Nothing yet"})
    with serving(tmp_path, "--workers", 1) as url, Verifier(url, tmp_path / "public.key") as verifier:
        assert b"/pages?" not in verifier.search("claim").evidence()
        # Only the edge of b's period needs a lookup.
        assert verifier.when("claim").evidence().count(b"/pages?") == 1
        seal_with(tmp_path, {"a": CLAIM, "b": "Gone again"})
        seal_with(tmp_path, {"a": CLAIM, "b": "Gone again", "c": "New"})
        assert b"/4/pages?" not in verifier.when("claim", first=2).evidence()
        seal_with(tmp_path, {"a": CLAIM, "b": CLAIM, "c": "New"})
        assert b"/3/pages?" not in verifier.when("claim", first=3).evidence()


def test_evidence_has_the_lowest_format_that_holds_its_question(patchy):
    def format_of(**parts):
        return json.loads(patchy.page(BASE + "late", snapshot=3, **parts).evidence())[FORMAT_KEY]

    assert (format_of(), format_of(wall=True)) == (1, 2)


def test_what_counts_as_an_absence(patchy):
    nothing = [
        patchy.search("unheard"),
        patchy.when("unheard"),
        patchy.diff(1, 1),
        patchy.coverage(snapshot=1),
    ]
    nothing += [patchy.page(BASE + "never"), patchy.history(BASE + "never")]
    something = [
        patchy.search("claim"),
        patchy.diff(1, 2),
        patchy.page(BASE + "early"),
        patchy.history(BASE + "early"),
    ]
    assert [each._is_absence for each in nothing + something] == [True] * 6 + [False] * 4


def test_v3_comparing_a_page_tells_a_new_filter_from_a_change_or_warns(changing_site):
    def compared(name):
        found = compare(changing_site.verifier._begin, BASE + name, None, Dated())
        return found.before.snapshot.number, found.reread, "captures_missing" in found.after.warning_codes

    assert (compared("about"), compared("rates")) == ((5, True, False), (5, False, False))
    changing_site.proxy.cheat = on("/5/captures", lambda _: Reply("{}", 404))
    assert compared("about") == (5, False, True)


def test_an_expiry_is_warned_of_once_it_has_passed_and_always_in_evidence(small_site, verifier):
    answer = verifier.search("red", snapshot=1)
    assert answer.warning_codes == (UNREAD,)
    assert check_evidence(answer.evidence(passages=True), small_site.key).warning_codes == (
        UNREAD,
        "snapshot_expired",
    )
    later = answer.snapshot.expires + timedelta(1)
    assert [each.code for each in warnings.about(answer, later)] == [UNREAD, "snapshot_expired"]


def test_a_caches_copy_of_the_crawlers_checkpoint_is_warned_of(small_site, site):
    site.pages["/head"] = Reply(
        (small_site.directory / "public/checkpoint").read_text(), headers={"Age": 1800}
    )
    with Verifier(small_site.url, small_site.key, checkpoint=f"{site.url}/head") as verifier:
        answer = verifier.search("red", snapshot=1)
    assert (answer.warning_codes, "1,800 seconds old" in answer.warnings[0]) == (
        ("checkpoint_cached", UNREAD),
        True,
    )


def test_a_watch_warns_that_it_would_miss_a_stopped_crawl_and_knows_what_it_left_unchecked(changing_site):
    policy = WatchPolicy((QueryRule("rule", "unheard", BE_EMPTY, (), None, False),), None)

    def look(notifies):
        seen = watch(changing_site.verifier._begin, policy, "compact", [], str, notifies)
        return "watch_no_expiry" in dict(seen.warnings), seen.is_complete

    assert (look(notifies=True), look(notifies=False)) == ((True, True), (False, True))
    changing_site.proxy.cheat = on("/search", lambda _: Reply("{}", 500))
    assert look(notifies=False) == (False, False)


def test_a_page_of_proved_results_keeps_its_scores_and_no_limit_is_negative(verifier):
    assert verifier.search("common", scheme="postings", limit=2).results[0].score is not None
    with pytest.raises(UsageError, match="cannot be negative"):
        verifier.search("common", limit=-1)


def test_a_refusal_is_asked_for_once_and_is_given_as_it_came(changing_site):
    changing_site.proxy.cheat = as_release_1_server
    changing_site.verifier.page(BASE + "about").evidence()
    assert sum("/captures" in path for path, _ in changing_site.proxy.requests) == 1
    changing_site.proxy.cheat = on("/search", lambda _: Reply("{}", 422))
    with pytest.raises(NoAnswer, match=r"^\S+ gave HTTP 422"):
        changing_site.verifier.search("drink", scheme="compact")


def test_comparing_a_page_backwards_warns(patchy):
    found = compare(patchy._begin, BASE + "early", Dated(snapshot=2), Dated(snapshot=1))
    assert found.after.warning_codes[0] == "diff_backwards"


@pytest.mark.parametrize(("scheme", "is_warned"), [("compact", True), ("postings", False)])
def test_a_later_page_in_an_order_that_nothing_holds_warns(patchy, scheme, is_warned):
    answer = search(patchy._begin, SearchQuestion("claim", scheme), Listing(1, 1), pins_pages=False)
    assert ("order_not_kept" in answer.warning_codes) == is_warned


def test_q11_a_word_in_a_small_collection_is_proved_by_the_compact_scheme(patchy):
    assert patchy.search("claim").scheme == "compact"


def test_e1_a_file_of_another_kind_is_refused_before_it_is_read_whole(tmp_path):
    (file := tmp_path / "scan").write_bytes(b"%PDF-1.7" + bytes(2**21))
    with pytest.raises(UsageError, match="not authcrawl evidence, but a PDF"):
        read_file(file)
