"""Evidence that the commands save today: the two verifiers agree, and the page shows it safely."""

import json

import pytest

from tests.app.archive import LONG_WORD, MARKUP, Folder
from tests.support.calling import call
from tests.support.changing_site import build_steady
from tests.support.collection import BASE
from tests.support.upgraded_site import build_upgraded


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


@pytest.mark.parametrize("pair", [(1, 2), (2, 1), (1, 3)])
def test_v3_both_tell_an_upgrade_from_an_edit(checker, tmp_path, pair):
    build_upgraded(tmp_path / "upgraded")
    folder = Folder(tmp_path / "upgraded")
    answer = checker.agreed(folder.saved("diff", *pair), key=folder.key)["answer"]
    assert (BASE + "token" in [each["url"] for each in answer["reread"]]) == (pair == (1, 2))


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
    assert not page.is_visible(".reworded")
    page.evaluate("for (const each of document.querySelectorAll('#result details')) each.open = true")
    page.locator("#coverage details dl").wait_for()
    shown = page.text_content("#app")
    assert MARKUP in shown
    assert "\u202e" not in shown
    assert ("\\u202e" in shown) == (arguments[0] in ("search", "page", "diff", "when"))
    assert page.locator("#app :is(a, img, script, [href], [src], [style]), .items [id]").count() == 0


def test_a_report_is_checked_by_its_evidence_alone(checker, archive):
    report = archive.saved("search", '"+5% to €1.000"', flag="--report")
    outcome = checker.agreed(report.replace(b"Bills", b"Wages"), key=archive.key)
    assert checker.page.text_content(".quote").startswith("Bills fall by -5% to $1,000 a year.")
    assert "Wages" not in outcome["shown"]
    assert "not the report's own words" in outcome["verdict"]
    assert 'really searched for is: "5 to 1 000"' in outcome["warnings"][0]
    assert "exactly one" in checker.agreed(report * 2, key=archive.key)["remark"]
