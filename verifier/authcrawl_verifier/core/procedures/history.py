"""What became of one URL, snapshot by snapshot?"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from authcrawl_protocol.assets import AssetLeaf
from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.entries import PageEntry, page_key
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_protocol.wire import BATCH_SNAPSHOTS
from authcrawl_verifier.core.asset_changes import compare_lists, mended, pictures_and_others
from authcrawl_verifier.core.assets import Assets, bytes_to_show, holds_html, lists_of
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Begin, Extent, Inquiry, unattested
from authcrawl_verifier.core.pages import (
    ErasedEntry,
    as_entry,
    differing_parts,
    elements_of,
    entry_meant,
    reread_urls,
    status_of,
    stripped_address,
    uncrawled,
    unless_erased,
)
from authcrawl_verifier.core.procedures.page import route_of
from authcrawl_verifier.core.questions import Dated, HistoryQuestion
from authcrawl_verifier.core.trees import look_up, open_paths
from authcrawl_verifier.core.verdicts import AssetChange, HistoryAnswer, Part, Period, Revision
from authcrawl_verifier.core.warnings import warned
from authcrawl_verifier.vocabulary import name_snapshots

# The roots of the trees that a history looks into, by the ends of their routes.
_ROOTS: dict[str, Callable[[Digest], bytes | None]] = {
    "": lambda digest: digest.page_root,
    "/captures": lambda digest: digest.capture_root,
    "/assets": lambda digest: digest.asset_root,
}


def history(begin: Begin, question: HistoryQuestion) -> HistoryAnswer:
    # 1. Spell the URL as the page tree does, which drops an application's route, such as #/about.
    url, route = canonical_url(question.url), route_of(question.url)
    # 2. Check the log and all its digests (S1, S2, S3), and the age of the newest (S5).
    inquiry = begin()
    digests = [trusted.digest for trusted in inquiry.digests(1, inquiry.log.head.size)]
    inquiry.require_fresh(digests[-1])
    # 3. Look the URL up in each snapshot, as it was given and without stripped parameters (U2, U5, X2).
    stripped = [stripped_address(inquiry, digest, url, question.strip) for digest in digests]
    histories = {
        address: [
            unless_erased(inquiry, number, as_entry(leaf))
            for number, leaf in enumerate(_leaves(inquiry, digests, address), 1)
        ]
        for address in sorted({url, *stripped})
    }
    entries = [
        entry_meant(inquiry, url, address, dict(zip(histories, found, strict=True)).get)[1]
        for address, *found in zip(stripped, *histories.values(), strict=True)
    ]
    if route:
        inquiry.warn("route_of_page", url=url)
    # 4. Join equal entries into periods, check their titles (R1), and mark a new filter's doing (V3).
    periods = []
    records: dict[int, Record] = {}
    for entry, indexes in groupby(range(len(digests)), key=entries.__getitem__):
        run = [unattested(digests[index]) for index in indexes]
        first = run[0].number - 1
        records |= Contents(inquiry, run[0].number).records(set(elements_of([entry])) - records.keys())
        reread = first and reread_urls(
            inquiry, digests[first - 1], digests[first], [(entries[first - 1], entry)]
        )
        status = status_of(entry, records) if entry else None
        periods.append(Period(run[0], run[-1], status, bool(reread), uncrawled(run)))

    # 5. Look up its captures, and its lists of assets: of each, all or none (A5, A7).
    def leaves_in(tree: str) -> dict[int, bytes]:
        found = {address: _leaves(inquiry, digests, address, tree) for address in histories}
        kept = (None if isinstance(entry, ErasedEntry) else entry for entry in entries)
        meant = (entry and found[entry.url][index] for index, entry in enumerate(kept))
        return {number: leaf for number, leaf in enumerate(meant, 1) if leaf}

    held = {number: entry for number, entry in enumerate(entries, 1) if entry and entry.body_hash}
    captures = inquiry.if_served(partial(leaves_in, "/captures"), "history_captures_missing") or {}
    served = {
        number: each
        for number, leaf in captures.items()
        if (each := Capture.decode(leaf).served) and number in held
    }
    lists = inquiry.if_served(lambda: _lists(inquiry, leaves_in("/assets")), "assets_missing") or {}
    # 6. Compare each with the last before it (V2, A3).
    rereads = {period.first.number for period in periods if period.reread}
    parts, assets = dict(_changed_parts(held, served, rereads)), dict(_changed_assets(digests, lists))
    periods = [replace(each, revisions=_revisions(digests, each, parts, assets)) for each in periods]
    to_show = (each for changes in reversed(assets.values()) for each in changes)
    # 7. Require the cosigners, the stamp and the witnesses of the newest snapshot (S6, S7).
    saved = HistoryQuestion(url + route, len(histories) > 1)
    basis = inquiry.basis(digests[-1], Extent(range(1, len(digests) + 1), list(histories)), Dated(), saved)
    answer = HistoryAnswer(
        **basis,
        url=url,
        periods=tuple(periods),
        bytes_not_compared=tuple(number for number in held if number not in served),
        pictures_not_compared=tuple(
            number for number, entry in held.items() if holds_html(entry, records) and number not in lists
        ),
        picture_bytes=bytes_to_show(inquiry, len(digests), to_show),
    )
    # 8. Warn.
    if unseen := [
        number for number in lists if any(each.counts and each.is_unseen for each in lists[number])
    ]:
        inquiry.warn("history_pictures_unseen", snapshots=name_snapshots(unseen))
    return warned(inquiry, answer, digests)


def _leaves(inquiry: Inquiry, digests: Sequence[Digest], url: str, tree: str = "") -> list[bytes | None]:
    """U2, A5: the URL's leaf in each of these snapshots, or None where it has none."""
    key, root_of, leaves = page_key(url), _ROOTS[tree], dict[int, bytes | None]()
    route = f"log/{len(digests)}/history/{key.hex()}{tree}"
    runs = [list(run) for has_tree, run in groupby(digests, lambda each: bool(root_of(each))) if has_tree]
    for batch in (
        run[at : at + BATCH_SNAPSHOTS] for run in runs for at in range(0, len(run), BATCH_SNAPSHOTS)
    ):
        reply = inquiry.ask(route, first=batch[0].number, count=len(batch))
        for digest, proof in zip(batch, reply.binaries("trees", len(batch)), strict=False):
            leaves[digest.number] = look_up(open_paths(proof, root_of(digest) or b"", 1), key)
    return [leaves.get(digest.number) for digest in digests]


