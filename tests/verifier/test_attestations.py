"""Owners' cosignatures and authorities' time stamps, from the commands that make them to `check`."""

import shutil
from types import SimpleNamespace

import pytest
from starlette.testclient import TestClient

from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier.core.procedures.snapshots import snapshots
from authcrawl_verifier.presentation.as_text import log_lines
from authcrawl_verifier.web_view.app import create_app
from tests.support.authority import Authority
from tests.support.calling import call
from tests.support.collection import BASE, seal
from tests.support.commands import run, serving, verify
from tests.support.proxy import on, proxied


@pytest.fixture(scope="module")
def attested(tmp_path_factory):
    """Three snapshots on an importing server: the first cosigned, the first two stamped afterwards."""
    folder = tmp_path_factory.mktemp("attested")
    crawler, mirror, owner = folder / "crawler", folder / "mirror", folder / "owner.key"
    key = crawler / "public.key"

    def send(since):
        run("authcrawl", "export", "--dir", crawler, "--since", since, "-o", folder / "bundle")
        run("authcrawl-server", "import", folder / "bundle", "--dir", mirror, "--key", key)

    seal(crawler, {"a": "one"})
    seal(crawler, {"a": "two"})
    send(0)
    with Authority() as tsa, serving(mirror) as url, proxied(url) as proxy:
        run("authcrawl-verify", "keygen", "example.org/owner", "-o", owner)
        cosign = ("cosign", url, "--key", key, "--state", folder / "state", "--owner-key", owner)
        run("authcrawl-verify", *cosign, "--snapshot", 1, "-o", folder / "cosigned")
        run("authcrawl", "attach", folder / "cosigned", "--dir", crawler, "--cosigner", f"{owner}.pub")
        tsa.down = True
        assert "503" in run("authcrawl", "stamp", "--dir", crawler, "--tsa", tsa.url, expect=1).stderr
        tsa.down = False
        assert "1, 2" in run("authcrawl", "stamp", "--dir", crawler, "--tsa", tsa.url).stdout
        seal(crawler, {"a": "three"})
        send(2)
        yield SimpleNamespace(
            folder=folder, crawler=crawler, key=key, url=url, proxy=proxy, tsa=tsa, owner=f"{owner}.pub"
        )


def test_evidence_carries_attestations_that_were_not_required_when_it_was_saved(attested, tmp_path):
    saved, trust = tmp_path / "evidence.json", ("--key", attested.key)
    plain = verify("search", attested.url, "one", *trust, "--snapshot", 1, "--save", saved)
    assert (plain["stamp"], plain["cosignatures"]) == (None, [])
    strict = (*trust, "--cosigner", attested.owner, "--tsa-root", attested.tsa.root)
    shown = run("authcrawl-verify", "check", saved, *strict).stdout
    assert "by the crawler's own clock" in shown
    assert "says the time-stamp authority" in shown
    assert "by example.org/owner" in shown
    assert (attested.crawler / "public/stamps/1-1.tsr").exists()


def test_s6_each_snapshot_needs_its_own_cosignature(attested):
    verifier = Verifier(attested.url, attested.key, cosigners=[attested.owner])
    assert verifier.search("one", snapshot=1).snapshot.cosignatures[0].by == "example.org/owner"
    for ask in (lambda: verifier.search("three"), lambda: verifier.diff(2, 1), lambda: verifier.diff(1, 2)):
        with pytest.raises(Rejected, match=r"not cosigned by example\.org/owner"):
            ask()


@pytest.mark.parametrize(
    "ask",
    [
        lambda verifier: verifier.page(BASE + "a"),
        lambda verifier: verifier.history(BASE + "a"),
        lambda verifier: verifier.when("one"),
        lambda verifier: verifier.coverage(),
        lambda verifier: verifier.snapshots(),
        lambda verifier: verifier.snapshots(counts=True, first=3),
    ],
)
def test_s6_every_question_needs_the_cosignature_and_the_stamp(attested, ask):
    for trust, rejection in (
        ({"cosigners": [attested.owner]}, "not cosigned"),
        ({"tsa_root": attested.tsa.root}, "no time stamp"),
    ):
        with (
            Verifier(attested.url, attested.key, **trust) as verifier,
            pytest.raises(Rejected, match=rejection),
        ):
            ask(verifier)


def test_s6_a_list_of_snapshots_has_the_attestations_of_its_last(attested):
    listing = ("authcrawl-verify", "snapshots", attested.url, "--key", attested.key)
    assert "not cosigned" in call(*listing, "--cosigner", attested.owner, expect=1).stderr
    with Verifier(attested.url, attested.key, tsa_root=attested.tsa.root) as verifier:
        log = snapshots(verifier._begin, counts=True, last=2)
    assert [bool(each.stamp) for each in log.snapshots] == [False, True]
    assert "says the time-stamp authority" in list(log_lines(log))[-1]


def test_s6_the_web_view_leads_to_a_cosigned_snapshot_and_verifies_no_other(attested):
    with Verifier(attested.url, attested.key, cosigners=[attested.owner]) as verifier:
        view = TestClient(create_app(verifier, "server"), "http://127.0.0.1")
        assert '"dates": {"1": ' in view.get("/").text
        paths = ("/?q=one&snapshot=1", "/?q=three", "/snapshots", "/diff")
        assert [view.get(path).status_code for path in paths] == [200, 502, 502, 502]


def test_s6_another_snapshots_attestations_do_not_count(attested):
    proxy = attested.proxy
    first = proxy.honest("/v1/log/3/attestations/1")
    proxy.cheat = on("/attestations", lambda _: first)
    with pytest.raises(Rejected, match="for snapshot 1, not 2"):
        Verifier(proxy.url, attested.key, cosigners=[attested.owner]).search("two", snapshot=2)
    proxy.cheat = on("/attestations", lambda reply: reply.update(stamps=first["stamps"]))
    with pytest.raises(Rejected, match="for another checkpoint"):
        Verifier(proxy.url, attested.key, tsa_root=attested.tsa.root).search("two", snapshot=2)


def test_s6_attestations_on_a_fork_do_not_count(attested, tmp_path):
    shutil.copy(attested.crawler / "secret.key", tmp_path)
    seal(tmp_path, {"a": "harmless"})
    proxy = attested.proxy
    forked = (tmp_path / "public/checkpoint").read_text()
    proxy.cheat = on("/attestations", lambda reply: reply.update(checkpoint=forked))
    with pytest.raises(Rejected, match="not shown to continue the attested checkpoint"):
        Verifier(proxy.url, attested.key, cosigners=[attested.owner]).search("one", snapshot=1)


def test_s6_a_stamp_must_exist_and_lead_to_the_auditors_root(attested):
    verifier = Verifier(attested.url, attested.key, tsa_root=attested.tsa.root)
    stamped = verifier.search("two", snapshot=2)
    assert abs((stamped.snapshot.stamp.time - stamped.snapshot.sealed).total_seconds()) < 600
    with pytest.raises(Rejected, match="has no time stamp"):
        verifier.search("three")
    with Authority() as other, pytest.raises(Rejected, match="under the given root"):
        check_evidence(stamped.evidence(), attested.key, tsa_root=other.root)


def test_the_crawler_attaches_only_a_true_cosignature(attested, tmp_path):
    uncosigned = attested.crawler / "public/checkpoints/2"
    failure = run(
        "authcrawl", "attach", uncosigned, "--dir", attested.crawler, "--cosigner", attested.owner, expect=1
    )
    assert "not cosigned" in failure.stderr
