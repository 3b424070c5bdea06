"""Policies: reading them, and holding snapshots against them."""

import json

import pytest

from authcrawl.filters.spec import FilterSpec
from authcrawl_protocol.entries import Outcome
from authcrawl_verifier import UsageError, check_evidence
from authcrawl_verifier.watch.policy import load_policy
from tests.support.calling import call, call_json
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, TextReader, seal
from tests.support.proxy import omit_first_result, on
from tests.support.sites import Reply


def policy(folder, *rules, rest=""):
    path = folder / "policy.toml"
    path.write_text(
        "".join(f"[[rule]]\nquery = '{query}'\nmust = '{must}'\n{more}\n" for query, must, more in rules)
        + rest
    )
    return path


def test_each_kind_of_rule_holds_and_fails(small_site, tmp_path):
    rules = {
        ("unheard", "be empty", ""): [],
        ("sea", "be empty", ""): ["e", "new"],
        ("sky", "match", f"urls = ['{BASE}e']"): [],
        ("sky", "match", f"urls = ['{BASE}d']"): ["d"],
        ("red", "match", f"urls = ['{BASE}b']"): ["b"],
        ("beta", "match", ""): None,
        ("unheard", "match", ""): None,
        ("alpha", "not change", ""): [],
        ("beta", "not change", ""): ["b"],
        ("alpha", "not change", "since = 1"): ["a"],
        ("alpha", "not change", "since = 1\nignore_edits = true"): [],
        ("sky", "not change", "since = 1\nignore_edits = true"): ["d", "e"],
    }
    path = policy(
        tmp_path,
        *rules,
        rest="[coverage]\nwhole_site = true\nmin_pages = 1000\nat_most = {stale = 0, gone = 2}",
    )
    *found, coverage = call_json(
        "authcrawl-verify",
        "watch",
        small_site.url,
        path,
        "--key",
        small_site.key,
        "--evidence",
        tmp_path / "kept",
        expect=4,
    )["rules"]
    for finding, pages in zip(found, rules.values(), strict=True):
        assert finding["holds"] == (pages == []), finding
        assert sorted(finding["urls"]) == [BASE + page for page in pages or ()]
        assert bool(finding["evidence"]) != finding["holds"]
        assert all(
            check_evidence(file, small_site.key).query == finding["name"] for file in finding["evidence"]
        )
    assert coverage["breach"].count(";") == 2
    assert "1 stale, over the limit of 0" in coverage["breach"]


def test_a_policy_that_holds_is_quiet_and_a_cheat_is_a_rejection(small_site, proxy, tmp_path):
    arguments = (
        "watch",
        proxy.url,
        policy(tmp_path, ("red", "match", "")),
        "--key",
        small_site.key,
        "--quiet",
    )
    assert call("authcrawl-verify", *arguments, "--evidence", tmp_path / "evidence").stdout == ""
    assert not (tmp_path / "evidence").exists()
    proxy.cheat = on("/search", omit_first_result)
    call("authcrawl-verify", *arguments, "--evidence", tmp_path / "evidence", expect=1)


def test_a_server_that_fails_one_rule_cannot_bury_the_breach_of_another(small_site, proxy, tmp_path):
    path = policy(tmp_path, ("red", "match", ""), ("sea", "be empty", ""))
    proxy.cheat = lambda path, reply: (
        Reply("{}", 500 if "q=red" in path else 200) if "q=red" in path or "attest" in path else None
    )
    arguments = ("watch", proxy.url, path, "--key", small_site.key, "--evidence", tmp_path)
    found = call_json("authcrawl-verify", *arguments, expect=4)
    failed, breached = found["rules"]
    assert found["verified"] is False
    assert (failed["holds"], "HTTP 500" in failed["failure"]) == (False, True)
    assert check_evidence(*breached["evidence"], small_site.key).count == 2


def watch(folder, path, expect, *options):
    arguments = ("watch", path, "--dir", folder, "--evidence", folder / "kept", *options)
    return call("authcrawl", *arguments, expect=expect)


def test_every_breach_between_two_watches_is_reported(tmp_path):
    rules = ("price", "not change", "name = 'Prices'"), ("2", "be empty", ""), ("1", "match", "")
    path = policy(tmp_path, *rules, rest="[coverage]\nat_most = {stale = 0}")
    seal(tmp_path, {"a": "price 1", "b": "other"})
    assert "every rule holds" in watch(tmp_path, path, 0).stdout
    for pages in (
        {"a": "price 2"},
        {"b": Outcome.FAILED},
        {"a": "price 1", "b": "other"},
        {"a": "price 2 1"},
    ):
        seal(tmp_path, pages)
    seal(tmp_path, {"a": "price 1"})
    shown = watch(tmp_path, path, 4).stdout
    for breach in (
        "Prices: in snapshots 2 to 3, the results are not those of snapshot 1",
        "Prices: in snapshot 5, the results are not those of snapshot 1",
        "coverage: in snapshot 3, 1 stale",
    ):
        assert breach in shown
    found = json.loads(watch(tmp_path, path, 4, "--json").stdout)
    spans = [[(each["first"], each["last"]) for each in rule["breaches"]] for rule in found["rules"]]
    assert (found["verified"], spans) == (True, [[(2, 3), (5, 5)], [(2, 3), (5, 5)], [(2, 3)], [(3, 3)]])
    saved = [check_evidence(file, tmp_path / "public.key") for file in found["rules"][1]["evidence"]]
    assert [answer.snapshot.number for answer in saved] == [2, 3, 5]
    seal(tmp_path, {"c": "other"})
    watch(tmp_path, path, 0)


