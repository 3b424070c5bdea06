"""`fsck` passes a sound store, and names each kind of damage."""

import shutil
import sqlite3
import zlib
from contextlib import closing

import pytest

from authcrawl.index import accumulators
from authcrawl.index.observations import Missed
from authcrawl.signing import sealing
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.records import hash_body, hash_text
from tests.support.collection import BASE, TextReader, as_html, faults, seal
from tests.support.commands import run

WALL = b"Back soon"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    directory = tmp_path_factory.mktemp("sound")
    seal(directory, {f"p{n}": f"Page {n}\nshared own{n}" for n in range(30)})
    walled = Missed(BASE + "p2", Outcome.FAILED, status=503, body=WALL)
    seal(directory, {"p0": "Page 0\nedited", "p1": None, "p2": walled})
    return directory


def damage(sound, directory, statement, *parameters):
    shutil.copytree(sound, directory, dirs_exist_ok=True)
    with closing(sqlite3.connect(directory / "store.sqlite")) as connection, connection:
        assert connection.execute(statement, parameters).rowcount


def test_a_sound_store_is_clean_with_or_without_the_key(sound, tmp_path):
    assert run("authcrawl", "fsck", "--dir", sound).stdout.startswith("Clean")
    shutil.copytree(sound, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("secret.key"))
    assert "without the secret key" in run("authcrawl", "fsck", "--dir", tmp_path).stdout


def test_a_digest_that_hides_a_change_of_marks_is_a_fault(tmp_path, monkeypatch):
    seal(tmp_path, {"a": "A\ntext", "b": "B\ntext"})
    monkeypatch.setattr(sealing, "has_same_marks", lambda *_: True)
    seal(tmp_path, {"a": Outcome.FAILED})
    assert "snapshot 2: the digest says that no URL's mark" in faults(tmp_path)


EMPTY = zlib.compress(b"")
OLD_TEXT = "Page 0\nshared own0"
SET_BLOB = "UPDATE blobs SET data = ? WHERE hash = ?"


@pytest.mark.parametrize(
    ("named", "statement"),
    [
        ("term 'own5'", ("DELETE FROM postings WHERE term = ?", b"own5")),
        ("term 'shared'", ("UPDATE postings SET bucket = 1 WHERE term = ?", b"shared")),
        ("/p0: a page's text does not have", (SET_BLOB, zlib.compress(b"forged"), hash_text(OLD_TEXT))),
        (
            "/p0: a page's body does not have",
            (SET_BLOB, zlib.compress(b"forged"), hash_body(as_html(OLD_TEXT))),
        ),
        ("/p0: a page's text cannot be read", (SET_BLOB, b"junk", hash_text(OLD_TEXT))),
        ("snapshot 2: the versions", ("UPDATE versions SET died = NULL",)),
        ("stored length", ("UPDATE versions SET token_count = 0 WHERE id = 3",)),
        ("is missing from the store", ("DELETE FROM nodes WHERE length(id) > 5",)),
        ("has another hash", ("UPDATE nodes SET data = x'' WHERE length(id) > 5",)),
        ("not the signed one", ("UPDATE nodes SET data = x'' WHERE id = ?", b"\0\0\0\2t")),
        ("root of the captures tree", ("UPDATE nodes SET data = ? WHERE id = ?", EMPTY, b"\0\0\0\2c")),
        ("captures: those of snapshot 2 are missing", ("DELETE FROM nodes WHERE id = ?", b"\0\0\0\2c")),
        ("/p2: a page's body does not have", (SET_BLOB, zlib.compress(b"forged"), hash_body(WALL))),
        ("/p2: a page's body is not in the store", ("DELETE FROM blobs WHERE hash = ?", hash_body(WALL))),
        ("postings: those of snapshot 1 are missing", ("DELETE FROM segments",)),
        ("postings: ", ("UPDATE segments SET data = x'00' WHERE id = (SELECT max(id) FROM segments)",)),
        ("powers 0 to 63", ("UPDATE powers SET g1 = zeroblob(length(g1))",)),
        (
            "digest of snapshot 1 does not have",
            ("UPDATE snapshots SET digest = CAST(digest || ' ' AS BLOB) WHERE number = 1",),
        ),
        ("digest of snapshot 2 does not have", ("UPDATE snapshots SET leaf_hash = x'00' WHERE number = 2",)),
        ("snapshot 1 is missing", ("DELETE FROM snapshots WHERE number = 1",)),
        ("published checkpoint", ("DELETE FROM snapshots WHERE number = 2",)),
    ],
)
def test_damage_is_named(sound, tmp_path, named, statement):
    damage(sound, tmp_path, *statement)
    assert named in faults(tmp_path)


def test_the_command_fails_on_damage(sound, tmp_path):
    damage(sound, tmp_path, "DELETE FROM postings WHERE term = ?", b"own5")
    done = run("authcrawl", "fsck", "--dir", tmp_path, expect=1)
    assert "own5" in done.stdout
    assert "damaged" in done.stderr


def test_what_a_faulty_crawler_signed_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as faulty:
        faulty.setattr(
            accumulators.Accumulators,
            "_raise",
            lambda *_: accumulators.g1_table().times(7).to_compressed_bytes(),
        )
        faulty.setattr(
            TextReader,
            "read",
            lambda self, document, read=TextReader.read: read(
                self, type(document)(document.url, as_html("kept"), "text/html")
            ),
        )
        seal(tmp_path, {"a": "kept lost"})
    found = faults(tmp_path)
    assert "accumulator or count of the term 'kept'" in found
    assert "body of https://example.org/a does not give its record" in found
