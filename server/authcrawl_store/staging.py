"""The two tables that a distributed crawl's workers touch. Nothing in them is signed or exported."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from sqlalchemy import Column, Connection, Integer, LargeBinary, Table, Text, delete, func, insert, select

from authcrawl_store.schema import metadata
from authcrawl_store.sql import insert_rows

runs = Table(
    "staged_runs",
    metadata,
    Column("run", Text, primary_key=True),
    Column("orders", Text, nullable=False),
)

replies = Table(
    "staged_replies",
    metadata,
    Column("run", Text, primary_key=True),
    Column("visit", Integer, primary_key=True, autoincrement=False),
    Column("reply", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
)


class Staged(NamedTuple):
    visit: int
    reply: str
    body: bytes


def open_run(connection: Connection, run: str, orders: str) -> None:
    clear(connection)
    connection.execute(insert(runs).values(run=run, orders=orders))


def clear(connection: Connection) -> None:
    connection.execute(delete(runs))
    connection.execute(delete(replies))


def current_run(connection: Connection) -> tuple[str, str] | None:
    """The name and orders of the run that was opened last, unless it has been cleared."""
    row = connection.execute(select(runs)).first()
    return (row.run, row.orders) if row else None


def stage(connection: Connection, run: str, staged: Sequence[Staged]) -> None:
    """A visit that was handed out twice keeps its first reply."""
    insert_rows(connection, replies, [(run, *each) for each in staged], "keep")


def take(connection: Connection, run: str, most_rows: int, most_bytes: int) -> list[Staged]:
    """Remove and return some staged replies. The first may exceed `most_bytes`."""
    of_run = replies.c.run == run
    sized = select(replies.c.visit, func.length(replies.c.body)).where(of_run).order_by(replies.c.visit)
    rows = connection.execute(sized.limit(most_rows)).all()
    before = accumulate((size for _, size in rows), initial=0)
    chosen = [visit for (visit, _), total in zip(rows, before, strict=False) if total < most_bytes]
    if not chosen:
        return []
    taken = delete(replies).where(of_run, replies.c.visit.in_(chosen))
    columns = (replies.c[name] for name in Staged._fields)
    return [Staged(*row) for row in connection.execute(taken.returning(*columns))]
