"""Choosing what an erasure deletes, deleting it, and keeping it from coming back."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from sqlalchemy import Connection, delete

from authcrawl.filters.types import Page
from authcrawl.index.hints import asset_key, encode_hints, open_hints
from authcrawl.index.observations import Fetched, Hints, Missed, Observation
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_protocol.entries import ERASED_URL, ERASED_VERSION, Outcome, PageEntry, page_key
from authcrawl_protocol.erasures import ErasedPage, Erasure, Erasures
from authcrawl_protocol.query import Query
from authcrawl_protocol.query.matching import matches
from authcrawl_protocol.records import hash_body
from authcrawl_store import schema
from authcrawl_store.contents import compress, each_record, read_contents, write_blobs
from authcrawl_store.hints import all_hints, write_hints
from authcrawl_store.holdings import Holding, Named, named_by, read_holdings
from authcrawl_store.merkle import Tree


@dataclass(frozen=True)
class Plan:
    erasure: Erasure  # as yet without its amendments
    removals: list[Missed]  # for the erasing snapshot
    kept: Named  # all that the other pages and versions need
    shared_with: list[str]  # the URLs of pages or versions that keep an erased page's very text or bytes
    unsearched: list[str]  # erased pages' URLs that keep answers which no query reaches, such as error pages
    urls: frozenset[str]  # all that the log knows


def plan_erasure(
    connection: Connection,
    earlier: Erasures,
    number: int,
    reason: str,
    urls: Collection[str] | None,
    query: Query | None,
) -> Plan:
    """All that the `urls` ever had, or only the versions that match the `query`. None stands for any URL."""
    everything = list(read_holdings(connection))
    holdings = [each for each in everything if each.hashes and not each.erased_by(earlier)]
    chosen = [each for each in holdings if urls is None or each.entry.url in urls]
    if query:
        records = each_record(connection, list({each.entry.element for each in chosen} - {0}))
        matching = {
            each.record.element() for each in read_contents(connection, records) if matches(query, *each)
        }
        chosen = [each for each in chosen if each.entry.element in matching]
    gone, touched = set(chosen), {each.entry.url for each in chosen}
    kept = named_by(connection, (each for each in holdings if each not in gone))
    deleted = named_by(connection, chosen).hashes.keys() - kept.hashes.keys()

    newest = [each for each in everything if each.last == number - 1]
    removed = [each.entry for each in newest if (each in gone if query else each.entry.url in (urls or ()))]
    why = ERASED_VERSION if query else ERASED_URL
    texts = each_record(connection, list({each.entry.element for each in chosen} - {0}))
    own = {record.text_hash for record in texts} | {name for each in chosen for name in _bodies(each)}
    return Plan(
        Erasure(number, reason, _joined(chosen), (), frozenset(deleted)),
        [
            Missed(entry.url, Outcome.REMOVED, why, source=entry.source)
            for entry in removed
            if entry.reason != why
        ],
        kept,
        sorted({kept.hashes[name] for name in own & kept.hashes.keys()}),
        sorted({each.entry.url for each in holdings if each not in gone and _is_unsearched(each)} & touched),
        frozenset(each.entry.url for each in newest),
    )


def _bodies(holding: Holding) -> tuple[bytes, ...]:
    """The page's own bytes, unlike an error page that came in its place."""
    served = holding.capture and holding.capture.served
    return (holding.entry.body_hash, served.body_hash if served else b"") if holding.entry.body_hash else ()


def _is_unsearched(holding: Holding) -> bool:
    return not holding.entry.element or bool(holding.capture and holding.capture.wall)


def _joined(holdings: Iterable[Holding]) -> tuple[ErasedPage, ...]:
    pages: list[ErasedPage] = []
    for page in sorted(
        ErasedPage(each.entry.url, each.first, each.last, each.entry.element) for each in holdings
    ):
        if pages and (pages[-1].url, pages[-1].last + 1, pages[-1].element) == (
            page.url,
            page.first,
            page.element,
        ):
            page = page._replace(first=pages.pop().first)
        pages.append(page)
    return tuple(pages)


