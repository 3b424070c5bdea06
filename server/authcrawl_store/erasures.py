"""The erasures that a store's digests name."""

from sqlalchemy import Connection

from authcrawl_protocol.erasures import Erasure, Erasures
from authcrawl_store.bodies import read_body
from authcrawl_store.snapshots import newest_digest, read_digest


def read_erasures(connection: Connection) -> Erasures:
    newest = newest_digest(connection)
    digests = [read_digest(connection, number) for number in (newest.erasures if newest else ())]
    return Erasures([Erasure.decode(each.number, read_body(connection, each.erasure)) for each in digests])
