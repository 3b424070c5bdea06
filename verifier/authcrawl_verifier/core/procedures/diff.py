"""What differs between two snapshots?"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import prefixes
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Begin, Inquiry
from authcrawl_verifier.core.pages import (
    EntryPair,
    as_entry,
    elements_of,
    entries_of,
    reread_urls,
    served_parts,
    status_of,
)
from authcrawl_verifier.core.questions import Dated, DiffQuestion
from authcrawl_verifier.core.trees import differences, open_listing
from authcrawl_verifier.core.verdicts import Change, ChangeCounts, ChangeKind, DiffAnswer
from authcrawl_verifier.core.warnings import warned

_Pairs = dict[str, EntryPair]  # by URL


def diff(begin: Begin, start: Dated | None, end: Dated, with_texts: bool) -> DiffAnswer:
    """Without a `start`, the comparison is with the snapshot before the `end`."""
    # 1. Check the log (S1, S2), and choose both snapshots (S3, S4, S5).
    inquiry = begin()
    new = inquiry.choose(end).digest
    old = inquiry.choose(start or Dated(snapshot=max(1, new.number - 1))).digest
    # 2. Find every entry that differs (U3), and check the records on both sides (R1).
    pairs = _differing(inquiry, old, new)
    records = Contents(inquiry, old.number).records(elements_of(was for was, _ in pairs.values()))
    records |= Contents(inquiry, new.number).records(elements_of(now for _, now in pairs.values()))
    # 3. Check the texts and links of the changed pages (R2, R3).
    texts, links = _contents(inquiry, old, new, pairs.values(), records) if with_texts else ({}, {})
    # 4. Set apart what only a new filter changed (V3), and find what changed in its bytes alone (V2).
    reread = reread_urls(inquiry, old, new, pairs.values())
    other_bytes = _with_other_bytes(inquiry, old, new, pairs, reread)
    # 5. Require the cosigners, the stamp and the witnesses of both snapshots (S6, S7).
    basis = inquiry.basis(inquiry.attested(new), end, DiffQuestion(old.number, new.number, with_texts))
    old_snapshot = inquiry.attested(old)

    def change(url: str, kind: ChangeKind, pair: EntryPair) -> Change:
        before, after = (status_of(entry, records) if entry else None for entry in pair)
        was, now = (entry.element if entry and kind == "changed" else 0 for entry in pair)
        return Change(
            url, kind, before, after, texts.get(was), texts.get(now), links.get(was), links.get(now)
        )

    changes = [change(url, _kind_of_change(*pairs[url]), pairs[url]) for url in sorted(pairs)]
    answer = DiffAnswer(
        **basis,
        old_snapshot=old_snapshot,
        changes=tuple(each for each in changes if each.url not in reread),
        reread=tuple(each for each in changes if each.url in reread),
        bytes_only=tuple(change(url, "bytes", other_bytes[url]) for url in sorted(other_bytes)),
    )
    # 6. Warn.
    return warned(inquiry, answer, (old, new))


def count_changes(inquiry: Inquiry, old: Digest | None, new: Digest) -> ChangeCounts | None:
    """`old` is None before the first snapshot. Gives None if captures that V3 needs are withheld."""
    if old is None:
        return ChangeCounts(new.pages, 0, 0, 0)
    pairs = _differing(inquiry, old, new) if old.page_root != new.page_root else {}
    apart = replace(inquiry, warnings=[])
    reread = reread_urls(apart, old, new, pairs.values())
    if apart.warnings:
        return None
    kinds = Counter(_kind_of_change(*pair) for url, pair in pairs.items() if url not in reread)
    return ChangeCounts(kinds["added"], kinds["changed"], kinds["removed"], len(reread))


def _differing(inquiry: Inquiry, old: Digest, new: Digest) -> _Pairs:
    """U3: every entry that differs, with its other side."""
    pairs = {}
    for prefix in prefixes(max(old.urls, new.urls)):
        reply = inquiry.ask(f"snapshots/{old.number}/diff/{new.number}", prefix=prefix)
        before = open_listing(reply.binary("old"), old.page_root, old.urls)
        after = open_listing(reply.binary("new"), new.page_root, new.urls)
        for leaves in differences(before, after, prefix):
            was, now = map(as_entry, leaves)
            if entry := was or now:
                pairs[entry.url] = was, now
    return pairs


def _kind_of_change(before: PageEntry | None, after: PageEntry | None) -> ChangeKind:
    old, new = (entry.element if entry else 0 for entry in (before, after))
    if old == new:
        return "status"
    return "changed" if old and new else "added" if new else "removed"


def _contents(
    inquiry: Inquiry, old: Digest, new: Digest, pairs: Iterable[EntryPair], records: Mapping[int, Record]
) -> tuple[dict[int, str], dict[int, tuple[str, ...]]]:
    """The texts of both versions of each changed page, and their links where those differ."""
    edited = [elements_of(pair) for pair in pairs if _kind_of_change(*pair) == "changed"]
    before, after = (Contents(inquiry, digest.number, records) for digest in (old, new))
    texts = before.texts([was for was, _ in edited]) | after.texts([now for _, now in edited])
    relinked = [(was, now) for was, now in edited if records[was].links_hash != records[now].links_hash]
    linking = [element for pair in relinked for element in pair]
    return texts, inquiry.if_served(partial(after.links_of_many, linking), "links_missing") or {}


def _with_other_bytes(inquiry: Inquiry, old: Digest, new: Digest, pairs: _Pairs, reread: set[str]) -> _Pairs:
    """V2: the documents whose bytes differ, and whose version does not, or only by a new filter (V3)."""
    served: set[str] = set()
    if old.capture_root and new.capture_root and old.capture_root != new.capture_root:
        ask = partial(inquiry.ask, f"snapshots/{old.number}/captures/{new.number}")
        for prefix in prefixes(max(old.urls, new.urls)):
            if reply := inquiry.if_served(partial(ask, prefix=prefix), "captures_missing"):  # V4
                served.update(_served_otherwise(old, new, reply, prefix))
    urls = served | {url for url, pair in pairs.items() if _has_other_unread_bytes(*pair)}
    unlisted = sorted(urls - pairs.keys())
    found = {url: pairs[url] for url in urls & pairs.keys()}
    found |= {
        url: (each, each) for url, each in zip(unlisted, entries_of(inquiry, new, unlisted), strict=True)
    }
    return {
        url: pair
        for url, pair in found.items()
        if _differs_in_bytes_alone(*pair) or (url in reread and url in served)
    }


def _served_otherwise(old: Digest, new: Digest, reply: Fields, prefix: str) -> Iterator[str]:
    """Every URL under `prefix` that was served in both snapshots, with another body or rendering."""
    before = open_listing(reply.binary("old"), old.capture_root or b"", old.urls)
    after = open_listing(reply.binary("new"), new.capture_root or b"", new.urls)
    for old_leaf, new_leaf in differences(before, after, prefix):
        if old_leaf and new_leaf:
            was, now = Capture.decode(old_leaf), Capture.decode(new_leaf)
            if was.served and now.served and served_parts(was) != served_parts(now):
                yield now.url


def _has_other_unread_bytes(before: PageEntry | None, after: PageEntry | None) -> bool:
    """Where there is no version, the entry itself names the latest bytes."""
    return bool(before and after and not after.element and before.body_hash != after.body_hash)


def _differs_in_bytes_alone(before: PageEntry | None, after: PageEntry | None) -> bool:
    return bool(before and after and before.body_hash and after.body_hash and before.element == after.element)
