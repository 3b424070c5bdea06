"""Release 1's programs, given snapshots with captures and postings, and today's verifier against them."""

import json
import re
import shutil
from types import SimpleNamespace

import pytest

from tests.compat.releases import FIRST, NEW, assert_extends
from tests.support.sites import Site, html

pytestmark = pytest.mark.compat

TOPICS = {"weirs": "slow the river", "sluices": "let the flood out", "locks": "lift the barges"}
PHRASE = '"lift the barges"'


@pytest.fixture(scope="module")
def canal(tmp_path_factory):
    """Today's crawler signs a site, then meets a wall. `mirror` is release 1's import of both snapshots."""
    work = tmp_path_factory.mktemp("canal")
    crawler, mirror, key = work / "crawler", work / "mirror", work / "crawler" / "public.key"
    with Site({"/": html("The canal trust. Visitor 8841", "Home", TOPICS)}) as site:
        site.pages |= {f"/{name}": html(f"Our {name} {job}.", name) for name, job in TOPICS.items()}
        flags = ("--strip-param", "boatid", "--ignore-text", r"Visitor \d+")
        NEW.run("authcrawl", "crawl", f"{site.url}/", "--dir", crawler, *flags)
        site.pages = dict.fromkeys(site.pages, html("We are dredging. Come back later.", "Closed"))
        NEW.run("authcrawl", "crawl", "--dir", crawler)
    for version, flags in ((1, ("--format", 1)), (2, ())):
        NEW.run("authcrawl", "export", "--dir", crawler, "-o", work / f"{version}.bundle", *flags)
    FIRST.run("authcrawl-server", "import", work / "1.bundle", "--dir", mirror, "--key", key)
    with FIRST.serving(mirror) as old, NEW.serving(crawler) as new:
        trust = ("--key", key, "--state", work / "state")
        yield SimpleNamespace(site=site.url, work=work, key=key, trust=trust, old=old, new=new)


def test_each_importer_refuses_the_bundle_that_it_would_misread(canal, tmp_path):
    into = ("--dir", tmp_path, "--key", canal.key)
    refused = FIRST.run("authcrawl-server", "import", canal.work / "2.bundle", *into, expect=1)
    assert re.search("version|format", refused.stderr)
    refused = NEW.run("authcrawl-server", "import", canal.work / "1.bundle", *into, expect=1)
    assert "captures" in refused.stderr


def test_the_old_verifier_gets_the_same_answers_from_either_server(canal):
    for question in (("search", PHRASE), ("search", "our -flood"), ("diff", 1, 2), ("coverage",)):
        command, *arguments = question
        old, new = (FIRST.verify(command, each, *arguments, *canal.trust) for each in (canal.old, canal.new))
        assert old["verified"]
        assert new == old


def test_the_old_verifier_shows_walls_stripped_parameters_and_ignored_text(canal):
    shown = FIRST.run("authcrawl-verify", "coverage", canal.new, *canal.trust).stdout
    for words in ("wall", "boatid", "Visitor"):
        assert words in shown


def test_a_phrase_falls_back_with_a_warning_where_the_postings_are_not_served(canal):
    answers = [NEW.verify("search", each, PHRASE, *canal.trust) for each in (canal.new, canal.old)]
    assert [answer["scheme"] for answer in answers] == ["postings", "compact"]
    assert [[hit["url"] for hit in answer["results"]] for answer in answers] == [[f"{canal.site}/locks"]] * 2
    assert [any("postings" in each for each in answer["warnings"]) for answer in answers] == [False, True]


def test_what_has_no_fallback_is_no_answer(canal, tmp_path):
    for command, *arguments in (
        ("search", "barges", "--top", 3),
        ("search", "barg*"),
        ("page", f"{canal.site}/locks", "--wall", tmp_path / "wall"),
    ):
        assert NEW.verify(command, canal.new, *arguments, *canal.trust)["verified"]
        NEW.run("authcrawl-verify", command, canal.old, *arguments, *canal.trust, expect=3)


def test_when_and_new_syntax_are_answered_through_the_old_routes(canal):
    for command, query in (("when", PHRASE), ("search", "locks NEAR/2 barges"), ("search", "barges?")):
        old, new = (NEW.verify(command, each, query, *canal.trust) for each in (canal.old, canal.new))
        found = "pages" if command == "when" else "results"
        assert [each["url"] for each in old[found]] == [each["url"] for each in new[found]] != []


@pytest.mark.parametrize(
    ("question", "version"),
    [
        (("search", "barges"), 1),
        (("search", PHRASE, "--scheme", "compact"), 1),
        (("search", PHRASE), 2),
        (("search", "locks NEAR/2 barges", "--scheme", "compact"), 2),
        (("when", "barges"), 2),
        (("page", "{site}/locks"), 1),
        (("page", "{site}/locks?boatid=7"), 2),
        (("history", "{site}/locks"), 1),
        (("diff", 1, 2), 1),
        (("coverage",), 1),
    ],
)
def test_evidence_is_version_1_exactly_when_release_1_checks_it(canal, tmp_path, question, version):
    command, *arguments = (str(part).format(site=canal.site) for part in question)
    saved = tmp_path / "evidence.json"
    answer = NEW.verify(command, canal.new, *arguments, *canal.trust, "--save", saved)
    assert json.loads(saved.read_text())["authcrawl_evidence"] == version
    checked = FIRST.run("authcrawl-verify", "check", saved, "--key", canal.key, "--json", expect=None)
    assert (checked.returncode == 0) == (version == 1)
    if version == 1:
        assert_extends(answer["coverage"], json.loads(checked.stdout)["coverage"])


def test_an_old_mirror_is_upgraded_by_a_whole_bundle(canal, tmp_path):
    mirror = shutil.copytree(canal.work / "mirror", tmp_path / "mirror")
    NEW.run("authcrawl-server", "import", canal.work / "2.bundle", "--dir", mirror, "--key", canal.key)
    NEW.run("authcrawl", "fsck", "--dir", mirror)
    with NEW.serving(mirror) as server:
        assert NEW.verify("search", server, "barg*", *canal.trust)["count"] == 1
