"""What a person reads in the terminal, and what a script gets for the same question."""

import csv
import json
import re

import pytest

from authcrawl_protocol.entries import Outcome
from tests.support.calling import call
from tests.support.collection import BASE, full_crawl, seal
from tests.support.dated_site import NOTICES

SAFE = '"safe to drink"'


def rows(text, width=100):
    return sum(max(1, -(-len(line) // width)) for line in text.splitlines())


def test_when_gives_each_period_between_the_crawls_that_bound_it(ask):
    shown = ask("when", SAFE)
    assert shown.startswith("VERIFIED: first seen on 2 March 2020 and still there on 7 March 2020 but not")
    for line in (
        "first seen in snapshot 2 (2020-03-02 12:00 UTC); absent in snapshot 1 (2020-03-01 12:00 UTC)",
        "last seen in snapshot 3 (2020-03-03 12:00 UTC), kept without a fresh look until snapshot 4; abs",
        "last seen in snapshot 7 (2020-03-07 12:00 UTC), where the range ends",
        "stale in snapshot 4",
    ):
        assert line in shown


def test_when_takes_numbers_and_dates_and_has_the_promised_keys(ask, tmp_path):
    answer = json.loads(
        ask("when", SAFE, "--from", "2020-03-03", "--to", 6, "--json", "--csv", tmp_path / "t")
    )
    assert (answer["kind"], answer["last"]) == ("when", 6)
    ((url, (period,)),) = ((page["url"], page["periods"]) for page in answer["pages"])
    assert (url, period["first"], period["last"]) == (BASE + "water", answer["first"], 4)
    assert (period["before"], period["after"]["snapshot"]) == (None, 5)
    (row,) = csv.DictReader((tmp_path / "t").read_text("utf-8-sig").splitlines())
    assert (row["url"], row["last"], row["start"][:10]) == (url, "4", "already in")


def test_a_snapshot_that_looked_at_nothing_dates_nothing(tmp_path):
    seal(tmp_path, {"a": "A\nother"}, full_crawl())
    seal(tmp_path, {"b": "B\nother"})
    seal(tmp_path, {"a": "A\nword"}, full_crawl())
    seal(tmp_path, {"c": "C\nother"})
    shown = call("authcrawl", "when", "word", "--dir", tmp_path).stdout
    assert "not in snapshot 2, which only added pages, without a crawl" in shown
    assert re.search(r"last seen in snapshot 3 \(.*\), kept without a fresh look until snapshot 4", shown)


def test_a_footer_edit_is_one_group_after_the_real_edit(ask):
    shown = ask("diff", "2020-03-05", "2020-03-06")
    assert (
        shown.index("is [-regularly-] tested") < shown.index("{+rarely+}") < shown.index("© [-2019-] Alder")
    )
    assert shown.count(BASE) == 2
    assert f"The same on {NOTICES + 2} pages" in shown
    assert ask("diff", 5, 6, "--full").count(BASE + "notice/") >= NOTICES
    answer = json.loads(ask("diff", 5, 6, "--json"))
    (group,) = answer["groups"]
    assert group["urls"] == [change["url"] for change in answer["changed"]]
    assert len(group["urls"]) == NOTICES + 2


def test_a_report_has_the_edits_up_front_and_their_pages_at_the_end(ask, tmp_path):
    ask("diff", 5, 6, "--report", tmp_path / "report")
    front, _, rest = (tmp_path / "report").read_text().partition('id="again"')
    assert front.index("<ins>rarely</ins>") < front.index("<ins>2020</ins>")
    assert all(f"{BASE}notice/{n:02}<" in rest for n in range(NOTICES))


def test_a_diff_is_of_the_last_two_snapshots_unless_told(ask):
    pairs = [json.loads(ask("diff", *numbers, "--json")) for numbers in ((), (2,))]
    assert [(each["from"]["snapshot"], each["snapshot"]) for each in pairs] == [(6, 7), (2, 7)]


def test_snapshots_count_their_changes(ask):
    assert f"2020-03-06 12:00:00 UTC  0 added, {NOTICES + 2} changed, 0 removed" in ask("snapshots")
    log = json.loads(ask("snapshots", "--json"))["snapshots"]
    assert [(each["added"], each["changed"]) for each in log[:3]] == [(NOTICES + 2, 0), (0, 1), (0, 0)]


def test_top_gives_scores_in_proved_order(ask):
    best = json.loads(ask("search", "water", "--top", 3, "--json"))
    assert (best["count"], best["order"], best["complete"]) == (3, "proved", False)
    scores = [hit["score"] for hit in best["results"]]
    assert (best["results"][0]["url"], scores) == (BASE + "water", sorted(scores, reverse=True))
    assert ask("search", "water", "--top", 3).startswith("VERIFIED: these are the 3 best of the matching")


def test_an_absent_word_suggests_its_neighbours_and_shows_the_coverage(ask):
    shown = ask("search", "flushes")
    assert "the similar word flushed" in shown
    assert re.search("no page has fluorine; the nearest words are .*flushed", ask("search", "fluorine"))
    assert "every URL in scope was tried" in shown


@pytest.mark.parametrize(
    "question",
    [
        ("search", "flushed"),
        ("search", "unheard"),
        ("when", "flushed"),
        ("diff", 5, 6, "--no-texts"),
        ("history", BASE + "water"),
    ],
    ids=lambda question: " ".join(map(str, question)),
)
def test_an_answer_comes_first_fits_one_screen_and_hints_only_at_its_own_flags(ask, question):
    shown = ask(*question)
    assert shown.startswith("VERIFIED: ")
    assert rows(shown) <= 24, shown
    flags = call("authcrawl", question[0], "-h").stdout
    assert [flag for flag in re.findall(r"--[a-z-]+", shown) if flag not in flags] == []


def test_pages_with_the_same_periods_are_shown_once_after_those_that_changed(ask, monkeypatch):
    monkeypatch.setenv("LINES", "40")
    shown, full = (ask("when", "flushed OR drink", *more) for more in ((), ("--full",)))
    assert shown.index(BASE + "water") < shown.index(BASE + "notice")
    assert shown.count("already in snapshot 1") == 1
    left_out = int(re.search(r"… and (\d+) more pages; --full shows all", shown)[1])
    assert shown.count(BASE + "notice") + left_out == full.count(BASE + "notice") == NOTICES


def test_a_pipe_is_told_apart_from_its_text_that_the_answer_is_cut(dated_site):
    said = [
        call("authcrawl", "when", "flushed", *more, "--dir", dated_site).stderr for more in ((), ("--full",))
    ]
    assert ("cut" in said[0], said[1]) == (True, "")


def test_a_small_screen_costs_snippets_and_never_a_result(ask, monkeypatch):
    monkeypatch.setenv("LINES", "22")
    shown = ask("search", "flushed")
    assert (shown.count(BASE), rows(shown)) == (10, 21)
    assert 0 < shown.count("will be flushed") < 10
    assert ask("search", "flushed", "--limit", 25).count("will be flushed") == 25


def test_neither_a_long_edit_nor_an_outage_hides_another_change(tmp_path, monkeypatch):
    monkeypatch.setenv("LINES", "24")
    names = [f"down{n}" for n in range(50)]
    seal(tmp_path, {"a": "A", "b": "B\nThe fee is 5", **{name: name for name in names}}, full_crawl())
    rewritten = "\n".join(["A", *(f"Line {n} " + "word " * 50 for n in range(100))])
    seal(
        tmp_path,
        {"a": rewritten, "b": "B\nThe fee is 6", **dict.fromkeys(names, Outcome.FAILED)},
        full_crawl(),
    )
    shown = call("authcrawl", "diff", "--dir", tmp_path).stdout
    assert shown.index("more lines") < shown.index("The fee is {+6+}") < shown.index("The same on 50 pages")
    assert shown.index("Warning") < shown.index("more lines")
    assert rows(shown, 110) < 24


def test_a_diff_up_to_the_newest_snapshot_checks_its_age(ask):
    ask("diff", "--max-age", "1d", expect=1)
    ask("diff", 6, 7, "--max-age", "1d")


def test_a_query_with_a_dash_and_an_h_is_no_call_for_help(ask):
    assert ask("search", "-the").startswith("VERIFIED: 1 page matches")
