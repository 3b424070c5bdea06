"""The journal from which a killed crawl resumes. From here on, a stored body may also be a delta."""

from alembic import op
from sqlalchemy import Column, Integer, LargeBinary

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "journal",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("data", LargeBinary, nullable=False),
    )
