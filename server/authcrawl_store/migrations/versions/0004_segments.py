"""The segments of the signed postings."""

from alembic import op
from sqlalchemy import Column, LargeBinary, text

revision = "0004"
down_revision = "0003"

_READERS = text(
    "SELECT DISTINCT grantee FROM information_schema.table_privileges "
    "WHERE table_schema = current_schema() AND table_name = 'nodes' AND privilege_type = 'SELECT'"
)


def upgrade() -> None:
    op.create_table(
        "segments",
        Column("id", LargeBinary, primary_key=True),
        Column("data", LargeBinary, nullable=False),
    )
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        # Servers read through roles that were granted the older tables by name.
        for role in connection.scalars(_READERS).all():
            name = role if role == "PUBLIC" else connection.dialect.identifier_preparer.quote_identifier(role)
            connection.exec_driver_sql(f"GRANT SELECT ON segments TO {name}")
