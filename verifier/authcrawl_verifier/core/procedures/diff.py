"""What differs between two snapshots?"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

from authcrawl_protocol.assets import AssetLeaf
from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import prefixes
from authcrawl_verifier.core.asset_changes import compare_lists, pictures_and_others
from authcrawl_verifier.core.assets import as_asset_leaf, bytes_to_show, lists_of
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Begin, Extent, Inquiry
from authcrawl_verifier.core.pages import (
    EntryPair,
    as_entry,
    differing_parts,
    elements_of,
    entries_of,
    reread_urls,
    status_of,
    unless_erased,
)
from authcrawl_verifier.core.questions import Dated, DiffQuestion
from authcrawl_verifier.core.replies import if_served
from authcrawl_verifier.core.trees import differences, open_listing
from authcrawl_verifier.core.verdicts import Change, ChangeCounts, ChangeKind, DiffAnswer, PageAssets, Part
from authcrawl_verifier.core.warnings import warned

_T = TypeVar("_T")
_Pairs = dict[str, EntryPair]  # by URL
_LeafPairs = dict[str, tuple[AssetLeaf | None, AssetLeaf | None]]
_ByPage = tuple[PageAssets, ...]

# A list of snapshots must stay quick, also where a new style sheet gave every page another list.
_MOST_LISTS_COUNTED = 1_000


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
    parts = _differing_parts(inquiry, old, new)
    other_bytes = _with_other_bytes(inquiry, new, pairs, reread, parts)
    # 5. Compare the pages' assets, all or none (A3, A4, A7), and find what changed in its screenshot alone.
    has_lists = old.asset_root and new.asset_root
    ask = partial(_asset_changes, inquiry, old, new, pairs)
    compared = inquiry.if_served(ask, "assets_missing") if has_lists else None
    pictures, other_assets = compared or ((), ())
    listed = {url for url, pair in pairs.items() if _kind_of_change(*pair) != "status"}
    listed |= {*other_bytes, *(page.url for page in (*pictures, *other_assets))}
    screenshots = sorted(url for url in parts.keys() - listed if "screenshot" in parts[url])
    to_show = (each for page in (*pictures, *other_assets) for each in page.assets if with_texts)
    # 6. Require the cosigners, the stamp and the witnesses of both snapshots (S6, S7, X7).
    extent = Extent(sorted((old.number, new.number)))
    basis = inquiry.basis(new, extent, end, DiffQuestion(old.number, new.number, with_texts))
    old_snapshot = inquiry.attested(old, extent)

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
        pictures=pictures,
        other_assets=other_assets,
        screenshots=tuple(screenshots),
        pictures_compared=compared is not None,
        picture_bytes=bytes_to_show(inquiry, new.number, to_show),
    )
    # 7. Warn.
    return warned(inquiry, answer, (old, new))


def count_changes(
    inquiry: Inquiry, old: Digest | None, new: Digest, with_pictures: bool
) -> ChangeCounts | None:
    """`old` is None before the first snapshot. Gives None if captures that V3 needs are withheld."""
    if old is None:
        return ChangeCounts(new.pages, 0, 0, 0, 0 if new.asset_root else None)
    pairs = _differing(inquiry, old, new) if old.page_root != new.page_root else {}
    apart = replace(inquiry, warnings=[])
    reread = reread_urls(apart, old, new, pairs.values())
    if apart.warnings:
        return None
    kinds = Counter(_kind_of_change(*pair) for url, pair in pairs.items() if url not in reread)
    pictures = if_served(partial(_count_pictures, inquiry, old, new)) if with_pictures else None
    return ChangeCounts(kinds["added"], kinds["changed"], kinds["removed"], len(reread), pictures)


def _count_pictures(inquiry: Inquiry, old: Digest, new: Digest) -> int | None:
    if not (old.asset_root and new.asset_root):
        return None
    leaves = _differing_leaves(inquiry, old, new)
    lists = {leaf.list_hash for pair in leaves.values() for leaf in pair if leaf and all(pair)}
    return len(_compare_lists(inquiry, old, new, leaves)[0]) if len(lists) <= _MOST_LISTS_COUNTED else None


def _differing(inquiry: Inquiry, old: Digest, new: Digest) -> _Pairs:
    """U3: every entry that differs, with its other side."""
    pairs = {}
    for prefix in prefixes(max(old.urls, new.urls)):
        reply = inquiry.ask(f"snapshots/{old.number}/diff/{new.number}", prefix=prefix)
        for leaves in _walk(reply, old, new, lambda each: each.page_root, prefix):
            was, now = (
                unless_erased(inquiry, each.number, as_entry(leaf))
                for each, leaf in zip((old, new), leaves, strict=True)
            )
            if entry := was or now:
                pairs[entry.url] = was, now
    return pairs


def _walk(
    reply: Fields, old: Digest, new: Digest, root_of: Callable[[Digest], bytes | None], prefix: str
) -> Iterator[tuple[bytes | None, bytes | None]]:
    """U3: the leaves that differ under the prefix, once each side is checked against its signed root."""
    before = open_listing(reply.binary("old"), root_of(old) or b"", old.urls)
    after = open_listing(reply.binary("new"), root_of(new) or b"", new.urls)
    return differences(before, after, prefix)


def _kind_of_change(before: PageEntry | None, after: PageEntry | None) -> ChangeKind:
    old, new = (entry.element if entry else 0 for entry in (before, after))
    if old == new:
        return "status"
    return "changed" if old and new else "added" if new else "removed"


def _contents(
    inquiry: Inquiry, old: Digest, new: Digest, pairs: Iterable[EntryPair], records: Mapping[int, Record]
) -> tuple[dict[int, str], dict[int, tuple[str, ...]]]:
    """The texts of both versions of each changed page, and their links where those differ."""
    changed = (elements_of(pair) for pair in pairs if _kind_of_change(*pair) == "changed")
    edited = [elements for elements in changed if len(elements) == 2]  # X2: neither is erased
    before, after = (Contents(inquiry, digest.number, records) for digest in (old, new))
    texts = before.texts([was for was, _ in edited]) | after.texts([now for _, now in edited])
    relinked = [(was, now) for was, now in edited if records[was].links_hash != records[now].links_hash]
    linking = [element for pair in relinked for element in pair]
    return texts, inquiry.if_served(partial(after.links_of_many, linking), "links_missing") or {}


def _differing_parts(inquiry: Inquiry, old: Digest, new: Digest) -> dict[str, tuple[Part, ...]]:
    """V2: the parts that differ, of each URL that was served in both snapshots."""
    parts: dict[str, tuple[Part, ...]] = {}
    if old.capture_root and new.capture_root and old.capture_root != new.capture_root:
        ask = partial(inquiry.ask, f"snapshots/{old.number}/captures/{new.number}")
        for prefix in prefixes(max(old.urls, new.urls)):
            if reply := inquiry.if_served(partial(ask, prefix=prefix), "captures_missing"):  # V4
                parts.update(_served_otherwise(old, new, reply, prefix))
    return _without_erased(inquiry, old, new, parts)


def _without_erased(inquiry: Inquiry, old: Digest, new: Digest, by_url: dict[str, _T]) -> dict[str, _T]:
    """X2: the bytes and the pictures of a page that is erased on either side are not compared."""
    erased = {each.url for each in inquiry.erased(Extent(sorted((old.number, new.number))))}
    return {url: each for url, each in by_url.items() if url not in erased}


def _with_other_bytes(
    inquiry: Inquiry, new: Digest, pairs: _Pairs, reread: set[str], parts: Mapping[str, tuple[Part, ...]]
) -> _Pairs:
    """V2: the documents whose bytes differ, and whose version does not, or only by a new filter (V3)."""
    served = {url for url in parts if {"body", "rendering"}.intersection(parts[url])}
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


def _served_otherwise(
    old: Digest, new: Digest, reply: Fields, prefix: str
) -> Iterator[tuple[str, tuple[Part, ...]]]:
    for old_leaf, new_leaf in _walk(reply, old, new, lambda each: each.capture_root, prefix):
        if old_leaf and new_leaf:
            was, now = Capture.decode(old_leaf), Capture.decode(new_leaf)
            if was.served and now.served:
                yield now.url, differing_parts(was.served, now.served)


def _asset_changes(inquiry: Inquiry, old: Digest, new: Digest, pairs: _Pairs) -> tuple[_ByPage, _ByPage]:
    """A4: the pages whose pictures changed, and those with other changes of assets."""
    leaves = _differing_leaves(inquiry, old, new)
    changes = _compare_lists(inquiry, old, new, leaves)
    kept_once = (
        url
        for url, (was, now) in leaves.items()
        if not (was and now) and any(each and each.pictures for each in (was, now))
    )
    if count := sum(url not in pairs or len(elements_of(pairs[url])) == 2 for url in kept_once):
        inquiry.warn("pictures_kept_once", count=count)
    return changes


def _differing_leaves(inquiry: Inquiry, old: Digest, new: Digest) -> _LeafPairs:
    """A4: every leaf of the asset trees that differs, with its other side."""
    found = {}
    for prefix in prefixes(max(old.urls, new.urls)) if old.asset_root != new.asset_root else ():
        reply = inquiry.ask(f"snapshots/{old.number}/assets/{new.number}", prefix=prefix)
        for leaves in _walk(reply, old, new, lambda each: each.asset_root, prefix):
            was, now = map(as_asset_leaf, leaves)
            if leaf := was or now:
                found[leaf.url] = was, now
    return _without_erased(inquiry, old, new, found)


def _compare_lists(inquiry: Inquiry, old: Digest, new: Digest, leaves: _LeafPairs) -> tuple[_ByPage, _ByPage]:
    both = [(was, now) for _, (was, now) in sorted(leaves.items()) if was and now]
    lists = lists_of(inquiry, new.number, (leaf for pair in both for leaf in pair))
    found: tuple[list[PageAssets], list[PageAssets]] = [], []
    compared = cache(lambda was, now: compare_lists(lists[was], lists[now], old.filter == new.filter))
    for was, now in both:
        changes = compared(was.list_hash, now.list_hash)
        for pages, assets in zip(found, pictures_and_others(changes), strict=True):
            pages += [PageAssets(now.url, assets)] * bool(assets)
    return tuple(found[0]), tuple(found[1])


def _has_other_unread_bytes(before: PageEntry | None, after: PageEntry | None) -> bool:
    """Where there is no version, the entry itself names the latest bytes."""
    return bool(before and after and not after.element and before.body_hash != after.body_hash)


def _differs_in_bytes_alone(before: PageEntry | None, after: PageEntry | None) -> bool:
    return bool(before and after and before.body_hash and after.body_hash and before.element == after.element)
