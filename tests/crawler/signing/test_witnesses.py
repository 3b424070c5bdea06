"""The crawler's side of C2SP tlog-witness."""

import shutil

import pytest

from authcrawl.collection import Collection
from authcrawl.signing.witnesses import WitnessAddress
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.cosignatures import check_cosignature
from authcrawl_protocol.log.notes import split_note
from tests.support.collection import latest_digest, seal
from tests.support.sites import Reply
from tests.support.witness import Witness


@pytest.fixture
def folder(tmp_path):
    seal(tmp_path / "log", {"a": "one"})
    return tmp_path / "log"


@pytest.fixture
def witness(folder):
    with Witness("witness.example/one", (folder / "public.key").read_text()) as running:
        yield running


def submit(folder, *flags):
    with Collection.open(folder) as collection:
        return collection.witness(list(map(WitnessAddress.parse, flags)))


def signers(folder, name="checkpoint"):
    return {line.name for line in split_note((folder / "public" / name).read_bytes())[1]}


def test_each_checkpoint_is_cosigned_once_and_published(folder, witness):
    for number in (1, 2, 3):
        assert submit(folder, witness.flag) == submit(folder, witness.flag) == []
        for name in ("checkpoint", f"checkpoints/{number}"):
            assert check_cosignature((folder / "public" / name).read_bytes(), witness.key)
        seal(folder, {"a": f"version {number}"})
    assert witness.statuses == [200, 200, 200]


def test_a_witness_that_was_down_stops_no_other_and_is_caught_up(folder, witness):
    with Witness("witness.example/two", (folder / "public.key").read_text()) as other:
        submit(folder, witness.flag, other.flag)
        witness.is_down = True
        for number in range(2, 5):
            seal(folder, {"a": f"version {number}"})
            with Collection.open(folder) as collection:
                (warning,) = collection.endorse("", [witness.flag, other.flag])
            assert "witness.example/one" in warning and "tries again" in warning
            assert signers(folder) == {latest_digest(folder).origin, other.key.name}
        witness.is_down = False
        assert submit(folder, witness.flag, other.flag) == []
    assert witness.statuses[-2:] == [409, 200]
    assert len(signers(folder)) == 3


def test_a_witness_that_others_move_on_meanwhile_is_no_fork(folder, witness, monkeypatch):
    first = (folder / "public" / "checkpoint").read_bytes()
    for text in ("two", "three"):
        seal(folder, {"a": text})
    add_checkpoint = witness.add_checkpoint

    def overtaken(request):
        reply = add_checkpoint(request)
        add_checkpoint(b"old 0\n\n" + first)
        return reply

    monkeypatch.setattr(witness, "add_checkpoint", overtaken)
    assert submit(folder, witness.flag) == []
    assert witness.statuses == [409, 409, 200]


def test_a_fork_and_an_old_copy_are_refused_and_named(folder, witness, tmp_path):
    fork = shutil.copytree(folder, tmp_path / "fork")
    seal(folder, {"a": "the truth"})
    submit(folder, witness.flag)
    assert "has seen 2 snapshots of this log, and the store has 1" in submit(fork, witness.flag)[0]
    for status in (409, 422):
        seal(fork, {"a": f"a lie {status}"})
        assert f"{status}: it has cosigned another history" in submit(fork, witness.flag)[0]
        assert witness.key.name not in signers(fork)


@pytest.mark.parametrize("refusal", [Reply("", 409), Reply("root mismatch\n", 409), Reply("", 422)])
def test_a_refusal_without_a_size_is_a_fork(folder, witness, site, refusal):
    def answer(request):
        asked = request.rfile.read(int(request.headers["Content-Length"]))
        return refusal if asked.startswith(b"old 1\n") else Reply("1\n", 409)

    site.pages["/add-checkpoint"] = answer
    (failure,) = submit(folder, f"{site.url}={witness.key.encode()}")
    assert f"{refusal.status}: it has cosigned another history" in failure


def test_a_witness_that_does_not_know_the_log_or_is_gone_is_named(folder):
    with Witness("witness.example/stranger") as stranger:
        assert "does not know this log" in submit(folder, stranger.flag)[0]
    (failure,) = submit(folder, stranger.flag.replace("//", "//user:hidden@", 1))
    assert "cannot reach the witness witness.example/stranger" in failure and "hidden" not in failure


def test_only_a_true_cosignature_by_the_given_key_is_kept(folder, witness, site):
    note = (folder / "public" / "checkpoint").read_bytes()
    line = witness.add_checkpoint(b"old 0\n\n" + note)[1]
    unknown = "— other.example AAAAAAAAAAAA\n".encode()
    forged = line[:-20] + (b"B" if line[-20:-19] == b"A" else b"A") + line[-19:]
    flag = f"{site.url}/={witness.key.encode()}"
    for reply in (b"", b"<h1>Welcome</h1>", unknown, forged, line + forged, Reply(b"many", status=409)):
        site.pages["/add-checkpoint"] = reply
        assert len(submit(folder, flag)) == 1
        assert (folder / "public" / "checkpoint").read_bytes() == note
    site.pages["/add-checkpoint"] = unknown + line
    assert submit(folder, flag) == []
    assert (folder / "public" / "checkpoint").read_bytes() == note + line


def test_an_address_takes_its_key_as_a_line_or_a_file(witness, tmp_path):
    (tmp_path / "witness.key").write_text(witness.key.encode())
    assert str(WitnessAddress.parse(f"{witness.url}/={tmp_path / 'witness.key'}")) == witness.flag
    for text in (witness.url, f"{witness.url}=", f"example.org={witness.key.encode()}", "http://a:hidden=k"):
        with pytest.raises(UsageError, match="URL=KEY"):
            WitnessAddress.parse(text)


def test_an_origin_names_only_a_new_log(tmp_path):
    with pytest.raises(UsageError, match="no space"):
        Collection.open(tmp_path / "log", create=True, origin="two words")
    assert not (tmp_path / "log").exists()
    for _ in range(2):
        with Collection.open(tmp_path / "log", create=True, origin="example.org/archive"):
            pass
    assert seal(tmp_path / "log", {"a": "one"}).digest.origin == "example.org/archive"
    with pytest.raises(UsageError, match=r"is named example\.org/archive"):
        Collection.open(tmp_path / "log", origin="example.org/other")
