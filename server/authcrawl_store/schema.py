"""The tables. Sealed rows change only by an erasure, but for a version's `died` and cosignatures."""

from sqlalchemy import BigInteger, Column, Index, Integer, LargeBinary, MetaData, Table

metadata = MetaData()

snapshots = Table(
    "snapshots",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("leaf_hash", LargeBinary, nullable=False),
    Column("last_version", Integer, nullable=False),
    # The newest snapshot at the time of the last cosignature or stamp, so that exports can carry it.
    Column("attested_at", Integer, nullable=False),
    Column("checkpoint", LargeBinary, nullable=False),
    Column("stamps", LargeBinary, nullable=False),
    Column("digest", LargeBinary, nullable=False),
)

# Four levels of a tree each, named by snapshot, tree and path.
nodes = Table(
    "nodes",
    metadata,
    Column("id", LargeBinary, primary_key=True),
    Column("data", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# Records, texts, links and captured parts, compressed, each under the hash that the digest leads to.
blobs = Table(
    "blobs",
    metadata,
    Column("hash", LargeBinary, primary_key=True),
    Column("born", Integer, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# A page version is searchable from snapshot `born` up to, but not in, snapshot `died`.
versions = Table(
    "versions",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("element", LargeBinary, nullable=False),
    Column("token_count", Integer, nullable=False),
    Column("born", Integer, nullable=False),
    Column("died", Integer),
    Index("versions_by_element", "element"),
)

# The accumulators' term lists, one block per term and batch. Indexing a short hash of the term keeps inserts
# cheap. Stores have it under the name "postings", which everywhere else means the signed positional index.
term_lists = Table(
    "postings",
    metadata,
    Column("bucket", BigInteger, nullable=False),
    Column("first_version", Integer, nullable=False),
    Column("term", LargeBinary, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("postings_by_bucket", "bucket"),
)

powers = Table(
    "powers",
    metadata,
    Column("block", Integer, primary_key=True, autoincrement=False),
    Column("g1", LargeBinary, nullable=False),
    Column("g2", LargeBinary, nullable=False),
)

# The signed postings' nodes. As in `nodes`, an id starts with the snapshot that wrote the row.
segments = Table(
    "segments",
    metadata,
    Column("id", LargeBinary, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

# One row for each commit of the unsealed run.
journal = Table(
    "journal",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("data", LargeBinary, nullable=False),
)

# The erasures whose deleted rows may still linger in the database's files.
scrubs = Table("scrubs", metadata, Column("snapshot", Integer, primary_key=True, autoincrement=False))

# The crawler's hints on how to fetch a URL again.
hints = Table(
    "hints",
    metadata,
    Column("page_key", LargeBinary, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)
