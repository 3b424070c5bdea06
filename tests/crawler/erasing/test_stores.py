"""What the importer, `fsck` and its repair make of erasures and hand-overs, true and false."""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from io import BytesIO
from unittest.mock import patch

import pytest

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.records import hash_body
from authcrawl_server.importer import Importer
from authcrawl_store.database import Store
from authcrawl_store.frames import Frame, FrameReader, FrameWriter
from authcrawl_store.segments.amendments import plan_amendments
from tests.support.aged_site import ERASED_WORDS, LOGO, build_aged_site, erase_falsely
from tests.support.calling import call
from tests.support.collection import erase, faults, latest_digest, rotate, seal
from tests.support.traces import traces


@pytest.fixture(scope="module")
def aged(tmp_path_factory):
    return build_aged_site(tmp_path_factory.mktemp("aged") / "site")


def exported(folder, since=0):
    call("authcrawl", "export", "--dir", folder, "--since", since, "-o", f"{folder}.bundle")
    return folder.with_name(f"{folder.name}.bundle").read_bytes()


def imported(bundle, folder, key):
    with Store.open(folder, writable=True) as store, store.transaction() as connection:
        return Importer(BytesIO(bundle), VerifierKey.parse(key)).apply(connection)


def rewritten(bundle, change):
    """`change` is given each frame's kind and payload, and gives a payload or None."""
    reader, writer = FrameReader(BytesIO(bundle)), FrameWriter(file := BytesIO())
    while not reader.at(Frame.END):
        kind = next(each for each in Frame if reader.at(each))
        if (payload := change(kind, reader.read(kind))) is not None:
            writer.write(kind, payload)
    writer.end()
    return file.getvalue()


def drop_a_word(aged, folder):
    erase_falsely(aged.before[5], folder, "dogs", "")


def invent_a_word(aged, folder):
    erase_falsely(aged.before[5], folder, "dogs", "dogs cats")


def tampering(change):
    def forge(aged, folder):
        shutil.copytree(aged.before[5], folder)
        erase(folder, matching="asthma", tamper=lambda plan: replace(plan, erasure=change(plan)))

    return forge


def rename_a_page(plan):
    pages = plan.erasure.pages
    return replace(plan.erasure, pages=(*pages, pages[0]._replace(url="https://example.org/x", element=0)))


def delete_a_kept_picture(plan):
    del plan.kept.hashes[hash_body(LOGO)]
    return replace(plan.erasure, deleted=plan.erasure.deleted | {hash_body(LOGO)})


def leave_a_segment_unamended(aged, folder):
    shutil.copytree(aged.before[5], folder)
    with patch(
        "authcrawl_store.segments.amendments.plan_amendments",
        lambda *given: {
            each._replace(last=each.first): stored for each, stored in plan_amendments(*given).items()
        },
    ):
        erase(folder, matching="asthma")


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (drop_a_word, "the (amended )?postings of snapshot 1"),
        (invent_a_word, "the (amended )?postings of snapshot 1"),
        (tampering(rename_a_page), "that its snapshots do not have"),
        (tampering(delete_a_kept_picture), "that page was not erased"),
        (leave_a_segment_unamended, "amends other pages of the postings"),
    ],
)
def test_a_false_erasure_is_found_by_fsck_and_refused_by_a_mirror(aged, tmp_path, forge, fault):
    forge(aged, folder := tmp_path / "false")
    assert re.search(fault, faults(folder))
    mirror = shutil.copytree(aged.before[5], tmp_path / "mirror")
    for target, since in ((tmp_path / "empty", 0), (mirror, 4)):
        if since and fault == "that page was not erased":
            # It has the picture already, and works out for itself what to keep.
            imported(exported(folder, since), target, aged.lines[0])
            assert faults(mirror) == ""
            continue
        with pytest.raises(Rejected, match=fault):
            imported(exported(folder, since), target, aged.lines[0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda kind, data: data.replace(b"court order", b"court 0rder"), "is not the signed one"),
        (
            lambda kind, data: None if kind in (Frame.LAST_DIGEST, Frame.ERASURE) else data,
            "foreign, or damaged",
        ),
        (
            lambda kind, data: data.replace(b"finished", b"finisheD") if kind is Frame.LAST_DIGEST else data,
            "other keys",
        ),
        (
            lambda kind, data: data.replace(b"[5,8]", b"[4,8]") if kind is Frame.LAST_DIGEST else data,
            "before its own",
        ),
        (
            lambda kind, data: data.replace(b"[5,8]", b"[5,9]") if kind is Frame.LAST_DIGEST else data,
            "bundle",
        ),
    ],
)
def test_a_bundle_cannot_announce_what_its_snapshots_do_not_sign(aged, tmp_path, change, cause):
    with pytest.raises(Rejected, match=cause):
        imported(rewritten(exported(aged.directory), change), tmp_path, aged.lines[0])


