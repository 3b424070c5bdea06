"""Each release's verifier against each release's server, with their evidence and their state."""

from contextlib import ExitStack

import pytest

from tests.compat.releases import EARLIER, FIRST, NEW, SECOND, assert_extends

pytestmark = pytest.mark.compat

QUESTIONS = {
    "words": ("search", "reservoir -pipes OR minutes"),
    "paper": ("search", "reservoir lead", "--scheme", "paper"),
    "phrase": ("search", '"safe to drink"', "--snapshot", 1, "--scheme", "compact"),
    "absence": ("search", "arsenic", "--at", "2999-01-01"),
    "page": ("page", "{site}/report"),
    "history": ("history", "{site}/minutes"),
    "diff": ("diff", 1, 2),
    "coverage": ("coverage",),
    "snapshots": ("snapshots",),
}
# Release 1 could not ask these.
LATER_QUESTIONS = {
    "best": ("search", "reserv*", "--top", 2),
    "near": ("search", "water NEAR/2 lead"),
    "when": ("when", '"safe to drink"', "--to", "2999-01-01"),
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
    command, *arguments = (
        str(part).format(site=folders.site) for part in (QUESTIONS | LATER_QUESTIONS)[name]
    )
    return release.verify(command, server, *arguments, "--key", folders.key, "--state", state, *more)


@pytest.fixture(scope="module")
def mirrors(folders, tmp_path_factory):
    """Each earlier release's server, on its import of the log that today's crawler extended."""
    work = tmp_path_factory.mktemp("mirrors")
    with ExitStack() as stack:
        urls = {}
        for release, version in ((FIRST, 1), (SECOND, 2)):
            bundle, mirror = work / f"{version}.bundle", work / release.name
            NEW.run("authcrawl", "export", "--dir", folders.extended, "-o", bundle, "--format", version)
            release.run("authcrawl-server", "import", bundle, "--dir", mirror, "--key", folders.key)
            urls[release] = stack.enter_context(release.serving(mirror))
        yield urls


@pytest.mark.parametrize("name", QUESTIONS)
def test_old_snapshots_get_the_same_answer_from_every_pairing(folders, servers, tmp_path, name):
    expected = ask(folders.maker, servers.old, folders, tmp_path, name)
    assert expected["verified"]
    assert ask(folders.maker, servers.new, folders, tmp_path, name) == expected
    for server in (servers.old, servers.new):
        assert_extends(ask(NEW, server, folders, tmp_path, name), expected)


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_pairing_agrees_on_a_log_that_the_new_crawler_extended(
    folders, servers, mirrors, tmp_path, name
):
    for server in (servers.extended, mirrors[folders.maker]):
        first, second, new = (ask(each, server, folders, tmp_path, name) for each in (*EARLIER, NEW))
        assert first["verified"]
        # Release 2 counts a page that is read anew and has other bytes as changed. The counts need captures.
        if name == "snapshots" and server != mirrors[FIRST]:
            upgrade = new["snapshots"][2]
            assert (upgrade["changed"], upgrade["reread"]) == (1, 1)
            upgrade |= {"changed": 2, "reread": 0}
        assert_extends(new, second)
        assert_extends(new, first)


@pytest.mark.parametrize("name", LATER_QUESTIONS)
def test_the_questions_of_release_2_and_their_evidence(folders, servers, mirrors, tmp_path, name):
    saved = tmp_path / "evidence.json"
    expected = ask(SECOND, mirrors[SECOND], folders, tmp_path, name)
    assert expected["verified"]
    for asker, reader in ((SECOND, NEW), (NEW, SECOND)):
        assert_extends(ask(asker, servers.extended, folders, tmp_path, name, "--save", saved), expected)
        assert reader.verify("check", saved, "--key", folders.key)["snapshot"] == expected["snapshot"]


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name != "snapshots"])
def test_evidence_about_old_snapshots_passes_between_the_releases(folders, servers, tmp_path, name):
    saved, releases = tmp_path / "evidence.json", (folders.maker, NEW)
    for writer in releases:
        ask(writer, servers.old, folders, tmp_path, name, "--save", saved)
        old, new = (reader.verify("check", saved, "--key", folders.key) for reader in releases)
        assert old["verified"]
        assert_extends(new, old)


def test_a_report_of_release_2_checks(folders, servers, tmp_path):
    ask(SECOND, servers.old, folders, tmp_path, "words", "--report", tmp_path / "report.html")
    assert NEW.verify("check", tmp_path / "report.html", "--key", folders.key)["count"] == 3


def test_an_old_state_folder_still_stops_a_rollback(folders, servers, tmp_path):
    ask(folders.maker, servers.extended, folders, tmp_path, "words")
    refused = NEW.verify("coverage", servers.old, "--key", folders.key, "--state", tmp_path, expect=1)
    assert "rollback" in refused["reason"]


def test_an_old_policy_and_its_last_look_carry_on(folders, servers, tmp_path):
    (tmp_path / "policy.toml").write_text(POLICY)
    options = ("--key", folders.key, "--state", tmp_path / "state", "--evidence", tmp_path / "evidence")
    for release, server in ((folders.maker, servers.old), (NEW, servers.extended)):
        watched = release.verify("watch", server, tmp_path / "policy.toml", *options, expect=4)
        assert [rule["holds"] for rule in watched["rules"]] == [False, True, True]
