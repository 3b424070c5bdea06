"""A crawler's folder: keys, locks, publication, and the refusal to fork."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from authcrawl.collection import Collection
from authcrawl.errors import CrawlerError
from authcrawl.signing.keys import load_keys
from authcrawl_protocol.encoding import ORDER
from authcrawl_store import staging
from authcrawl_store.database import Store
from authcrawl_store.errors import StoreError
from authcrawl_verifier import UsageError
from tests.support.collection import TextReader, latest_digest, observe, seal
from tests.support.commands import run
from tests.support.services import execute, free_port


def test_the_migrations_give_the_schema_that_the_code_uses(db, tmp_path):
    with Store.open(tmp_path, db, writable=True) as store, store.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), staging.metadata) == []


def test_only_the_key_file_holds_a_secret(tmp_path):
    seal(tmp_path, {"a": "word"})
    run("authcrawl", "export", "--dir", tmp_path, "-o", tmp_path / "bundle")
    trapdoor = load_keys(tmp_path).trapdoor
    secrets = (trapdoor, (trapdoor + observe("a", "word").reading.record.element()) % ORDER)
    spellings = [
        form
        for each in secrets
        for form in (each.to_bytes(32), each.to_bytes(32, "little"), str(each).encode())
    ]
    others = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "secret.key"]
    assert len(others) > 5
    assert not [path for path in others for form in spellings if form in path.read_bytes()]
    assert (tmp_path / "secret.key").stat().st_mode & 0o777 == 0o600


def test_a_passphrase_guards_signing_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTHCRAWL_PASSPHRASE", "correct horse")
    seal(tmp_path, {"a": "word"})
    monkeypatch.delenv("AUTHCRAWL_PASSPHRASE")
    with pytest.raises(UsageError, match="AUTHCRAWL_PASSPHRASE"):
        seal(tmp_path, {"b": "word"})
    assert "Snapshot 1 is the newest" in run("authcrawl", "status", "--dir", tmp_path).stdout


def test_there_is_one_writer_for_each_folder_and_each_database(db, tmp_path):
    with Collection.open(tmp_path / "one", db=db, create=True):
        with pytest.raises(StoreError, match="another authcrawl process is using"):
            Collection.open(tmp_path / "one")
        if db:
            with pytest.raises(StoreError, match="writing to this database"):
                Collection.open(tmp_path / "two", db=db, create=True)
    assert seal(tmp_path / "one", {"a": "word"}).digest.number == 1


def test_keys_and_store_must_belong_together(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    for directory in (ours, theirs):
        seal(directory, {"a": "word"})
    with pytest.raises(UsageError, match="not a crawler's folder"):
        Collection.open(tmp_path / "mistyped")
    assert not (tmp_path / "mistyped").exists()
    shutil.copy(theirs / "public.key", ours)
    with pytest.raises(CrawlerError, match="does not belong"):
        seal(ours, {})
    shutil.copy(theirs / "secret.key", ours)
    with pytest.raises(CrawlerError, match="were not signed with"):
        seal(ours, {})
    (ours / "secret.key").unlink()
    with pytest.raises(UsageError, match=r"has no secret\.key"):
        seal(ours, {})
    (ours / "public.key").unlink()
    with pytest.raises(CrawlerError, match="already holds snapshots"):
        seal(ours, {})


def test_an_old_backup_refuses_to_fork_and_recovers_from_a_servers_copy(tmp_path, site):
    crawler, backup, mirror = tmp_path / "crawler", tmp_path / "backup", tmp_path / "mirror"
    seal(crawler, {"a": "one"})
    shutil.copytree(crawler, backup)
    seal(crawler, {"a": "two"})
    shutil.copytree(crawler, mirror, ignore=shutil.ignore_patterns("secret.key"))
    site.pages["/checkpoint"] = published = (crawler / "public/checkpoint").read_bytes()
    with pytest.raises(CrawlerError, match="--published URL is at 2"):
        Collection.open(backup, published=f"{site.url}/checkpoint")
    shutil.copy(backup / "store.sqlite", crawler)
    with pytest.raises(CrawlerError, match=r"would fork the log.*import"):
        seal(crawler, {"a": "three"})
    assert (crawler / "public/checkpoint").read_bytes() == published

    run("authcrawl", "export", "--dir", mirror, "--since", 1, "-o", tmp_path / "bundle")
    run("authcrawl-server", "import", tmp_path / "bundle", "--dir", crawler, "--key", crawler / "public.key")
    assert seal(crawler, {"a": "three"}).digest.number == 3
    run("authcrawl", "fsck", "--dir", crawler)

    seal(backup, {"a": "deux"})
    (backup / "public/checkpoint").write_bytes(published)
    with pytest.raises(CrawlerError, match="is not the one in"):
        seal(backup, {})


def test_what_was_sealed_and_not_published_goes_out_on_the_next_run(tmp_path):
    for text in ("one", "two", "three"):
        seal(tmp_path, {"a": text})
    public = tmp_path / "public"
    before = {path: path.read_bytes() for path in public.rglob("*") if path.is_file()}
    assert b"<title>Check authcrawl evidence" in before[public / "check.html"]
    shutil.rmtree(public)
    with Collection.open(tmp_path):
        assert {path: path.read_bytes() for path in public.rglob("*") if path.is_file()} == before


def test_a_newer_or_broken_store_is_refused_and_left_alone(tmp_path):
    seal(tmp_path, {"a": "word"})
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    for writable in (True, False):
        with pytest.raises(StoreError, match="newer than this release"):
            Store.open(tmp_path, writable=writable)
    (tmp_path / "store.sqlite").write_bytes(b"not a database" * 100)
    assert "not a database" in run("authcrawl", "status", "--dir", tmp_path, expect=1).stderr


def test_a_database_password_is_neither_remembered_nor_shown(postgres_url, tmp_path):
    password = postgres_url.split(":")[2].partition("@")[0]
    seal(tmp_path, {"a": "word"}, db=postgres_url)
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and password.encode() in path.read_bytes()
    ]
    for url, code in (
        (postgres_url + "_missing", 1),
        (f"postgresql://owner:{password}@127.0.0.1:{free_port()}/x", 1),
        (f"postgresql://owner:x@{password}@127.0.0.1/x", 2),
        (f"mysql://owner:{password}@127.0.0.1/x", 2),
    ):
        failure = run("authcrawl", "status", "--dir", tmp_path, "--db", url, expect=code).stderr
        assert (failure.count("\n"), password in failure) == (1, False)


def test_a_dropped_connection_ends_the_run_and_the_next_carries_on(postgres_url, tmp_path):
    seal(tmp_path, {"a": "word"}, db=postgres_url)
    with Collection.open(tmp_path) as collection:
        update = collection.begin(TextReader())
        update.record(observe("b", "word"))
        update.known()
        others = "datname = current_database() AND pid <> pg_backend_pid()"
        execute(postgres_url, f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")
        with pytest.raises(StoreError, match="the database failed"):
            update.seal("add")
        with pytest.raises(StoreError, match="connection was lost"):
            collection.begin(TextReader())
    assert latest_digest(tmp_path).number == 1
    assert seal(tmp_path, {"c": "word"}).digest.pages == 2
    run("authcrawl", "fsck", "--dir", tmp_path)