def test_a_rule_that_guards_nothing_is_warned_of_even_when_quiet(tmp_path):
    path = policy(tmp_path, ("path:/trems", "not change", ""), ("pri* OR a NEAR/2 b", "not change", ""))
    seal(tmp_path, {"terms": "price 1"})
    typo, sound = json.loads(watch(tmp_path, path, 0, "--json").stdout)["rules"]
    assert (typo["warning_codes"], sound["warnings"]) == (
        ["filter_matches_no_page", "watch_guards_nothing"],
        [],
    )
    assert "path:/trems: it matches no page" in watch(tmp_path, path, 0).stdout
    quiet = watch(tmp_path, path, 0, "--quiet")
    assert (quiet.stdout, "guards nothing" in quiet.stderr) == ("", True)


def test_a_pasted_sentence_or_a_number_that_the_site_spells_otherwise_is_warned_of(tmp_path):
    path = policy(tmp_path, ("We will never sell your data.", "match", ""), ("25000", "be empty", ""))
    seal(tmp_path, {"a": "A\nWe will sell your data, and never pay the fine of 25,000."})
    rules = json.loads(watch(tmp_path, path, 0, "--json").stdout)["rules"]
    assert [rule["warning_codes"] for rule in rules] == [["words_sought_apart"], ["number_spelled_otherwise"]]


def test_a_promise_that_was_struck_out_does_not_hold_in_silence(tmp_path):
    path = policy(tmp_path, ('"never sell"', "match", ""), ('"sell your data"', "be empty", ""))
    seal_with(tmp_path, {"a": b"<p>We <s>never sell your data</s>."})
    promise, breach = json.loads(watch(tmp_path, path, 4, "--json").stdout)["rules"]
    assert promise["warning_codes"] == ["watch_match_in_doubt"]
    assert [line["kind"] for line in breach["breaches"][0]["excerpts"][0]["lines"]] == ["quote", "caution"]
    assert "match_struck" in check_evidence(breach["evidence"][0], tmp_path / "public.key").warning_codes


def test_a_promise_that_many_pages_struck_out_is_not_kept_by_those_not_examined(tmp_path):
    seal_with(tmp_path, {f"p{n}": b"<p>We <s>never</s> sell %d" % n for n in range(21)})
    (rule,) = json.loads(
        watch(tmp_path, policy(tmp_path, ('"never sell"', "match", "")), 0, "--json").stdout
    )["rules"]
    assert rule["warning_codes"] == ["watch_match_in_doubt"]


def test_a_look_alike_letter_is_warned_of_even_when_quiet(tmp_path):
    seal(tmp_path, {"memo": "confidential"})
    path = policy(tmp_path, ("confidenti\u0430l", "be empty", ""))
    assert "look-alike" in watch(tmp_path, path, 0, "--quiet").stderr


def test_a_rule_that_compares_with_a_snapshot_still_to_come_does_not_hold(tmp_path):
    seal(tmp_path, {"terms": "price 1"})
    assert (
        "no snapshot 7" in watch(tmp_path, policy(tmp_path, ("price", "not change", "since = 7")), 2).stderr
    )


def test_another_filter_is_no_change_and_hides_none(tmp_path, monkeypatch):
    path = policy(tmp_path, ("price", "not change", ""))
    seal(tmp_path, {"a": "A\nprice 1 visitor", "b": "B\nprice 1 visitor"})
    monkeypatch.setattr(TextReader, "spec", FilterSpec(ignore_text=("visitor",)))
    seal(tmp_path, {"b": "B\nprice 2 visitor"})
    (rule,) = json.loads(watch(tmp_path, path, 4, "--json").stdout)["rules"]
    assert rule["urls"] == [BASE + "b"]
    diff = call_json("authcrawl", "diff", "--dir", tmp_path)
    assert [[each["url"] for each in diff[key]] for key in ("changed", "reread")] == [
        [BASE + "b"],
        [BASE + "a"],
    ]
    assert (
        "no change to the site" in call("authcrawl", "diff", "--dir", tmp_path).stdout.split("  read anew")[1]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no \\[\\[rule"),
        ("[[rules]]", '"rules" does not belong'),
        ("[rule]\nquery = 'a'", "double brackets"),
        ("rule = [1]", "rule 1: it is not a table"),
        ("[[rule]]\nquery = 'a'\nmust = 'exist'", 'rule 1: "must" takes'),
        ("[[rule]]\nquery = 'a*'\nmust = 'match'", "rule 1: .*wildcard"),
        ("[[rule]]\nquery = 'a'\nmust = 'match'\nsince = 1", '"since" does not belong'),
        ("[[rule]]\nquery = 1\nmust = 'match'", "text in quotes"),
        ("[[rule]]\nquery = “a”", "line 2.*LEFT DOUBLE QUOTATION MARK"),
        ("[[rule]]\nquery =\u00a0'a'", "NO-BREAK SPACE"),
        ("[coverage]\nat_most = {faild = 0}", '"faild" does not belong'),
        ("[coverage]\nmin_pages = -1", "whole number"),
        ("version = 2", "version 2.*upgrade"),
    ],
)
def test_a_faulty_policy_names_its_fault(tmp_path, text, message):
    (tmp_path / "policy.toml").write_text(text)
    with pytest.raises(UsageError, match=message):
        load_policy(tmp_path / "policy.toml", "compact")


def test_a_policy_reads_the_same_in_any_marked_encoding(tmp_path):
    path = policy(tmp_path, ("Míša", "match", ""))
    text, expected = path.read_text(), load_policy(path, "compact")
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        path.write_text(text, encoding, newline="\r\n")
        assert load_policy(path, "compact") == expected
    for encoding in ("cp1252", "utf-16-le"):
        path.write_text(text, encoding)
        with pytest.raises(UsageError, match="save it as UTF-8"):
            load_policy(path, "compact")
