"""Three witnesses on loopback, and a quorum of two."""

import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from starlette.testclient import TestClient

from authcrawl.collection import Collection
from authcrawl_protocol.times import encode_time
from authcrawl_verifier import Rejected, UsageError, Verifier, check_evidence
from authcrawl_verifier.web_view.app import create_app
from tests.support.collection import BASE, seal
from tests.support.commands import serving
from tests.support.proxy import on, proxied
from tests.support.witness import Witness


@pytest.fixture(scope="module")
def witnessed(tmp_path_factory):
    """Of four checkpoints, a and b signed the second, and b and c the third. `fork` splits off after 1."""
    folder, fork = tmp_path_factory.mktemp("witnessed"), tmp_path_factory.mktemp("fork")
    seal(folder, {"a": "one"})
    shutil.copytree(folder, fork, dirs_exist_ok=True)
    key = folder / "public.key"
    with ExitStack() as stack:
        witnesses = [stack.enter_context(Witness(f"example.net/{name}", key.read_text())) for name in "abc"]

        def extend(directory, text, down):
            seal(directory, {"a": text})
            for witness in witnesses:
                witness.is_down = witness is down
            with Collection.open(directory) as collection:
                return collection.endorse("", [witness.flag for witness in witnesses])

        extend(folder, "two", witnesses[2])
        extend(folder, "three", witnesses[0])
        seal(folder, {"a": "four"})
        seal(fork, {"a": "forged"})
        refusals = extend(fork, "forged again", None)
        proxy = stack.enter_context(proxied(stack.enter_context(serving(folder, "--workers", 1))))
        keys = [witness.key.encode() for witness in witnesses]
        yield SimpleNamespace(key=key, proxy=proxy, keys=keys, fork=fork, refusals=refusals)


@pytest.fixture
def asking(witnessed):
    witnessed.proxy.cheat = lambda *_: None
    with Verifier(witnessed.proxy.url, witnessed.key, witnesses=witnessed.keys, quorum=2) as verifier:
        yield verifier


def witness_names(answer):
    return sorted(each.by[-1] for each in answer.snapshot.witnesses)


def test_s7_one_that_is_down_stops_nothing_and_a_later_checkpoint_counts(witnessed, asking):
    answers = [asking.coverage(snapshot=number) for number in (1, 2, 3)]
    assert list(map(witness_names, answers)) == [["b", "c"], ["a", "b"], ["b", "c"]]
    assert answers[0].snapshot.cosignatures == ()
    saved = check_evidence(answers[0].evidence(), witnessed.key, witnesses=witnessed.keys, quorum=2)
    assert saved == answers[0]


def test_s7_an_earlier_checkpoint_does_not_count(witnessed, asking):
    for ask in (asking.coverage, asking.snapshots, lambda: asking.diff(4, 1), lambda: asking.when("one")):
        with pytest.raises(Rejected, match=r"snapshot 4 is witnessed by 0 .* quorum of 2"):
            ask()
    third = witnessed.proxy.honest("/v1/log/4/attestations/3")
    witnessed.proxy.cheat = on("/attestations/4", lambda _: third)
    with pytest.raises(Rejected, match="for snapshot 3, not 4"):
        asking.coverage()


def test_s7_a_date_is_settled_only_by_a_next_snapshot_that_is_witnessed(witnessed, asking):
    second, third = (snapshot.sealed for snapshot in asking.snapshots(first=2, last=3))
    assert asking.coverage(at=second).snapshot.number == 2
    with pytest.raises(Rejected, match="snapshot 4 is witnessed by 0"):
        asking.coverage(at=third)


def test_s7_the_web_view_settles_a_date_as_the_commands_do(witnessed, asking):
    view = TestClient(create_app(asking, "server"), "http://127.0.0.1")
    second, third = (encode_time(snapshot.sealed) for snapshot in asking.snapshots(first=2, last=3))
    for screen in ("/diff?old=1", f"/compare?old=1&url={BASE}a"):
        assert view.get(f"{screen}&new={second}").status_code == 200
        # Snapshot 3 is witnessed, but only the unwitnessed 4 says that no other was sealed by then.
        refused = view.get(f"{screen}&new={third}")
        assert (refused.status_code, "snapshot 4 is witnessed by 0" in refused.text) == (502, True)
    assert view.get("/").status_code == 502


def test_s7_the_quorum_is_by_default_all_and_no_witness_counts_twice(witnessed, asking):
    everyone = Verifier(witnessed.proxy.url, witnessed.key, witnesses=witnessed.keys)
    assert witness_names(everyone.coverage(snapshot=2)) == ["a", "b", "c"]
    with pytest.raises(Rejected, match=r"by 2 .* no cosignature from example\.net/a"):
        everyone.coverage(snapshot=3)

    def only_b(reply):
        lines = reply["checkpoint"].splitlines(keepends=True)
        reply["checkpoint"] = "".join(line for line in lines if "net/a " not in line and "net/c " not in line)

    witnessed.proxy.cheat = on("/attestations", only_b)
    with pytest.raises(Rejected, match="witnessed by 1 "):
        asking.coverage(snapshot=1)


def test_s7_a_fork_is_refused_by_the_witnesses_and_then_by_the_verifier(witnessed):
    assert len(witnessed.refusals) == 3
    true = witnessed.proxy.honest("/v1/log/4/attestations/3")["checkpoint"]

    def borrowing_lines(reply):
        reply["checkpoint"] += "".join(
            line for line in true.splitlines(keepends=True) if "example.net/" in line
        )

    with serving(witnessed.fork, "--workers", 1) as url, proxied(url) as proxy:
        verifier = Verifier(proxy.url, witnessed.key, witnesses=witnessed.keys, quorum=2)
        for change, rejection in (
            (lambda _: None, "witnessed by 0"),
            (lambda reply: reply.update(checkpoint=true), "fork"),
            (borrowing_lines, "cosignature by .* is not valid"),
        ):
            proxy.cheat = on("/attestations", change)
            with pytest.raises(Rejected, match=rejection):
                verifier.search("forged")


def test_keys_and_quorums_that_would_mislead_are_refused(witnessed):
    first = witnessed.keys[0]
    for options, message in (
        ({"witnesses": [first, first]}, "given twice"),
        ({"witnesses": [first], "cosigners": [first]}, "independent"),
        ({"witnesses": [first], "quorum": 2}, "from 1 to"),
        ({"witnesses": [first], "quorum": 0}, "from 1 to"),
        ({"quorum": 1}, "which is 0"),
    ):
        with pytest.raises(UsageError, match=message):
            Verifier(witnessed.proxy.url, witnessed.key, **options)
