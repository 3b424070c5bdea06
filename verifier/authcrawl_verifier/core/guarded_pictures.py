"""A6: did the pictures of the pages that a rule guards stay the same?"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from authcrawl_protocol.assets import Kind
from authcrawl_protocol.log.digest import Digest
from authcrawl_verifier.core.asset_changes import compare_lists, mended, pictures_and_others
from authcrawl_verifier.core.assets import Assets, asset_leaves, is_html, lists_at, lists_of
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.pages import captures_of
from authcrawl_verifier.core.verdicts import AssetChange, Hit


class Guarded(NamedTuple):
    """Each holds the URLs of pages."""

    changed: Mapping[str, tuple[AssetChange, ...]]
    looked_back: Sequence[str]  # whose pictures were compared with those of a snapshot before the old one
    not_compared: Sequence[str]  # wholly or in part
    has_lost_one: bool  # a picture that the old snapshot had could not be had in the new
    restyled: Sequence[str]  # whose style sheets changed, which can hide words
    other_bytes: Sequence[str]  # documents that are not HTML, with the same text


def compare_guarded(inquiry: Inquiry, old: Digest, new: Digest, hits: Iterable[tuple[Hit, Hit]]) -> Guarded:
    """`hits` has each guarded page as it is in the two snapshots."""
    pages, documents = [], []
    for was, now in hits:
        if is_html(now.media_type):
            pages.append(now.url)
        elif was.version == now.version:
            documents.append(now.url)
    # 1. Look up the pages' leaves, and the lists of those that differ (A1).
    not_compared, differing = set(), {}
    leaves = (asset_leaves(inquiry, digest, pages) for digest in (old, new))
    for url, first, second in zip(pages, *leaves, strict=True):
        if not (first and second) or second.unseen_pictures:
            not_compared.add(url)
        if first and second and first != second:
            differing[url] = first, second
    lists = lists_of(inquiry, new.number, (leaf for pair in differing.values() for leaf in pair))
    signed, after = ({url: lists[pair[side].list_hash] for url, pair in differing.items()} for side in (0, 1))
    # 2. Compare them (A3), and look further back for a picture that has returned (A5).
    before = _as_last_had(inquiry, old, signed, after)
    changed, restyled, has_lost_one = {}, [], False
    for url in differing:
        pictures, others = pictures_and_others(
            compare_lists(before[url], after[url], old.filter == new.filter)
        )
        if any(each.counts for each in others):
            not_compared.add(url)
        has_lost_one |= any(each.counts and not each.hashes[1] for each in others)
        unseen_differ = _unseen_sheets(before[url]) != _unseen_sheets(after[url])
        if unseen_differ or any(each.kind is Kind.STYLE for each in others):
            restyled.append(url)
        if pictures:
            changed[url] = pictures
    # 3. Any other document holds its pictures in its own bytes (V1).
    other_bytes = []
    captures = (captures_of(inquiry, digest, documents) for digest in (old, new))
    for url, then, since in zip(documents, *captures, strict=True):
        if not (then and then.served and since and since.served):
            not_compared.add(url)
        elif then.served.body_hash != since.served.body_hash:
            other_bytes.append(url)
    looked_back = [url for url in changed if before[url] != signed[url]]
    return Guarded(changed, looked_back, sorted(not_compared), has_lost_one, restyled, other_bytes)


def _as_last_had(
    inquiry: Inquiry, old: Digest, before: Mapping[str, Assets], after: Mapping[str, Assets]
) -> dict[str, Assets]:
    """The old lists, in which each picture that was lacking, and is no longer, is as it was last had."""
    back = {url: [assets] for url, assets in before.items()}
    for number in range(old.number - 1, 0, -1):
        if not (urls := [url for url in back if _lacking(back[url][-1]) - _lacking(after[url])]):
            break
        for url, assets in lists_at(inquiry, inquiry.digests(number, number)[0].digest, urls).items():
            back[url].append(assets)
    return {url: reduce(mended, reversed(lists)) for url, lists in back.items()}


def _lacking(assets: Assets) -> set[str]:
    return {each.url for each in assets if each.counts and not each.body_hash}


def _unseen_sheets(assets: Assets) -> set[str]:
    """A site could hide words with a sheet that it refuses to the crawler."""
    return {each.url for each in assets if each.kind is Kind.STYLE and not each.body_hash}
