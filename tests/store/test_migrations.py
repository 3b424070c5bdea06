"""An upgrade must not lock out the servers that share the crawler's database."""

from authcrawl_store.database import Store


def test_roles_that_read_the_trees_can_read_the_new_segments(postgres_url, tmp_path):
    with Store.open(tmp_path, postgres_url, writable=True) as store, store.transaction() as connection:
        for statement in (
            "DROP TABLE segments, journal, scrubs",
            "UPDATE alembic_version SET version_num = '0002'",
            'CREATE ROLE "Search: Servers"',
            'GRANT SELECT ON nodes TO "Search: Servers"',
        ):
            connection.exec_driver_sql(statement)
    with Store.open(tmp_path, postgres_url, writable=True) as store, store.transaction() as connection:
        may_read = [
            connection.exec_driver_sql(
                f"SELECT has_table_privilege('Search: Servers', '{table}', 'SELECT')"
            ).scalar()
            for table in ("segments", "journal")
        ]
    assert may_read == [True, False]
