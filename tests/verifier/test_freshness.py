"""Rollbacks, forks, expiry, and logs that only a careless crawler could have signed."""

import json
import shutil
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from authcrawl.signing.keys import load_keys
from authcrawl_protocol.log.merkle import MerkleLog, leaf_hash
from authcrawl_protocol.log.notes import Checkpoint, open_checkpoint, sign_note
from authcrawl_verifier import NoAnswer, Rejected, UsageError, Verifier, check_evidence
from tests.support.collection import BASE, full_crawl, seal
from tests.support.commands import serving
from tests.support.proxy import on


def offer(proxy, note):
    proxy.cheat = on("/checkpoint", lambda reply: {"checkpoint": note})


def signed(small_site, number):
    return (small_site.directory / "public" / "checkpoints" / str(number)).read_text()


def test_s2_a_newer_checkpoint_is_remembered_and_an_older_one_is_a_rollback(small_site, proxy, verifier):
    offer(proxy, signed(small_site, 1))
    assert verifier.search("sky").snapshot.number == 1
    offer(proxy, signed(small_site, 3))
    assert verifier.search("sky").snapshot.number == 3
    offer(proxy, signed(small_site, 2))
    with (
        Verifier(proxy.url, small_site.key) as later,
        pytest.raises(Rejected, match=r"rollback.* 2, but .* 3"),
    ):
        later.search("sky", snapshot=1)


def test_s2_a_fork_is_rejected_and_both_heads_are_kept(tmp_path):
    ours, theirs, state = tmp_path / "ours", tmp_path / "theirs", tmp_path / "state"
    seal(ours, {"a": "one"})
    shutil.copytree(ours, theirs)
    seal(ours, {"a": "two"})
    seal(theirs, {"a": "deux"})
    key = ours / "public.key"
    with serving(ours) as honest, serving(theirs) as forked:
        assert Verifier(honest, key, state=state).search("two").count == 1
        for size in (2, 3):
            with pytest.raises(Rejected, match="fork") as rejection:
                Verifier(forked, key, state=state).search("two")
            folder = tmp_path / str(rejection.value).rpartition(" kept in ")[2]
            heads = [
                open_checkpoint(path.read_bytes(), load_keys(ours).signer.verifier_key)
                for path in sorted(folder.iterdir())
            ]
            assert [head.size for head in heads] == [2, size]
            assert heads[0].root != heads[1].root
            seal(theirs, {"b": "more"})
        assert Verifier(honest, key, state=state).search("two").count == 1
        with pytest.raises(Rejected, match=r"fork.*crawler's own"):
            Verifier(forked, key, state=tmp_path / "new", checkpoint=ours / "public" / "checkpoint").search(
                "two"
            )


def test_s2_the_crawlers_own_checkpoint_exposes_a_withheld_snapshot(small_site, proxy, site, tmp_path):
    site.pages["/checkpoint"] = signed(small_site, 3)
    saved_on_windows = tmp_path / "checkpoint.txt"
    saved_on_windows.write_text(signed(small_site, 3), encoding="utf-16", newline="\r\n")
    offer(proxy, signed(small_site, 2))
    for source in (f"{site.url}/checkpoint", saved_on_windows):
        with pytest.raises(Rejected, match="crawler's own checkpoint is at 3"):
            Verifier(proxy.url, small_site.key, checkpoint=source).search("sky")
    assert (
        Verifier(small_site.url, small_site.key, checkpoint=small_site.directory / "public/checkpoints/1")
        .search("sky")
        .latest
    )
    with pytest.raises(NoAnswer, match="no checkpoint at the URL"):
        Verifier(small_site.url, small_site.key, checkpoint=f"{site.url}/missing").search("sky")
    site.pages["/checkpoint"] = signed(small_site, 3).replace("\n3\n", "\n4\n")
    with pytest.raises(Rejected, match="crawler's own channel"):
        Verifier(small_site.url, small_site.key, checkpoint=f"{site.url}/checkpoint").search("sky")


def test_s5_max_age_applies_only_to_claims_about_the_present(small_site):
    strict = Verifier(small_site.url, small_site.key, max_age=timedelta(milliseconds=1))
    for ask in (
        strict.coverage,
        lambda: strict.history(BASE + "a"),
        lambda: strict.coverage(at="2999-01-01"),
    ):
        with pytest.raises(Rejected, match="maximum age"):
            ask()
    assert strict.coverage(snapshot=3).snapshot.number == 3
    assert strict.coverage(at=strict.snapshots()[-1].sealed).snapshot.number == 3
    assert (
        Verifier(small_site.url, small_site.key, max_age=timedelta(days=1))
        .coverage(at="2999-01-01")
        .snapshot.number
        == 3
    )


