"""The page that `check --report` writes."""

import hashlib
import shlex

import pytest
from bs4 import BeautifulSoup

from authcrawl.collection import Collection
from authcrawl.signing.witnesses import WitnessAddress
from authcrawl_protocol.log.cosignatures import Cosigner, cosign
from authcrawl_verifier import Verifier, check_evidence
from authcrawl_verifier.core.procedures.snapshots import checkpoint_of
from authcrawl_verifier.presentation.report import render_report
from tests.support.authority import Authority
from tests.support.calling import call, call_json
from tests.support.collection import seal
from tests.support.commands import run, serving
from tests.support.witness import Witness
from tests.verifier.web_view.conftest import HOSTILE_PATH, HOSTILE_TITLE


@pytest.fixture(scope="module")
def verifier(crawled, tmp_path_factory):
    with Verifier(crawled.server, crawled.key, state=tmp_path_factory.mktemp("state")) as opened:
        yield opened


def words(page, selector):
    return " ".join(word for each in page.select(selector) for word in each.text.split())


def report_of(evidence, key):
    return BeautifulSoup(render_report(check_evidence(evidence, key)), "html.parser")


@pytest.mark.parametrize(
    ("ask", "question", "answer"),
    [
        (lambda v, _: v.search("lead"), "Searchlead", ["2 pages match", "An earlier copy"]),
        (
            lambda v, _: v.search("infants"),
            "infants",
            ["no page matches", "among the 28 that could be searched"],
        ),
        (lambda v, _: v.search("oddity", at="2999-01-01"), "oddity", [HOSTILE_TITLE]),
        (lambda v, site: v.page(site + HOSTILE_PATH, original=True), HOSTILE_PATH, ["<img", "OriginalSHA"]),
        (lambda v, site: v.page(f"{site}/warning"), "/warning", ["no text", "Gone"]),
        (lambda v, site: v.page(f"{site}/unknown"), "/unknown", ["did not know"]),
        (lambda v, site: v.history(f"{site}/report"), "/report", ["2 versions", "(snapshot 1)"]),
        (lambda v, _: v.diff(1, 2), "Fromsnapshot 1", ["1 removed", "exceeded the limit"]),
        (lambda v, _: v.diff(1, 2, texts=False), "Tosnapshot 2", ["does not hold the page's texts"]),
        (lambda v, _: v.when("infants"), "Fromsnapshot 1", ["Warning", "Last seen in snapshot 1"]),
        (lambda v, _: v.when("unheard"), "Fromsnapshot 1", ["no page matched", "in any of 2 snapshots from"]),
        (lambda v, _: v.coverage(), "Snapshot2", ["/minutes", "Stale since snapshot 2"]),
    ],
)
def test_a_report_of_each_kind_is_whole_and_self_contained(verifier, crawled, ask, question, answer):
    evidence = ask(verifier, crawled.site).evidence()
    page = report_of(evidence, crawled.key)
    assert question in words(page, ".verdict")
    for expected in answer:
        assert expected in words(page, "main")
    assert crawled.site.removeprefix("http://") in words(page, "h1") and " 20" in words(page, ".headline")
    assert "the crawler's own clock" in words(page, ".verdict")
    assert "No time stamp of an independent party was checked" in words(page, "#limits")
    assert "the crawler's, not the site's" in words(page, "#limits")
    for fact in (crawled.key.read_text().strip(), "1 stale", hashlib.sha256(evidence).hexdigest()):
        assert fact in words(page, "#technical")
    assert not page.select("script, link, img, iframe, [src], [onfocus]")
    assert all(link["href"].startswith(("#", "data:application/json;")) for link in page.select("a"))
    for unwanted in ("latest", "newest", "\u202e"):
        assert unwanted not in page.text.lower()
    assert (
        check_evidence(render_report(check_evidence(evidence, crawled.key)).encode(), crawled.key).evidence()
        == evidence
    )


def test_a_date_past_the_last_snapshot_claims_nothing_of_later_ones(verifier, crawled):
    first = verifier.snapshots()[0].sealed
    earlier, last = (
        report_of(verifier.coverage(at=at).evidence(), crawled.key) for at in (first, "2999-01-01")
    )
    assert "(the last by" in words(earlier, ".verdict") and "none after it" not in words(earlier, "#limits")
    assert "cannot show that there was none" in words(last, "#limits")


def test_attestations_are_told_apart_and_the_reports_own_command_runs(tmp_path):
    data, evidence = tmp_path / "data", tmp_path / "-it's here.json"
    seal(data, {"a": "Alpha"})
    (tmp_path / "public.key").write_bytes((data / "public.key").read_bytes())

    owner = Cosigner("example.org/owner", bytes(32))
    (tmp_path / "cosigner-1.pub").write_text(owner.key.encode())
    with Authority() as authority, serving(data) as server, Verifier(server, data / "public.key") as verifier:
        (tmp_path / "root.pem").write_bytes(authority.root.read_bytes())
        with Collection.open(data) as collection:
            collection.stamp(authority.url)
            collection.attach(cosign(checkpoint_of(verifier._begin, 1), owner, 1_700_000_000), owner.key)
        evidence.write_bytes(verifier.search("alpha").evidence())
    trust = ["--key", "public.key", "--cosigner", "cosigner-1.pub", "--tsa-root", "root.pem"]
    first = run("authcrawl-verify", "check", evidence, *trust, "--report", "report.html", cwd=tmp_path)
    page = BeautifulSoup((tmp_path / "report.html").read_text(), "html.parser")
    assert "Attestedsnapshot 1 existed by" in words(page, ".verdict")
    assert "No time stamp" not in words(page, "#limits")
    assert "Cosignedsnapshot 1, by example.org/owner, dated 2023-11-14" in words(page, ".verdict")
    assert evidence.name not in words(page, "main")
    evidence.rename(tmp_path / page.select_one("#evidence")["download"])
    assert run(*shlex.split(page.select_one("#technical pre").text), cwd=tmp_path).stdout == first.stdout


def test_witnesses_are_told_from_the_owner_in_every_form(tmp_path):
    seal(tmp_path, {"a": "Alpha"})
    log_key = (tmp_path / "public.key").read_text()
    absent = Witness("example.net/absent", log_key)
    with Witness("example.net/present", log_key) as present, Collection.open(tmp_path) as collection:
        assert collection.witness([WitnessAddress(present.url, present.key)]) == []
    trust = ("--witness", present.key.encode(), "--witness", absent.key.encode())
    question = ("authcrawl", "search", "alpha", "--dir", tmp_path, *trust)
    assert "quorum of 2" in call(*question, expect=1).stderr
    shown = call(*question, "--quorum", 1, "--report", tmp_path / "report").stdout
    assert "Witnessed snapshot 1, by example.net/present" in shown and "Cosigned" not in shown
    page = BeautifulSoup((tmp_path / "report").read_text(), "html.parser")
    assert "Witnessedsnapshot 1, by example.net/present" in words(page, ".verdict")
    check = ("authcrawl-verify", "check", tmp_path / "report", "--key", tmp_path / "public.key", *trust)
    checked = call_json(*check, "--quorum", 1)
    assert ([each["by"] for each in checked["witnesses"]], checked["warnings"]) == (
        ["example.net/present"],
        [],
    )