def test_a_mirror_takes_any_key_of_the_log_and_nothing_more_from_a_retired_one(aged, tmp_path):
    for number, key in enumerate(aged.lines):
        assert imported(exported(aged.directory), tmp_path / str(number), key)[1] == 10
    former = shutil.copytree(aged.before[5], tmp_path / "former")
    rotate(twin := shutil.copytree(former, tmp_path / "twin"))
    imported(exported(twin), mirror := tmp_path / "mirror", aged.lines[0])
    # The former holder goes on from the true hand-over, and leaves it out of the next digest.
    shutil.copy(former / "secret.key", twin)
    shutil.copy(former / "public.key", twin)
    assert (
        "may sign nothing more"
        in call("authcrawl", "remove", "https://example.org/home", "--dir", twin, expect=1).stderr
    )
    with (
        patch(
            "authcrawl_store.snapshots.SignedLog.handovers",
            property(lambda _: (), lambda *_: None),
            create=True,
        ),
        patch("authcrawl.index.accumulators.write_block"),
    ):
        seal(twin, {}, assets={})
    with pytest.raises(Rejected, match="disowns an erasure or a change of key"):
        imported(exported(twin, 5), mirror, aged.lines[0])
    assert "snapshot 6 disowns" in faults(twin)


def test_an_older_format_is_refused_since_it_would_not_erase(aged, tmp_path):
    refused = call(
        "authcrawl", "export", "--dir", aged.directory, "--format", 2, "-o", tmp_path / "b", expect=2
    )
    assert "cannot carry this log's erasures" in refused.stderr


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM segments",
        "DELETE FROM postings",
        "DELETE FROM versions",
        "DELETE FROM powers WHERE block > 3000000",
        "DELETE FROM snapshots WHERE number IN (2, 6)",
        "DELETE FROM nodes WHERE hex(id) LIKE '0000000974%' OR hex(id) LIKE '0000000A74%'",
    ],
)
def test_a_repair_rebuilds_what_follows_from_the_pages_that_remain(aged, tmp_path, damage):
    folder = shutil.copytree(aged.directory, tmp_path / "site")
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection, connection:
        assert connection.execute(damage).rowcount
    assert faults(folder)
    assert "Clean" in call("authcrawl", "fsck", "--repair", "--dir", folder).stdout


def test_a_repair_from_an_older_backup_brings_no_erased_page_back(aged, tmp_path):
    folder = shutil.copytree(aged.directory, tmp_path / "site")
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection, connection:
        connection.execute("DELETE FROM blobs WHERE born < 4")
        connection.execute("DELETE FROM powers WHERE block = 0")
    assert "Clean" in call("authcrawl", "fsck", "--repair", "--from", aged.before[5], "--dir", folder).stdout
    assert (traces(ERASED_WORDS, folder), latest_digest(folder).number) == (set(), 10)


def test_erased_content_that_was_put_back_is_a_fault_which_a_repair_deletes(aged, tmp_path):
    folder = shutil.copytree(aged.directory, tmp_path / "site")
    with closing(sqlite3.connect(folder / "store.sqlite")) as connection, connection:
        connection.execute("ATTACH ? AS old", [str(aged.before[5] / "store.sqlite")])
        connection.execute("INSERT OR IGNORE INTO blobs SELECT * FROM old.blobs")
    assert "still in the store" in faults(folder)
    call("authcrawl", "fsck", "--repair", "--dir", folder)
    assert traces(ERASED_WORDS, folder) == set()