def test_s5_an_expired_digest_is_not_the_latest_but_is_still_evidence(tmp_path):
    seal(tmp_path, {"a": "word"}, full_crawl(timedelta(milliseconds=1)))
    with serving(tmp_path) as url, Verifier(url, tmp_path / "public.key") as verifier:
        with pytest.raises(Rejected, match="snapshot 1 expired"):
            verifier.search("word")
        assert (
            check_evidence(verifier.search("word", snapshot=1).evidence(), tmp_path / "public.key").count == 1
        )
        seal(tmp_path, {"b": "word"})
        with pytest.raises(Rejected, match="snapshot 2 expired"):
            verifier.search("word")


def test_verifiers_can_share_one_state(small_site):
    with ThreadPoolExecutor(8) as threads:
        counts = threads.map(lambda _: Verifier(small_site.url, small_site.key).search("red").count, range(8))
        assert list(counts) == [3] * 8


def test_damaged_state_is_named_and_never_forgotten_silently(small_site, tmp_path):
    Verifier(small_site.url, small_site.key, state=tmp_path).snapshots()
    (head,) = tmp_path.glob("v1/keys/*/checkpoint")
    head.write_text("")
    with pytest.raises(UsageError, match="checkpoint is damaged"):
        Verifier(small_site.url, small_site.key, state=tmp_path).snapshots()
    with pytest.raises(UsageError, match="cannot keep state"):
        Verifier(small_site.url, small_site.key, state=head).snapshots()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"number": 2}, "another origin or number"),
        ({"origin": "example.org/other"}, "another origin or number"),
        ({"format": 2}, "format 2.*upgrade"),
        ({"analyzer": "future/9"}, "analyzer 'future/9'.*upgrade"),
        ({"sealed": "2030-02-30T00:00:00.000Z"}, "malformed time"),
        ({"sealed": "2030-01-01"}, "malformed time"),
        ({"sealed": "2999-01-01T00:00:00.000Z"}, "clock .* is wrong"),
        (None, "empty log"),
    ],
)
def test_s3_a_signed_digest_that_cannot_be_believed(small_site, site, change, message):
    digest = json.loads((small_site.directory / "public/digests/1.json").read_text())
    encoded = [json.dumps(digest | change)] if change else []
    log = MerkleLog(leaf_hash(each.encode()) for each in encoded)
    head = Checkpoint(digest["origin"], len(log), log.root(len(log)))
    note = sign_note(head.body(), load_keys(small_site.directory).signer).decode()
    site.pages["/v1/checkpoint"] = json.dumps({"checkpoint": note})
    entries = [{"digest": each, "inclusion": []} for each in encoded]
    site.pages["/v1/log/1/digests?first=1&count=1"] = json.dumps({"digests": entries})
    with pytest.raises(Rejected, match=message):
        Verifier(site.url, small_site.key).coverage()


def test_s2_a_head_that_another_verifier_saw_meanwhile_still_counts(small_site, proxy, verifier):
    def overtaken(_):
        Verifier(small_site.url, small_site.key).snapshots()
        return {"checkpoint": signed(small_site, 2)}

    proxy.cheat = on("/checkpoint", overtaken)
    with pytest.raises(Rejected, match="rollback"):
        verifier.snapshots()


def test_s2_a_false_consistency_proof_is_rejected(small_site, proxy, verifier):
    offer(proxy, signed(small_site, 1))
    verifier.snapshots()
    proxy.cheat = on("/consistency", lambda reply: {"consistency": [b64encode(bytes(32)).decode()] * 2})
    with pytest.raises(Rejected, match="not shown to continue"):
        verifier.snapshots()


def test_s3_a_false_digest_is_not_kept_for_the_next_question(proxy, verifier):
    proxy.cheat = on("/digests", lambda reply: reply["digests"][0].update(inclusion=[]))
    with pytest.raises(Rejected):
        verifier.coverage()
    proxy.cheat = lambda *_: None
    assert verifier.coverage().snapshot.number == 3
