"""A run refuses the damage that it reads, `export` refuses it too, and `fsck --repair` mends or names it."""

import io
import json
import shutil
import zlib

import pytest
from sqlalchemy import text

from authcrawl.collection import Collection
from authcrawl.fsck import audit, blobs
from authcrawl.fsck.repair import repair_store
from authcrawl.index.capturing import capture_document
from authcrawl.index.hints import decode_hints, next_hints
from authcrawl.index.observations import Hints, Missed
from authcrawl.index.states import UrlState, after_fetch
from authcrawl.signing.keys import load_keys
from authcrawl.signing.publishing import Publisher
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.records import hash_body, hash_text
from authcrawl_store.database import Store
from authcrawl_store.errors import DamagedStore
from authcrawl_store.export import export_bundle
from authcrawl_store.nodes import Leaf, hash_node, is_sound
from authcrawl_store.segments.rows import compress_row, read_rows
from tests.crawler.conftest import LocalFilter
from tests.support.bit_flips import TABLES, flip_bench
from tests.support.collection import BASE, TextReader, as_html, faults, observe, pages_with, seal, served
from tests.support.commands import run

PAGES = {f"p{n}": f"Page {n}\nshared own{n}" for n in range(20)}
EDITS = {"p3": "Page 3\nedited", "p4": None}
TEXT, BODY = hash_text(PAGES["p3"]), hash_body(as_html(PAGES["p3"]))
SET_BLOB = "UPDATE blobs SET data = :data WHERE hash = :hash"
FORGED = zlib.compress(b"forged")


@pytest.fixture(autouse=True)
def filter_in_this_process(monkeypatch):
    for module in (audit, blobs):
        monkeypatch.setattr(module, "FilterPool", LocalFilter)


def build(directory, db=None):
    seal(directory, PAGES, db=db)
    seal(
        directory, {"p0": "Page 0\nchanged", "p1": Outcome.FAILED, "p2": served("p2", b"two", hints=Hints())}
    )
    return directory


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return build(tmp_path_factory.mktemp("sound"))


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "folder")


def execute(directory, statement, **values):
    with Store.open(directory, writable=True, as_it_is=True) as store, store.transaction() as connection:
        assert connection.execute(text(statement), values).rowcount


def repair(directory, backup=None, with_key=True):
    keys = load_keys(directory)
    mended, lost = repair_store(
        directory, None, keys.signer.verifier_key, keys.trapdoor if with_key else None, backup
    )
    assert lost or not faults(directory)
    return "\n".join(mended), "\n".join(lost)


def export(directory):
    with Store.open(directory) as store, store.engine.connect() as connection:
        export_bundle(connection, bundle := io.BytesIO(), key=load_keys(directory).signer.verifier_key)
    return bundle.getvalue()


def published(directory):
    return {path: path.read_bytes() for path in (directory / "public").rglob("*") if path.is_file()}


def goes_on(directory):
    assert seal(directory, EDITS).changes.changed == [BASE + "p3"]
    assert pages_with(directory, "edited") == {BASE + "p3"}


# Whether a run reads it, whether a bundle would hold it, and what the repair calls it.
REBUILT = [
    (True, True, "tree of terms", "DELETE FROM nodes WHERE substr(id, 5, 1) = :t", {"t": b"t"}),
    (
        True,
        True,
        "tree of pages",
        "UPDATE nodes SET data = :junk WHERE id = :id",
        {"junk": b"?", "id": b"\0\0\0\2p"},
    ),
    (
        False,
        True,
        "tree of pages of snapshot 1",
        "DELETE FROM nodes WHERE id > :p AND id < :q",
        {"p": b"\0\0\0\1p", "q": b"\0\0\0\1q"},
    ),
    (True, True, "text of https://example.org/p3", SET_BLOB, {"data": FORGED, "hash": TEXT}),
    (
        True,
        True,
        "body of https://example.org/p3",
        "UPDATE blobs SET hash = :new WHERE hash = :hash",
        {"new": b"?", "hash": BODY},
    ),
    (
        True,
        True,
        "snapshot 2 in the log",
        "UPDATE snapshots SET digest = :junk WHERE number = 2",
        {"junk": b"\xff"},
    ),
    (True, True, "snapshot 1 in the log", "DELETE FROM snapshots WHERE number = 1", {}),
    (True, False, "page versions", "DELETE FROM versions WHERE born = 1", {}),
    (False, False, "term lists", "DELETE FROM postings WHERE term = :term", {"term": b"own5"}),
    (True, False, "postings", "UPDATE segments SET data = :junk", {"junk": b"?"}),
    (False, True, "powers", "UPDATE powers SET g2 = g1", {}),
    (True, True, "schema", "UPDATE alembic_version SET version_num = '000$'", {}),
]


