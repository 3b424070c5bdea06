"""Evidence that the commands save today: the two verifiers agree, and the page shows it safely."""

import json

import pytest

from tests.app.archive import LONG_WORD, MARKUP
from tests.app.samples import sample
from tests.support.calling import call
from tests.support.changing_site import build_steady
from tests.support.collection import BASE


@pytest.mark.parametrize(
    "arguments",
    [
        ["search", "all -sea", "--top", "7"],
        ["search", '"red green" OR 東京都 OR title:sea*'],
        ["search", "title:(red NEAR/1 blue) OR sky NEAR/0 京都 -strasse"],
        ["search", 'red -(sky NEAR/1 sea) -title:"red blue" OR 東京都 path:/p', "--scheme", "compact"],
        pytest.param(
            ["search", "title:seal red blue OR season sky green", "--scheme", "paper"], marks=pytest.mark.slow
        ),
        ["search", f"{LONG_WORD} site:example.org type:html", "--scheme", "compact"],
        ["search", f"{LONG_WORD} site:example.org type:html", "--scheme", "postings"],
        ["when", '"sea sky" OR title:seal'],
        ["diff", "3", "1"],
        ["history", BASE + "p/3"],
    ],
    ids=lambda arguments: " ".join(arguments)[-60:],
)
def test_both_give_the_same_answer(checker, archive, arguments):
    answer = checker.agreed(archive.saved(*arguments), key=archive.key)["answer"]
    assert answer.get("count") or answer.get("changed") or answer["periods"]


def test_h6_both_carry_marks_over_and_neither_past_a_change(checker, tmp_path):
    build_steady(folder := tmp_path / "steady")
    call("authcrawl", "when", "safe", "--dir", folder, "--save", saved := folder / "saved")
    key, evidence = (folder / "public.key").read_text().strip(), json.loads(saved.read_bytes())
    pages = checker.agreed(saved.read_bytes(), key=key)["answer"]["pages"]
    assert [stretch["kind"] for page in pages for stretch in page["stretches"]] == ["stale", "unread"]
    for number in (1, 4, 7):
        replies = {
            path: reply for path, reply in evidence["replies"].items() if f"/{number}/pages" not in path
        }
        without = json.dumps(evidence | {"replies": replies}).encode()
        assert checker.agreed(without, key=key)["verdict"].startswith("Rejected")


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        (["search", f'trap OR "{MARKUP}"'], "--report"),
        (["page", BASE + "trap"], "--save"),
        (["diff", "1", "2"], "--save"),
        (["when", "trap"], "--save"),
        (["history", BASE + "broken"], "--save"),
        (["coverage"], "--save"),
    ],
    ids=["search", "page", "diff", "when", "history", "coverage"],
)
def test_a_pages_text_stays_text(checker, archive, arguments, flag):
    assert checker.outcome(archive.saved(*arguments, flag=flag), key=archive.key)["answer"]
    page = checker.page
    for summary in page.locator("#result details:not([open]) > summary").element_handles()[-20:]:
        summary.dispatch_event("click")
    page.locator("#result .basis details dl").last.wait_for()
    shown = page.text_content("#result")
    assert MARKUP in shown
    assert "\u202e" not in shown
    assert ("U+202E" in shown) == (arguments[0] in ("search", "page", "diff"))
    assert page.locator("#result :is(a, img, script, [id], [href], [src], [style])").count() == 0


def test_a_report_is_checked_by_its_evidence_alone(checker, archive):
    report = archive.saved("search", '"+5% to €1.000"', flag="--report")
    outcome = checker.agreed(report.replace(b"Bills", b"Wages"), key=archive.key)
    assert checker.page.text_content("#result mark") == "-5% to $1,000"
    assert "Wages" not in outcome["shown"]
    assert "The report's own words" in outcome["shown"]
    assert 'really searched for is: "5 to 1 000"' in outcome["warnings"][0]
    assert "exactly one" in checker.agreed(report * 2, key=archive.key)["verdict"]


@pytest.mark.parametrize(
    ("query", "warning"),
    [
        ("sеa", "Cyrillic е (U+0435)"),
        ("сор", "Cyrillic с (U+0441)"),
        ("seɑ", "(U+0251)"),
        ("red\u200bsea", "invisible character (U+200B)"),
        ("red -5%", "A minus before a number"),
        ("Straße привет 東京 e-mail", None),
    ],
)
def test_a_query_that_is_not_what_it_seems(checker, archive, query, warning):
    saved = archive.saved("search", query, "--scheme", "postings")
    warnings = checker.outcome(saved, key=archive.key)["warnings"]
    about_the_query = [each for each in warnings if "query" in each or "searched for" in each]
    assert warning in " ".join(about_the_query) if warning else about_the_query == []


def test_the_crawls_caveats(checker, archive):
    evidence = json.loads(archive.saved("page", BASE + "p/5?visit=1"))
    assert "That address was looked up too" in checker.outcome(evidence, key=archive.key)["shown"]
    del evidence["question"]["strip"]
    assert "That address was not looked up" in checker.outcome(evidence, key=archive.key)["shown"]
    shown = checker.outcome(archive.saved("search", "nothing"), key=archive.key)["shown"]
    for caveat in (
        "1 stale",
        "1 not fetched",
        "snapshot 3: walls",
        r"Visitor \d+ was ignored",
        "to expire at",
    ):
        assert caveat in shown


@pytest.mark.parametrize(
    ("name", "caveats"),
    [
        ("a-phrase-with-a-stale-result", ["1 result below is stale", "could not be fetched from snapshot 4"]),
        ("a-phrase-under-postings", ["1 result below is imported", ".aside were ignored"]),
        ("the-best-of-more-matches", ["More pages match", "only added or removed"]),
        ("a-date-after-the-last-snapshot", ["cut short"]),
        ("a-stale-page-with-its-wall", ["This page is stale", "HTTP 503", "last real capture"]),
        ("an-original-without-captures", ["from which this version was first made"]),
        ("an-unknown-page", ["does not show that no such page existed"]),
        ("a-history-with-another-filter", ["another filter read the same bytes", "cut short"]),
        ("a-diff-with-a-replaced-file", ["only newly read"]),
        ("a-diff-with-another-filter-and-a-link", ["different filters", "differ in their scope", "pay-more"]),
        ("when-for-a-phrase", ["stale for a time", "unread for a time", "the site may have had the words"]),
        ("when-for-a-phrase-from-a-server-of-release-1", ["lacks the signed postings"]),
        ("v1-page", ["time stamps (RFC 3161)", "whose keys you did not give"]),
    ],
)
def test_a_true_answer_comes_with_its_caveats(checker, name, caveats):
    shown = checker.outcome(sample(name).file, **sample(name).trust)["shown"]
    assert [caveat for caveat in caveats if caveat not in shown] == []