def carry_out(connection: Connection, earlier: Erasures, plan: Plan) -> Erasures:
    """Within the seal's transaction, once the unsealed snapshot's trees lack the erased versions."""
    from authcrawl_store.purging import purge
    from authcrawl_store.segments.amendments import plan_amendments, rebuild

    erased = Erasures([*earlier.all, plan.erasure]).elements
    amendments = tuple(
        planned._replace(new=rebuild(connection, stored, planned.last, erased).segment)
        for planned, stored in plan_amendments(connection, earlier, plan.erasure).items()
    )
    # Reading it back first means that no list is signed which a verifier cannot read.
    encoded = replace(plan.erasure, amendments=amendments).encode()
    erasures = Erasures([*earlier.all, Erasure.decode(plan.erasure.number, encoded)])
    write_blobs(connection, plan.erasure.number, {hash_body(encoded): compress(encoded)})
    purge(connection, erasures, plan.kept.hashes)
    _purge_hints(connection, plan)
    return erasures


def _purge_hints(connection: Connection, plan: Plan) -> None:
    """A page's notes have its links, and an asset's have the words in its picture."""
    pages = {page_key(url): url for url in plan.urls}
    assets, erased = set(map(asset_key, plan.kept.asset_urls)), {page.url for page in plan.erasure.pages}
    rows = {}
    for key, row in all_hints(connection).items():
        hints, _ = open_hints(key, row)
        if key in pages:
            is_kept = pages[key] not in erased
        elif key in assets:
            is_kept = not hints.notes or bytes.fromhex(json.loads(hints.notes)["hash"]) in plan.kept.hashes
        else:
            continue
        rows[key] = row if is_kept else encode_hints(key, Hints(hints.fetch_url, hints.depth))
    connection.execute(delete(schema.hints))
    write_hints(connection, rows)


def count_left_out(pages: Tree) -> int:
    return sum(PageEntry.decode(leaf).reason in (ERASED_URL, ERASED_VERSION) for _, leaf in pages.items())


class Barrier:
    """An erased version never comes back, whatever its address or the filter that reads it."""

    def __init__(self, erasures: Erasures) -> None:
        self.deleted = frozenset().union(*(each.deleted for each in erasures.all))
        self.refused: set[str] = set()
        self._erasures = erasures
        self._holdings: list[Holding] | None = None

    def let_through(
        self, connection: Connection, observation: Observation, entry: PageEntry | None
    ) -> Observation:
        """What to record in the observation's place. `entry` is the URL's so far."""
        if not self.deleted:
            return observation
        if isinstance(observation, Missed) and (name := hash_body(observation.body or b"")) in self.deleted:
            # The site's ordinary error page may have been erased along with one address.
            erased = self._erased(connection)
            if any(each.entry.url == observation.url or name in _bodies(each) for each in erased):
                return replace(observation, body=None)
        if not isinstance(observation, Fetched) or not self._is_erased(connection, observation):
            return observation
        self.refused.add(observation.url)
        reason = ERASED_URL if entry and entry.reason == ERASED_URL else ERASED_VERSION
        hints = observation.hints and Hints(observation.hints.fetch_url, observation.hints.depth)
        return Missed(observation.url, Outcome.REMOVED, reason, source=observation.source, hints=hints)

    def _is_erased(self, connection: Connection, fetched: Fetched) -> bool:
        if isinstance(page := fetched.reading, Page):
            # Pages of pictures alone all have the same empty text.
            is_same_text = page.record.text_hash in self.deleted and page.text
            if is_same_text or encode_scalar(page.record.element()) in self.deleted:
                return True
        if (name := hash_body(fetched.document.body)) not in self.deleted:
            return False
        # An application keeps one body while its text changes, so between renderings the text alone decides.
        return not fetched.document.rendering or any(
            name in _bodies(each) and not _was_rendered(each) for each in self._erased(connection)
        )

    def _erased(self, connection: Connection) -> list[Holding]:
        if self._holdings is None:
            self._holdings = [each for each in read_holdings(connection) if each.erased_by(self._erasures)]
        return self._holdings


def _was_rendered(holding: Holding) -> bool:
    return bool(holding.capture and holding.capture.served and holding.capture.served.rendering_hash)
