"""The erasures that a store's digests name."""

from sqlalchemy import Connection

from authcrawl_protocol.erasures import Erasure, Erasures
from authcrawl_store.bodies import read_body
from authcrawl_store.snapshots import newest_digest, read_digest
from authcrawl_store.sql import fetch_rows


def read_erasures(connection: Connection) -> Erasures:
    newest = newest_digest(connection)
    digests = [read_digest(connection, number) for number in (newest.erasures if newest else ())]
    return Erasures([Erasure.decode(each.number, read_body(connection, each.erasure)) for each in digests])


class LastErasure:
    """The newest erasing snapshot's number, or 0. What was cached under another may hold erased words."""

    def __init__(self) -> None:
        self._known = 0, 0  # the log's size, and that number then

    def __call__(self, connection: Connection) -> int:
        ((size,),) = fetch_rows(connection, "SELECT coalesce(max(number), 0) FROM snapshots")
        if size != (known := self._known)[0]:
            self._known = known = size, max(read_digest(connection, size).erasures, default=0) if size else 0
        return known[1]
