"""A diff in the order in which a person wants it: what is unique first, and what pages share once.

app/src/edits/items.ts must give the same results.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from authcrawl_protocol.entries import Outcome
from authcrawl_verifier.core.verdicts import AssetChange, Change, DiffAnswer, PageStatus
from authcrawl_verifier.presentation.asset_edits import asset_groups, asset_lines, only_in_bytes
from authcrawl_verifier.presentation.edits import SortedEdits, sort_edits
from authcrawl_verifier.presentation.page_edits import Version, are_shifts, edit_lines, page_edits
from authcrawl_verifier.presentation.sentences import describe_status, listed_changes
from authcrawl_verifier.quoting.lines import Line, own_line
from authcrawl_verifier.quoting.marked_text import keeps_marks
from authcrawl_verifier.vocabulary import OUTCOME_LABELS, phrase

# The kinds of item, in the order in which they are shown.
LABELS = {
    kind: phrase(f"item_{kind}")
    for kind in (
        *("changed", "pictures", "added", "removed", "shared", "shared_pictures", "shifted"),
        *("assets", "bytes", "screenshot", "status", "reread"),
    )
}
# An outage, a nonce or a new filter touches every page. Past this many alike, they are one item.
_LISTED_APART = 3


class DiffItem(NamedTuple):
    kind: str
    label: str
    urls: Sequence[str]  # more than one where it stands for many pages
    title: str | None
    lines: Sequence[Line]
    lacks_texts: bool = False
    assets: Sequence[AssetChange] = ()


def edits_of(answer: DiffAnswer) -> SortedEdits:
    had_marks, has_marks = marks_kept(answer)
    versions = {
        change.url: (
            Version(change.old_text, change.old_links or (), had_marks),
            Version(change.new_text, change.new_links or (), has_marks),
        )
        for change in answer.changes
        if change.old_text is not None and change.new_text is not None
    }
    return sort_edits(versions)


def marks_kept(answer: DiffAnswer) -> tuple[bool, bool]:
    return keeps_marks(answer.old_snapshot.filter), keeps_marks(answer.snapshot.filter)


def compared_lines(
    old_text: str,
    new_text: str,
    old_links: Sequence[str],
    new_links: Sequence[str],
    had_marks: bool,
    has_marks: bool,
) -> list[Line]:
    """One page in two snapshots. Empty if its text and its links are the same."""
    edits = page_edits(Version(old_text, old_links, had_marks), Version(new_text, new_links, has_marks))
    if not edits and old_text != new_text:
        return [own_line("remark", phrase("same_words"))]
    return edit_lines(edits, had_marks or has_marks)


def diff_items(answer: DiffAnswer) -> list[DiffItem]:
    return sorted(_items(answer), key=lambda item: list(LABELS).index(item.kind))


def _items(answer: DiffAnswer) -> Iterator[DiffItem]:
    unique, groups = edits_of(answer)
    has_marks = any(marks_kept(answer))
    grouped = {url for group in groups for url in group.urls}
    order = {url: place for place, url in enumerate(unique)}
    for change in sorted(answer.changes, key=lambda change: order.get(change.url, len(order))):
        edits = unique.get(change.url, ())
        if change.kind == "status" or (change.url in grouped and not edits):
            continue
        remarks = list(filter(None, [_status_remark(change)]))
        if change.url in unique and not edits:
            remarks.append(phrase("same_text" if change.old_text == change.new_text else "same_words"))
        kind: str = "shifted" if not remarks and are_shifts(edits) else change.kind
        lacks_texts = change.kind == "changed" and change.url not in unique
        lines = [*(own_line("remark", each) for each in remarks), *edit_lines(edits, has_marks)]
        yield _item(kind, [change], lines, lacks_texts)
    by_url = {change.url: change for change in answer.changes}
    for urls, edits in groups:
        kind = "shifted" if are_shifts(edits) else "shared"
        yield _item(kind, [by_url[url] for url in urls], edit_lines(edits, has_marks))
    only_status = (
        change
        for change in listed_changes(answer)
        if change.kind == "status"
        or (change.url in grouped and not unique[change.url] and _status_remark(change))
    )
    yield from _alike("status", only_status, _status_remark)
    yield from _alike("bytes", only_in_bytes(answer), lambda change: bytes_remark(change.after))
    yield from _alike("reread", answer.reread, lambda _: phrase("only_reread"))
    for pages, assets in asset_groups(answer.pictures):
        yield _untitled("shared_pictures" if pages[1:] else "pictures", pages, asset_lines(assets), assets)
    for pages, assets in asset_groups(answer.other_assets):
        yield _untitled("assets", pages, asset_lines(assets), assets)
    shots = answer.screenshots
    for pages in [shots] if len(shots) > _LISTED_APART else [[url] for url in shots]:
        yield _untitled("screenshot", pages, [own_line("remark", phrase("screenshot_differs"))])


def _untitled(
    kind: str, urls: Sequence[str], lines: Sequence[Line], assets: Sequence[AssetChange] = ()
) -> DiffItem:
    """A diff does not look up the entry of a page that only has other assets, and so lacks its title."""
    title = phrase("on_many_pages", count=len(urls)) if urls[1:] else None
    return DiffItem(kind, LABELS[kind], urls, title, lines, assets=assets)


def _item(kind: str, changes: Sequence[Change], lines: Sequence[Line], lacks_texts: bool = False) -> DiffItem:
    own = next((side.title for side in (changes[0].after, changes[0].before) if side and side.title), None)
    title = phrase("on_many_pages", count=len(changes)) if len(changes) > 1 else own
    return DiffItem(kind, LABELS[kind], [change.url for change in changes], title, lines, lacks_texts)


def _alike(kind: str, changes: Iterable[Change], remark_on: Callable[[Change], str]) -> Iterator[DiffItem]:
    """The rarest first."""
    by_remark: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        by_remark[remark_on(change)].append(change)
    for remark, alike in sorted(by_remark.items(), key=lambda pair: len(pair[1])):
        for together in [alike] if len(alike) > _LISTED_APART else [[change] for change in alike]:
            yield _item(kind, together, [own_line("remark", remark)] if remark else [])


def _status_remark(change: Change) -> str:
    before, after = describe_status(change.before), describe_status(change.after)
    is_plainly_new = change.before is None and after == OUTCOME_LABELS[Outcome.INDEXED]
    is_same = before == after and not (change.after and change.after.erased_on)
    return "" if is_same or is_plainly_new else phrase("was_and_is", before=before, after=after)


def bytes_remark(status: PageStatus | None) -> str:
    assert status
    media_type = status.content_type.partition(";")[0]
    remark = phrase("bytes_same_text" if status.version else "bytes_unread")
    return f"{remark} ({media_type})" if media_type else remark
