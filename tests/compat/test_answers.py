"""Each release's verifier against the other's server."""

import pytest

from tests.compat.releases import NEW, OLD, assert_extends

pytestmark = pytest.mark.compat

QUESTIONS = {
    "words": ("search", "reservoir -pipes OR minutes"),
    "paper": ("search", "reservoir lead", "--scheme", "paper"),
    "phrase": ("search", '"safe to drink"', "--snapshot", 1),
    "absence": ("search", "arsenic", "--at", "2999-01-01"),
    "page": ("page", "{site}/report"),
    "history": ("history", "{site}/minutes"),
    "diff": ("diff", 1, 2),
    "coverage": ("coverage",),
    "snapshots": ("snapshots",),
}
POLICY = """
[[rule]]
query = '"holds lead"'
must = "be empty"

[[rule]]
query = "title:home"
must = "not change"
since = 1

[coverage]
min_pages = 2
"""


def ask(release, server, folders, state, name, *more):
    command, *arguments = (str(part).format(site=folders.site) for part in QUESTIONS[name])
    return release.verify(command, server, *arguments, "--key", folders.key, "--state", state, *more)


@pytest.mark.parametrize("name", QUESTIONS)
def test_old_snapshots_get_the_same_answer_from_every_pairing(folders, servers, tmp_path, name):
    expected = ask(OLD, servers.old, folders, tmp_path, name)
    assert expected["verified"]
    assert ask(OLD, servers.new, folders, tmp_path, name) == expected
    for server in (servers.old, servers.new):
        assert_extends(ask(NEW, server, folders, tmp_path, name), expected)


@pytest.mark.parametrize("name", QUESTIONS)
def test_both_verifiers_agree_on_a_log_that_the_new_crawler_extended(folders, servers, tmp_path, name):
    expected = ask(OLD, servers.extended, folders, tmp_path, name)
    assert expected["verified"]
    assert_extends(ask(NEW, servers.extended, folders, tmp_path, name), expected)


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name != "snapshots"])
def test_evidence_about_old_snapshots_passes_between_the_releases(folders, servers, tmp_path, name):
    saved = tmp_path / "evidence.json"
    for writer in (OLD, NEW):
        ask(writer, servers.old, folders, tmp_path, name, "--save", saved)
        old, new = (reader.verify("check", saved, "--key", folders.key) for reader in (OLD, NEW))
        assert old["verified"]
        assert_extends(new, old)


def test_an_old_state_folder_still_stops_a_rollback(folders, servers, tmp_path):
    ask(OLD, servers.extended, folders, tmp_path, "words")
    refused = NEW.verify("coverage", servers.old, "--key", folders.key, "--state", tmp_path, expect=1)
    assert "rollback" in refused["reason"]


def test_an_old_policy_and_its_last_look_carry_on(folders, servers, tmp_path):
    (tmp_path / "policy.toml").write_text(POLICY)
    options = ("--key", folders.key, "--state", tmp_path / "state", "--evidence", tmp_path / "evidence")
    for release, server in ((OLD, servers.old), (NEW, servers.extended)):
        watched = release.verify("watch", server, tmp_path / "policy.toml", *options, expect=4)
        assert [rule["holds"] for rule in watched["rules"]] == [False, True, True]