@pytest.mark.parametrize(("is_read", "is_exported", "named", "statement", "values"), REBUILT)
def test_what_follows_from_intact_parts_is_rebuilt(folder, is_read, is_exported, named, statement, values):
    before = published(folder)
    execute(folder, statement, **values)
    if is_read:
        with pytest.raises(DamagedStore, match="authcrawl fsck"):
            seal(folder, EDITS)
    if is_exported:
        with pytest.raises(DamagedStore, match="authcrawl fsck"):
            export(folder)
    mended, lost = repair(folder)
    assert (named in mended, lost, published(folder)) == (True, "", before)
    goes_on(folder)


@pytest.mark.slow
def test_postgresql_is_mended_alike(postgres_url, tmp_path):
    bundle = export(build(tmp_path, postgres_url))
    for _, _, _, statement, values in REBUILT:
        execute(tmp_path, statement, **values)
    execute(tmp_path, "DELETE FROM blobs WHERE hash = :hash", hash=b"?")
    assert "Lost: " in run("authcrawl", "fsck", "--repair", "--dir", tmp_path, expect=1).stdout
    (tmp_path / "bundle").write_bytes(bundle)
    run("authcrawl", "fsck", "--repair", "--dir", tmp_path, "--from", tmp_path / "bundle")
    goes_on(tmp_path)


def test_a_log_with_a_gap_is_not_cut_short_of_its_newest_checkpoint(folder):
    execute(folder, "DELETE FROM snapshots WHERE number = 1")
    execute(folder, "UPDATE snapshots SET digest = :junk", junk=b"?")
    (folder / "public/digests/2.json").unlink()
    assert repair(folder)[1] == "the digest or the checkpoint of snapshot 2"


def test_status_shows_no_digest_that_was_not_signed(folder):
    digest = (folder / "public/digests/2.json").read_bytes()
    changed = digest.replace(b'"pages":20', b'"pages":21')
    execute(folder, "UPDATE snapshots SET digest = :digest WHERE number = 2", digest=changed)
    assert "fsck" in run("authcrawl", "status", "--dir", folder, expect=1).stderr


def test_a_sound_store_is_left_as_it_is(folder):
    before = export(folder)
    assert (repair(folder), export(folder)) == (("", ""), before)


@pytest.mark.slow
def test_the_commands_name_the_repair_and_then_the_backup(folder, tmp_path):
    backup, bundle = tmp_path / "backup", tmp_path / "bundle"
    backup.write_bytes(export(folder))
    seal(folder, {"newer": "Than the backup"})
    execute(folder, SET_BLOB, data=FORGED, hash=BODY)
    assert "fsck --repair" in run("authcrawl", "export", "--dir", folder, "-o", bundle, expect=1).stderr
    assert sorted(tmp_path.iterdir()) == [backup, folder]
    done = run("authcrawl", "fsck", "--repair", "--dir", folder, expect=1)
    assert f"Lost: the body of {BASE}p3 in snapshot 1." in done.stdout
    assert "--from BACKUP" in done.stderr
    wrong = run("authcrawl", "fsck", "--repair", "--dir", folder, "--from", folder / "public.key", expect=2)
    assert "neither a bundle" in wrong.stderr
    assert (
        "up to snapshot 3" in run("authcrawl", "fsck", "--repair", "--dir", folder, "--from", backup).stdout
    )
    goes_on(folder)


