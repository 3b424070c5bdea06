"""Snapshots, their trees, and the index."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary

revision = "0001"
down_revision = None


def _required(kind: type[Integer] | type[LargeBinary], *names: str) -> list[Column[object]]:
    return [Column(name, kind, nullable=False) for name in names]


def upgrade() -> None:
    op.create_table(
        "snapshots",
        Column("number", Integer, primary_key=True, autoincrement=False),
        *_required(LargeBinary, "leaf_hash"),
        *_required(Integer, "last_version", "attested_at"),
        *_required(LargeBinary, "checkpoint", "stamps", "digest"),
    )
    op.create_table(
        "nodes",
        Column("id", LargeBinary, primary_key=True),
        *_required(LargeBinary, "data"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "blobs",
        Column("hash", LargeBinary, primary_key=True),
        *_required(Integer, "born"),
        *_required(LargeBinary, "data"),
    )
    op.create_table(
        "versions",
        Column("id", Integer, primary_key=True, autoincrement=False),
        *_required(LargeBinary, "element"),
        *_required(Integer, "token_count", "born"),
        Column("died", Integer),
    )
    op.create_index("versions_by_element", "versions", ["element"])
    op.create_table(
        "postings",
        *_required(BigInteger, "bucket"),
        *_required(Integer, "first_version"),
        *_required(LargeBinary, "term", "data"),
    )
    op.create_index("postings_by_bucket", "postings", ["bucket"])
    op.create_table(
        "powers",
        Column("block", Integer, primary_key=True, autoincrement=False),
        *_required(LargeBinary, "g1", "g2"),
    )
    op.create_table(
        "hints", Column("page_key", LargeBinary, primary_key=True), *_required(LargeBinary, "data")
    )
