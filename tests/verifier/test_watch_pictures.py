"""A `not change` rule, and the pictures of the pages that it guards."""

import json
from functools import partial

import pytest

from authcrawl_protocol.assets import Kind
from authcrawl_protocol.records import hash_body
from authcrawl_verifier import NoAnswer, Rejected, check_evidence
from authcrawl_verifier.core.procedures.watch import watch
from authcrawl_verifier.core.questions import NOT_CHANGE, QueryRule, WatchPolicy
from authcrawl_verifier.presentation.screen import unstyled
from authcrawl_verifier.presentation.watch import notices_of, watch_json, watch_lines
from authcrawl_verifier.watch.progress import save_evidence
from tests.support.calling import call
from tests.support.cheats.assets import rewrite_bodies, without_chart
from tests.support.collection import BASE, asset, full_crawl, seal
from tests.support.pictured_site import BLUE, GREEN, RED
from tests.support.proxy import on
from tests.support.sites import Reply

RULE = "[[rule]]\nquery = 'report'\nmust = 'not change'\n"
WITHHELD = Reply('{"error": "no"}', 404)


@pytest.fixture
def watching(pictured_site, tmp_path):
    """Watches one rule in the snapshots after `checked`, up to the eighth."""

    def run(query, checked, pictures=False, ignore_edits=False):
        rule = QueryRule("guard", query, NOT_CHANGE, (), None, ignore_edits, pictures)
        keep = partial(save_evidence, tmp_path)
        return watch(
            pictured_site.verifier._begin, WatchPolicy((rule,), None), "auto", [checked], keep, False
        )

    return run


def codes(warnings):
    return [each.code for each in warnings]


def verdict_of(seen):
    return unstyled(next(watch_lines(seen)))


def test_a6_a_changed_picture_is_a_warning_that_the_verdict_repeats(watching):
    seen = watching("report", 2)
    (finding,) = seen.findings
    assert (finding.holds, codes(finding.doubts), codes(seen.warnings)) == (
        True,
        *[["watch_pictures_changed", "watch_styles_changed"]] * 2,
    )
    assert f"{BASE}chart.png" in seen.warnings[0].text
    assert verdict_of(seen).startswith(
        "VERIFIED: pictures changed on guarded pages and style sheets of guarded pages changed or failed"
    )
    assert f"picture changed: {BASE}logo.png" in "".join(watch_lines(seen))
    (page,) = watch_json(seen)["rules"][0]["pictures"]
    assert (page["url"], page["assets"][0]["after"]) == (BASE + "report", hash_body(BLUE).hex())


def test_a6_with_pictures_true_it_is_a_breach_with_evidence(watching, pictured_site):
    seen = watching("report", 2, pictures=True)
    (finding,) = seen.findings
    assert [(each.first, each.last) for each in finding.breaches] == [(3, 3), (4, 8)]
    assert (finding.failures, codes(seen.warnings)) == ((), ["watch_styles_changed"])
    answers = [check_evidence(file, pictured_site.key) for file in finding.breaches[0].evidence]
    assert set(answers[1].picture_bytes.values()) == {RED, BLUE}
    notice = next(notices_of(seen))
    assert (
        f"the pictures are not those of snapshot 2\n{BASE}report  Report\n  picture changed: {BASE}chart.png"
        in notice.body
    )


@pytest.mark.parametrize("query", ["report", "news", "notice"])
def test_a6_a_new_address_or_screenshot_and_other_pages_pictures_break_nothing(watching, query):
    seen = watching(query, 4, pictures=True)
    assert (seen.findings[0].holds, seen.warnings) == (True, ())
    assert verdict_of(seen).startswith("VERIFIED: every rule holds")
    assert ";" not in verdict_of(seen)


@pytest.mark.parametrize("checked", [4, 5])
def test_a6_a_picture_cannot_change_by_failing_for_a_day(watching, pictured_site, checked):
    (finding,) = watching("about", checked, pictures=True).findings
    (breach,) = finding.breaches
    assert (breach.first, breach.pictures[0].assets[0].hashes) == (6, (hash_body(GREEN), hash_body(RED)))
    assert codes(finding.warnings) == ["watch_pictures_not_compared"] * (checked == 4)
    kinds = {type(check_evidence(file, pictured_site.key)).__name__ for file in breach.evidence}
    assert ("HistoryAnswer" in kinds) == (checked == 5)


def test_a6_nor_by_failing_for_days_and_then_taking_another_address(tmp_path):
    for chart in (("a.png", RED), ("a.png", None), ("a.png", None), ("b.png", BLUE)):
        seal(tmp_path, {"report": "Report"}, full_crawl(), assets={"report": [asset(*chart)]})
    (policy := tmp_path / "policy.toml").write_text(RULE + "pictures = true\n")
    told = call("authcrawl", "watch", policy, "--dir", tmp_path, "--evidence", tmp_path / "kept", expect=4)
    assert f"picture changed: {BASE}b.png, in place of {BASE}a.png" in told.stdout


def test_a6_a_lost_picture_is_told_once_and_is_followed_under_its_new_address(tmp_path):
    (policy := tmp_path / "policy.toml").write_text(RULE + "pictures = true\n")
    told = []
    for chart, code in (
        (("a.png", RED), 0),
        (("b.png", None), 0),
        (("b.png", None), 0),
        (("b.png", BLUE), 4),
    ):
        seal(tmp_path, {"report": "Report"}, full_crawl(), assets={"report": [asset(*chart)]})
        done = call(
            "authcrawl",
            "watch",
            policy,
            "--dir",
            tmp_path,
            "--quiet",
            "--evidence",
            tmp_path / "kept",
            expect=code,
        )
        told.append(done.stdout + done.stderr)
    assert (told[0], told[2]) == ("", "") and "not all pictures could be compared" in told[1]
    assert f"picture changed: {BASE}b.png, in place of {BASE}a.png" in told[3]


