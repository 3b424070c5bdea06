"""A seal is on disk before it is published, whatever the database's defaults."""

import pytest

from authcrawl_store.database import Store
from authcrawl_store.snapshots import append_snapshot


@pytest.mark.parametrize(("default", "at_seal"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_postgresql_commits_a_seal_synchronously(postgres_url, tmp_path, default, at_seal):
    with Store.open(tmp_path, postgres_url, writable=True) as store, store.transaction() as connection:
        connection.exec_driver_sql(f"SET synchronous_commit = {default}")
        append_snapshot(connection, 1, b"digest", b"checkpoint")
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == at_seal


def test_sqlite_flushes_the_drives_cache(tmp_path):
    with Store.open(tmp_path, writable=True) as store, store.transaction() as connection:
        settings = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("synchronous", "fullfsync")
        ]
    assert settings == [2, 1]
