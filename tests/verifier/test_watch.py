"""Policies: reading them, and holding snapshots against them."""

import pytest

from authcrawl_verifier import UsageError, check_evidence
from authcrawl_verifier._client.policy import load_policy
from tests.support.collection import BASE, seal
from tests.support.commands import run, serving, verify
from tests.support.proxy import omit_first_result, on
from tests.support.sites import Reply


def policy(folder, *rules, rest=""):
    path = folder / "policy.toml"
    path.write_text(
        "".join(f"[[rule]]\nquery = '{query}'\nmust = '{must}'\n{more}\n" for query, must, more in rules)
        + rest
    )
    return path


def test_each_kind_of_rule_holds_and_fails(world, tmp_path):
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
    *found, coverage = verify(
        "watch", world.url, path, "--key", world.key, "--evidence", tmp_path / "kept", expect=4
    )["rules"]
    for finding, pages in zip(found, rules.values(), strict=True):
        assert finding["holds"] == (pages == []), finding
        assert sorted(finding["urls"]) == [BASE + page for page in pages or ()]
        assert bool(finding["evidence"]) != finding["holds"]
        assert all(check_evidence(file, world.key).query == finding["name"] for file in finding["evidence"])
    assert coverage["breach"].count(";") == 2
    assert "1 stale, over the limit of 0" in coverage["breach"]


def test_a_policy_that_holds_is_quiet_and_a_cheat_is_a_rejection(world, proxy, tmp_path):
    arguments = ("watch", proxy.url, policy(tmp_path, ("red", "match", "")), "--key", world.key, "--quiet")
    assert run("authcrawl-verify", *arguments, cwd=tmp_path).stdout == ""
    assert not (tmp_path / "evidence").exists()
    proxy.cheat = on("/search", omit_first_result)
    run("authcrawl-verify", *arguments, cwd=tmp_path, expect=1)


def test_a_server_that_fails_one_rule_cannot_bury_the_breach_of_another(world, proxy, tmp_path):
    path = policy(tmp_path, ("red", "match", ""), ("sea", "be empty", ""))
    proxy.cheat = lambda path, reply: (
        Reply("{}", 500 if "q=red" in path else 200) if "q=red" in path or "attest" in path else None
    )
    failed, breached = verify("watch", proxy.url, path, "--key", world.key, "--evidence", tmp_path, expect=4)[
        "rules"
    ]
    assert (failed["holds"], "HTTP 500" in failed["failure"]) == (False, True)
    assert check_evidence(*breached["evidence"], world.key).count == 2


def test_a_change_that_is_undone_between_two_watches_is_still_a_breach(tmp_path):
    path = policy(
        tmp_path, ("price", "not change", "name = 'Prices'"), ("2", "be empty", ""), ("1", "match", "")
    )
    seal(tmp_path, {"a": "price 1"})
    with serving(tmp_path) as url:

        def watch(expect):
            return run(
                "authcrawl-verify", "watch", url, path, "--key", "public.key", cwd=tmp_path, expect=expect
            ).stdout

        assert "every rule holds" in watch(0)
        for text in ("price 2", "price 1", "price 1"):
            seal(tmp_path, {"a": text})
        shown = watch(4)
        for breach in (
            "Prices: in snapshot 2, the results are not those of snapshot 1",
            "2: in snapshot 2, it has",
            "1: in snapshot 2, nothing",
        ):
            assert breach in shown
        watch(4)
        seal(tmp_path, {"b": "other"})
        watch(0)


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
        ("[[rule]]\nquery = “a”", "line 2"),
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
