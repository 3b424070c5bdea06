"""Deleting what erasures name, and checking a signed list against the log that it speaks of."""

from collections import Counter
from collections.abc import Collection, Iterator

from sqlalchemy import Connection, delete, func, select

from authcrawl_protocol.erasures import Erasures
from authcrawl_protocol.records import hash_body
from authcrawl_store import schema, staging
from authcrawl_store.accumulators.term_lists import drop_from_lists, read_versions
from authcrawl_store.bodies import Delta, read_body
from authcrawl_store.contents import DELTA_MARK, compress, write_blobs
from authcrawl_store.holdings import named_by, read_holdings
from authcrawl_store.segments.amendments import plan_amendments
from authcrawl_store.snapshots import newest_number
from authcrawl_store.sql import chunks, insert_rows

_blobs = schema.blobs.c
# A delta's mark, depth and base.
_DELTA_HEAD_BYTES = 34
_HASHES_PER_DELETE = 500


def needed_content(connection: Connection, erasures: Erasures) -> dict[bytes, str]:
    """What the pages that are not erased name."""
    return named_by(
        connection, (each for each in read_holdings(connection) if not each.erased_by(erasures))
    ).hashes


def purge(connection: Connection, erasures: Erasures, needed: Collection[bytes]) -> None:
    """Delete all content but the `needed`, and so also whatever an interrupted run once left behind.

    The store must hold no unsealed content. `Store.scrub` must follow, once this is committed.
    """
    lists = {hash_body(each.encode()) for each in erasures.all}
    doomed = {name for name in connection.scalars(select(_blobs.hash)) if name not in needed} - lists
    heads = select(_blobs.hash, func.substr(_blobs.data, 1, _DELTA_HEAD_BYTES))
    for name, head in connection.execute(heads.where(func.substr(_blobs.data, 1, 1) == DELTA_MARK)).all():
        if name not in doomed and (delta := Delta.decode(bytes(head))) and delta.base_hash in doomed:
            write_blobs(connection, 0, {name: compress(read_body(connection, name))})
    for some in chunks(doomed, _HASHES_PER_DELETE):
        connection.execute(delete(schema.blobs).where(_blobs.hash.in_(some)))
    versions = read_versions(connection, newest_number(connection))
    drop_from_lists(
        connection, {each.id for each in versions if each.element in erasures.elements or each.is_transient}
    )
    staging.clear(connection)
    insert_rows(connection, schema.scrubs, [(erasures.all[-1].number,)], "keep")


def erasure_faults(connection: Connection, erasures: Erasures) -> Iterator[str]:
    """Where the lists say something else than the page trees and the postings, or too much is missing.

    The postings' own check rebuilds each amended segment.
    """
    covered = Counter({page: 0 for erasure in erasures.all for page in erasure.pages})
    kept = []
    for holding in read_holdings(connection):
        pages = holding.erased_by(erasures)
        covered.update(dict.fromkeys(pages[:1], holding.last + 1 - holding.first))
        if not pages and holding.entry.element in erasures.elements:
            yield f"snapshot {holding.first} still has an erased version of {holding.entry.url}"
        elif not pages:
            kept.append(holding)
    for page, snapshots in covered.items():
        if snapshots != page.last + 1 - page.first:
            yield f"a list names a version of {page.url} that its snapshots do not have"
    for index, erasure in enumerate(erasures.all):
        planned = plan_amendments(connection, Erasures(erasures.all[:index]), erasure)
        if list(planned) != [each._replace(new=each.old) for each in erasure.amendments]:
            yield f"snapshot {erasure.number} amends other pages of the postings than those that it erases"
    needed = named_by(connection, kept).hashes
    stored = set(connection.scalars(select(_blobs.hash)))
    for url in sorted({url for name, url in needed.items() if name not in stored}):
        yield f"content of {url} is missing, and that page was not erased"
