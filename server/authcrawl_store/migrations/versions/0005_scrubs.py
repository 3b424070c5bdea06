"""Earlier releases refuse this schema, and so cannot sign a digest that forgets an erasure or a key."""

from alembic import op
from sqlalchemy import Column, Integer

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table("scrubs", Column("snapshot", Integer, primary_key=True, autoincrement=False))