def test_an_edited_page_is_quoted_with_its_changed_picture(tmp_path):
    for text, chart in (("Report\nRising", RED), ("Report\nFalling", BLUE)):
        seal(tmp_path, {"report": text}, full_crawl(), assets={"report": [asset("a.png", chart)]})
    (policy := tmp_path / "policy.toml").write_text(RULE)
    told = call("authcrawl", "watch", policy, "--dir", tmp_path, "--evidence", tmp_path / "kept", expect=4)
    assert f"now: Falling picture changed: {BASE}a.png" in " ".join(told.stdout.split())


def test_a6_a_changed_style_sheet_is_a_warning_but_a_new_address_or_script_is_not(tmp_path):
    (policy := tmp_path / "policy.toml").write_text(RULE + "pictures = true\n")
    told = []
    for number, rules in enumerate((b"p {}", b"p {}", b"p { display: none }")):
        assets = [asset(f"{number}.css", rules, Kind.STYLE), asset("a.js", b"%d" % number, Kind.SCRIPT)]
        seal(tmp_path, {"report": "Report"}, full_crawl(), assets={"report": assets})
        done = call("authcrawl", "watch", policy, "--dir", tmp_path, "--quiet")
        told.append(done.stdout + done.stderr)
    assert told[:2] == ["", ""]
    assert "in snapshot 3 a style sheet changed or failed, which can hide" in told[2]


def test_a6_a_new_sheet_that_is_refused_to_the_crawler_is_told_once(tmp_path):
    (policy := tmp_path / "policy.toml").write_text(RULE)
    told = []
    for sheets in ([], *[[asset("a.css", None, Kind.STYLE)]] * 2):
        seal(tmp_path, {"report": "Report"}, full_crawl(), assets={"report": [asset("a.png", RED), *sheets]})
        done = call("authcrawl", "watch", policy, "--dir", tmp_path, "--quiet")
        told.append("a style sheet changed or failed" in done.stdout + done.stderr)
    assert told == [False, True, False]


def test_a6_a_document_with_other_bytes_is_a_warning(watching):
    seen = watching("plan", 6, pictures=True)
    assert (seen.findings[0].holds, codes(seen.findings[0].doubts)) == (True, ["watch_bytes_changed"])
    assert "guarded documents changed outside their text" in verdict_of(seen)
    assert seen.warnings[0].text.startswith("guard: in snapshot 8 ")


@pytest.mark.parametrize(("query", "checked"), [("report", 1), ("late", 7)])
def test_a6_a_page_without_a_list_is_not_compared(watching, query, checked):
    seen = watching(query, checked)
    assert (codes(seen.warnings), seen.findings[0].doubts) == (["watch_pictures_not_compared"], ())
    assert verdict_of(seen).endswith("; not all pictures were compared")


def test_a6_a_snapshot_without_assets_fails_the_rule_and_does_not_hold_up_the_next_watch(watching):
    seen = watching("report", 1, pictures=True)
    assert "no pictures were kept in snapshot 1" in str(*seen.failures)
    assert (seen.findings[0].holds, seen.is_complete) == (False, True)


def test_a6_a_rule_that_ignores_edits_guards_pictures_only_if_it_says_so(watching):
    assert watching("report", 2, ignore_edits=True).warnings == ()
    assert watching("report", 2, ignore_edits=True, pictures=True).broken_rules == 1


@pytest.mark.parametrize(
    ("query", "route"), [("report", "/assets?"), ("report", "/bodies?"), ("plan", "/captures?")]
)
def test_a7_a_server_cannot_make_a_rule_hold_by_withholding(watching, pictured_site, query, route):
    pictured_site.proxy.cheat = on(route, lambda _: WITHHELD)
    lenient, strict = watching(query, 2), watching(query, 2, pictures=True)
    assert (lenient.findings[0].holds, codes(lenient.findings[0].doubts)) == (True, ["assets_missing"])
    assert verdict_of(lenient).endswith("; not all pictures were compared")
    assert ([type(each) for each in strict.failures], strict.is_complete) == ([NoAnswer], False)


def test_a6_a_forged_list_fails_even_a_lenient_rule(watching, pictured_site):
    pictured_site.proxy.cheat = on("/bodies?", lambda reply: rewrite_bodies(reply, without_chart))
    assert {type(each) for each in watching("report", 2).failures} == {Rejected}


def test_a6_a_breach_is_reported_without_its_diff(watching, pictured_site):
    pictured_site.proxy.cheat = on("/diff/", lambda _: WITHHELD)
    seen = watching("about", 5, pictures=True)
    assert (seen.broken_rules, seen.is_complete) == (1, False)


def test_the_policy_key_and_the_quiet_command(pictured_site, tmp_path):
    policy = tmp_path / "policy.toml"
    command = ("authcrawl-verify", "watch", pictured_site.url, policy, "--key", pictured_site.key)
    command += ("--evidence", tmp_path / "kept", "--state", tmp_path / "state")
    policy.write_text(rule := RULE + "since = 2\n")
    assert "pictures changed" in call(*command, "--quiet").stderr
    policy.write_text(rule + "pictures = true\n")
    (found,) = json.loads(call(*command, "--json", expect=4).stdout)["rules"]
    assert found["urls"] == [page["url"] for page in found["breaches"][0]["pictures"]] == [BASE + "report"]
