"""Where the workers of a distributed crawl find their orders, and leave what they fetched."""

from alembic import op
from sqlalchemy import Column, Integer, LargeBinary, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "staged_runs",
        Column("run", Text, primary_key=True),
        Column("orders", Text, nullable=False),
    )
    op.create_table(
        "staged_replies",
        Column("run", Text, primary_key=True),
        Column("visit", Integer, primary_key=True, autoincrement=False),
        Column("reply", Text, nullable=False),
        Column("body", LargeBinary, nullable=False),
    )