def _lists(inquiry: Inquiry, leaves: Mapping[int, bytes]) -> dict[int, Assets]:
    decoded = {number: AssetLeaf.decode(leaf) for number, leaf in leaves.items()}
    lists = lists_of(inquiry, inquiry.log.head.size, decoded.values())
    return {number: lists[leaf.list_hash] for number, leaf in decoded.items()}


def _changed_parts(
    entries: Mapping[int, PageEntry], served: Mapping[int, Served], rereads: set[int]
) -> Iterator[tuple[int, tuple[Part, ...]]]:
    for old, new in pairwise(served):
        if entries[old].element == entries[new].element or new in rereads:
            yield new, differing_parts(served[old], served[new])


def _changed_assets(
    digests: Sequence[Digest], lists: Mapping[int, Assets]
) -> Iterator[tuple[int, tuple[AssetChange, ...]]]:
    before: Assets = ()
    for old, new in pairwise(lists):
        before = mended(before, lists[old])
        if lists[old] != lists[new]:
            same_filter = digests[old - 1].filter == digests[new - 1].filter
            yield new, compare_lists(before, lists[new], same_filter)


def _revisions(
    digests: Sequence[Digest],
    period: Period,
    parts: Mapping[int, tuple[Part, ...]],
    assets: Mapping[int, tuple[AssetChange, ...]],
) -> tuple[Revision, ...]:
    """Neighbours are joined if the same parts changed in each, and no assets."""

    def changes_in(number: int) -> tuple[tuple[Part, ...], int]:
        return parts.get(number, ()), number if assets.get(number) else 0

    found = []
    for (changed, number), run in groupby(range(period.first.number, period.last.number + 1), changes_in):
        if changed or number:
            snapshots = [unattested(digests[each - 1]) for each in run]
            found.append(
                Revision(snapshots[0], snapshots[-1], changed, *pictures_and_others(assets.get(number, ())))
            )
    return tuple(found)
