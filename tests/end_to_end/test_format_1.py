"""What users stored with format version 1 opens, extends and verifies. Never regenerate these files."""

import shutil
from pathlib import Path

import pytest

from authcrawl.options.loading import load_options
from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier.cli.owner_keys import load_owner_key
from tests.support.commands import run, serving
from tests.support.proxy import on, proxied

V1 = Path(__file__).parent.parent / "fixtures" / "v1"
KEY = V1 / "crawler" / "public.key"


def names(items):
    return sorted(item.url.rpartition("/")[2] for item in items)


@pytest.mark.parametrize(
    ("name", "read", "expected"),
    [
        ("search-compact", lambda answer: names(answer.results), ["minutes", "notes.txt", "report"]),
        ("search-paper", lambda answer: names(answer.results), ["minutes", "report"]),
        ("search-phrase", lambda answer: (answer.snapshot.number, names(answer.results)), (1, ["report"])),
        ("search-absence", lambda answer: (answer.snapshot.number, answer.count), (2, 0)),
        (
            "page",
            lambda answer: (answer.text, b"<title>" in answer.original),
            ("Report\nThe reservoir water holds lead.", True),
        ),
        ("history", lambda answer: [period.first.number for period in answer.periods], [1, 2]),
        ("diff", lambda answer: [change.kind for change in answer.changes], ["status", "changed"]),
        ("coverage", lambda answer: names(answer.pages), ["minutes", "missing", "moved"]),
    ],
)
def test_evidence_verifies_with_its_time_stamp(name, read, expected):
    answer = check_evidence(V1 / "evidence" / f"{name}.json", KEY, tsa_root=V1 / "stamp-root.pem")
    assert read(answer) == expected
    assert answer.snapshot.stamp


def test_the_owners_key_opens_and_its_cosignature_verifies():
    owner = load_owner_key(V1 / "owner.key", "fixture").key.encode()
    assert check_evidence(V1 / "evidence/page.json", KEY, cosigners=[owner]).snapshot.cosignatures


def test_the_store_opens_extends_and_answers_for_old_and_new(tmp_path):
    crawler, state = (shutil.copytree(V1 / name, tmp_path / name) for name in ("crawler", "state"))
    (tmp_path / "letter.txt").write_text("A letter about the reservoir")
    assert load_options(crawler).seeds
    run("authcrawl", "add", tmp_path / "letter.txt", "--dir", crawler, "--accept-clock")
    run("authcrawl", "fsck", "--dir", crawler)
    with serving(crawler) as url, proxied(url) as proxy:
        proxy.cheat = on(
            "/checkpoint", lambda _: {"checkpoint": (crawler / "public/checkpoints/1").read_text()}
        )
        with pytest.raises(Rejected, match="rollback"):
            Verifier(proxy.url, KEY, state=state).snapshots()
        verifier = Verifier(url, KEY, state=state)
        assert [verifier.search("reservoir", snapshot=number).count for number in (1, 2, 3)] == [3, 3, 4]
        assert names(verifier.search("misa 東", snapshot=1, scheme="paper").results) == ["notes.txt"]


def test_the_bundles_import(db, tmp_path):
    for bundle in ("first.bundle", "second.bundle"):
        run(
            "authcrawl-server",
            "import",
            V1 / bundle,
            "--dir",
            tmp_path,
            "--key",
            KEY,
            *(("--db", db) if db else ()),
        )
    with serving(tmp_path) as url:
        assert Verifier(url, KEY, cosigners=[V1 / "owner.key.pub"]).search("lead").count == 2