def test_without_a_backup_a_page_whose_body_is_lost_can_be_removed_and_added(folder):
    execute(folder, SET_BLOB, data=FORGED, hash=BODY)
    seal(folder, {"p3": Missed(BASE + "p3", Outcome.REMOVED)})
    assert seal(folder, EDITS).changes.added == [BASE + "p3"]


def test_a_file_that_sqlite_cannot_read_stays_until_a_backup_replaces_it(sound, folder):
    (store := folder / "store.sqlite").write_bytes(junk := b"not a database" * 100)
    assert ("all of store.sqlite" in repair(folder)[1], store.read_bytes()) == (True, junk)
    repair(folder, sound / "store.sqlite")
    assert [path.read_bytes() for path in folder.glob("store.sqlite.damaged-*[0-9]")] == [junk]
    goes_on(folder)


def test_values_of_the_wrong_type_are_damage(folder):
    execute(folder, "UPDATE nodes SET data = CAST(data AS TEXT)")
    with pytest.raises(DamagedStore):
        seal(folder, EDITS)
    assert "from the rows that could be read" in repair(folder)[0]


def test_a_servers_copy_takes_its_terms_and_powers_from_another_copy(sound, folder):
    for _, _, _, statement, values in (REBUILT[0], REBUILT[-2]):
        execute(folder, statement, **values)
    assert "tree of terms" in repair(folder, with_key=False)[1]
    assert repair(folder, sound, with_key=False)[1] == ""


def test_an_old_copy_of_the_store_is_never_published_over_newer_files(sound, folder):
    seal(folder, EDITS)
    shutil.copy(sound / "store.sqlite", folder)
    before = published(folder)
    assert ("the snapshots after 2, up to 3" in repair(folder)[1], published(folder)) == (True, before)


def test_damaged_files_in_public_are_written_again(folder):
    before = published(folder)
    for name in ("checkpoint", "digests/1.json"):
        (path := folder / "public" / name).write_bytes(b"?" + path.read_bytes()[1:])
    assert (repair(folder), published(folder)) == (("the files in public/", ""), before)


def test_published_stamps_outlast_a_backup_without_them_and_damage_to_them(sound, folder):
    with Collection.open(folder) as collection:
        publisher = Publisher(folder, collection.store, load_keys(folder).signer.verifier_key)
        publisher.attest(2, (folder / "public/checkpoint").read_bytes(), [b"true"])
    before = published(folder)
    shutil.copy(sound / "store.sqlite", folder)
    Collection.open(folder).store.close()
    assert b"\0\0\0\4true" in export(folder)
    execute(folder, "UPDATE snapshots SET stamps = :stamps WHERE number = 2", stamps=b"\0\0\0\4tree")
    with pytest.raises(DamagedStore, match="not those in public"):
        Collection.open(folder)
    repair(folder)
    assert (published(folder), (folder / "replaced/stamps/2-1.tsr").read_bytes()) == (before, b"tree")


@pytest.mark.parametrize(
    "edits", [EDITS, {f"new{n}": f"New {n}" for n in range(20)}], ids=["retiring", "merging"]
)
def test_a_page_table_with_a_whole_checksum_is_still_checked(folder, edits):
    row_id = b"\0\0\0\1\0\0\0\0"
    with Store.open(folder) as store, store.engine.connect() as connection:
        row = read_rows(connection, [row_id])[row_id]
    swapped = b"".join(row[at : at + 32] for at in range(32 * 19, -1, -32)) + row[32 * 20 :]
    execute(folder, "UPDATE segments SET data = :data WHERE id = :id", data=compress_row(swapped), id=row_id)
    with pytest.raises(DamagedStore, match="page table"):
        seal(folder, edits)


