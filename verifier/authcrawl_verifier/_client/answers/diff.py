"""All that differs between two snapshots."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import prefixes
from authcrawl_verifier._checks.captures import (
    check_changed_bytes,
    differs_in_bytes_alone,
    has_other_unread_bytes,
)
from authcrawl_verifier._checks.pages import EntryPair, check_diff, kind_of_change
from authcrawl_verifier._client import warnings
from authcrawl_verifier._client.answers.common import (
    common,
    records_of,
    reread_urls,
    status_of,
    warned,
)
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import Dated, DiffQuestion
from authcrawl_verifier._client.replies import if_served
from authcrawl_verifier._results import Change, ChangeCounts, ChangeKind, DiffAnswer


def answer_diff(exchange: Exchange, question: DiffQuestion, chosen_by: Dated | None = None) -> DiffAnswer:
    old, new = (exchange.choose(Dated(snapshot=number)).digest for number in (question.old, question.new))
    pairs = _differing(exchange, old, new)
    records = records_of(exchange, old, (before for before, _ in pairs.values()))
    records |= records_of(exchange, new, (after for _, after in pairs.values()))
    texts: dict[int, str] = {}
    links: dict[int, tuple[str, ...]] = {}
    if question.texts:
        texts, links = _contents(exchange, (old, new), pairs.values(), records)

    def change(url: str, kind: ChangeKind, before: PageEntry | None, after: PageEntry | None) -> Change:
        was, now = (entry.element if entry and kind == "changed" else 0 for entry in (before, after))
        statuses = [status_of(entry, records) if entry else None for entry in (before, after)]
        return Change(
            url,
            kind,
            statuses[0],
            statuses[1],
            texts.get(was),
            texts.get(now),
            links.get(was),
            links.get(now),
        )

    changes = [change(url, kind_of_change(*pairs[url]), *pairs[url]) for url in sorted(pairs)]
    reread = reread_urls(exchange, old, new, pairs.values())
    other_bytes = _with_other_bytes(exchange, old, new, pairs)
    answer = DiffAnswer(
        **common(exchange, new, question, chosen_by or Dated(snapshot=new.number)),
        old_snapshot=exchange.attested(old),
        changes=tuple(each for each in changes if each.url not in reread),
        reread=tuple(each for each in changes if each.url in reread),
        bytes_only=tuple(change(url, "bytes", *other_bytes[url]) for url in sorted(other_bytes)),
    )
    return warned(exchange, answer)


def count_changes(exchange: Exchange, old: Digest | None, new: Digest) -> ChangeCounts | None:
    """`old` is None before the first snapshot. Counts carry no warning, so under V4 there are none."""
    if old is None:
        return ChangeCounts(new.pages, 0, 0, 0)
    pairs = _differing(exchange, old, new) if old.page_root != new.page_root else {}
    notes: list[str] = []
    reread = reread_urls(replace(exchange, notes=notes), old, new, pairs.values())
    if notes:
        return None
    kinds = Counter(kind_of_change(*pair) for url, pair in pairs.items() if url not in reread)
    return ChangeCounts(kinds["added"], kinds["changed"], kinds["removed"], len(reread))


def _differing(exchange: Exchange, old: Digest, new: Digest) -> dict[str, EntryPair]:
    route = f"snapshots/{old.number}/diff/{new.number}"
    return {
        entry.url: (before, after)
        for prefix in prefixes(max(old.urls, new.urls))
        for before, after in check_diff(old, new, exchange.ask(route, prefix=prefix), prefix)
        if (entry := before or after)
    }


def _contents(
    exchange: Exchange, digests: tuple[Digest, Digest], pairs: Iterable[EntryPair], records: dict[int, Record]
) -> tuple[dict[int, str], dict[int, tuple[str, ...]]]:
    """The texts of both versions of each changed page, and their links where those differ."""
    edited = [
        (was.element, now.element)
        for was, now in pairs
        if was and now and kind_of_change(was, now) == "changed"
    ]
    relinked = [(was, now) for was, now in edited if records[was].links_hash != records[now].links_hash]
    texts: dict[int, str] = {}
    for side, digest in enumerate(digests):
        texts |= exchange.texts(digest.number, {pair[side]: records[pair[side]] for pair in edited})
    # Contents go by their hashes, so either snapshot's route gives both sides.
    linking = {element: records[element] for pair in relinked for element in pair}
    links = if_served(lambda: exchange.links_of_many(digests[1].number, linking))
    if links is None:
        exchange.notes.append(warnings.NO_LINKS)
    return texts, links or {}


def _with_other_bytes(
    exchange: Exchange, old: Digest, new: Digest, pairs: dict[str, EntryPair]
) -> dict[str, EntryPair]:
    """The documents whose bytes differ while their version, or their lack of one, does not."""
    urls = {url for url, pair in pairs.items() if has_other_unread_bytes(*pair)}
    if old.capture_root and new.capture_root and old.capture_root != new.capture_root:
        route = f"snapshots/{old.number}/captures/{new.number}"
        for prefix in prefixes(max(old.urls, new.urls)):
            if reply := exchange.if_captures_served(partial(exchange.ask, route, prefix=prefix)):
                urls.update(check_changed_bytes(old, new, reply, prefix))
    unlisted = sorted(urls - pairs.keys())
    found = {url: pairs[url] for url in urls & pairs.keys()}
    found |= {
        url: (entry, entry) for url, entry in zip(unlisted, exchange.entries(new, unlisted), strict=False)
    }
    return {url: pair for url, pair in found.items() if differs_in_bytes_alone(*pair)}