def test_a_leaf_in_the_wrong_slot_is_damage_although_it_hashes_alike():
    leaves = Leaf(b"\x40" * 32, b"a"), Leaf(b"\x90" * 32, b"b")
    right, wrong = (dict(zip(slots, leaves, strict=True)) for slots in ((4, 9), (5, 9)))
    assert hash_node(right) == hash_node(wrong)
    assert [is_sound(node, 0, hash_node(right)) for node in (right, wrong)] == [True, False]


def abandon(directory):
    with Collection.open(directory) as collection:
        update = collection.begin(TextReader())
        update.record(observe("p3", "Unsealed"))
        update.flush(index=True)
        update.record(observe("p4", "In the backlog"))
        update.flush()


@pytest.mark.parametrize(
    ("statement", "values"),
    [
        ("DELETE FROM journal WHERE id = 1", {}),
        ("UPDATE journal SET data = substr(data, 1, length(data) - 1) WHERE id = 3", {}),
        ("UPDATE nodes SET data = x'' WHERE id = :id", {"id": b"\0\0\0\3t"}),
        ("UPDATE versions SET died = NULL WHERE died = 3", {}),
        (SET_BLOB, {"data": FORGED, "hash": hash_body(as_html("In the backlog"))}),
    ],
)
def test_damaged_work_is_not_resumed(folder, statement, values):
    abandon(folder)
    execute(folder, statement, **values)
    with Collection.open(folder) as collection, pytest.raises(DamagedStore):
        collection.begin(TextReader(), resume=True)
    assert "the unfinished run" in repair(folder)[0]
    goes_on(folder)


def test_discarding_work_spares_a_sealed_blob_that_is_marked_as_unsealed(folder):
    abandon(folder)
    execute(folder, "UPDATE blobs SET born = 3 WHERE hash = :hash", hash=BODY)
    goes_on(folder)


def test_damage_ends_the_run_though_the_caller_carries_on(folder):
    execute(folder, SET_BLOB, data=FORGED, hash=TEXT)
    with Collection.open(folder) as collection:
        update = collection.begin(TextReader())
        for step in (lambda: update.content(update.known()[BASE + "p3"].entry), lambda: update.seal("add")):
            with pytest.raises(DamagedStore):
                step()


HINTS = Hints(BASE + "a?session=1", 2, '"v1"', "", "{}")
FETCHED = served("a", b"page", hints=HINTS, headers=[("ETag", '"v1"')])
STATE = after_fetch(UrlState(), FETCHED, capture_document(FETCHED).served)


def test_no_flipped_bit_in_a_row_of_hints_passes():
    row = next_hints(None, FETCHED, STATE)
    assert decode_hints(row, STATE) == HINTS
    for bit in range(8 * len(row)):
        with pytest.raises(DamagedStore):
            decode_hints((int.from_bytes(row) ^ 1 << bit).to_bytes(len(row)), STATE)


def test_hints_without_a_checksum_count_as_far_as_the_signed_leaves_agree():
    *fields, fingerprint = json.loads(next_hints(None, FETCHED, STATE))
    row = json.dumps([*fields, fingerprint.partition(":")[0]]).encode()
    assert decode_hints(row, STATE) == HINTS
    assert decode_hints(row.replace(b"v1", b"v3").replace(b"/a?", b"/c?"), STATE) == Hints("", 2, notes="{}")
    with pytest.raises(DamagedStore):
        decode_hints(row.replace(b"{}", b"{|"), STATE)


@pytest.mark.slow
def test_a_sample_of_flipped_bits(tmp_path):
    """`benchmarks/bit_flips.py` makes 1,000 such trials."""
    with flip_bench(tmp_path) as bench:
        trials = [bench.trial(seed) for seed in range(len(TABLES))]
        trials += [bench.trial(seed, in_file=True) for seed in range(2)]
    assert {trial.run for trial in trials} == {"refused", "same roots"}
