"""A diff in the order in which a person wants it: what is unique first, and what pages share once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from authcrawl_protocol.entries import Outcome
from authcrawl_verifier.core.verdicts import Change, DiffAnswer
from authcrawl_verifier.presentation.edits import Edit, SortedEdits, Version, sort_edits
from authcrawl_verifier.presentation.sentences import counted, describe_status, listed_changes
from authcrawl_verifier.quoting.marked_text import keeps_marks
from authcrawl_verifier.vocabulary import OUTCOME_LABELS

# The kinds of item, in the order in which they are shown.
LABELS = {
    "changed": "changed",
    "added": "added",
    "removed": "removed",
    "shared": "shared edit",
    "bytes": "bytes only",
    "status": "status only",
    "reread": "read anew",
}
# An outage, a nonce or a new filter touches every page. Past this many alike, they are one item.
_LISTED_APART = 3
_SAME_TEXT = "the text is the same; its title, type or links differ"
_SAME_WORDS = "the words are the same; only one snapshot marks cells and struck or unseen words"
_REREAD = "no change to the site's text: another filter gives this from the earlier bytes too"


class DiffItem(NamedTuple):
    kind: str
    urls: Sequence[str]  # more than one where it stands for many pages
    title: str | None
    remarks: Sequence[str]
    edits: Sequence[Edit] = ()
    lacks_texts: bool = False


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


def diff_items(answer: DiffAnswer) -> list[DiffItem]:
    return sorted(_items(answer), key=lambda item: list(LABELS).index(item.kind))


def _items(answer: DiffAnswer) -> Iterator[DiffItem]:
    unique, groups = edits_of(answer)
    grouped = {url for group in groups for url in group.urls}
    for change in answer.changes:
        edits = unique.get(change.url, ())
        remarks = list(filter(None, [_status_remark(change)]))
        if change.url in unique and not edits and change.url not in grouped:
            remarks.append(_SAME_TEXT if change.old_text == change.new_text else _SAME_WORDS)
        if change.kind != "status" and (edits or change.url not in grouped):
            lacks_texts = change.kind == "changed" and change.url not in unique
            yield DiffItem(change.kind, [change.url], _title(change), remarks, edits, lacks_texts)
    for group in groups:
        yield DiffItem("shared", group.urls, _on_many(group.urls), [], group.edits)
    only_status = (
        change
        for change in listed_changes(answer)
        if change.kind == "status"
        or (change.url in grouped and not unique[change.url] and _status_remark(change))
    )
    yield from _alike("status", only_status, _status_remark)
    yield from _alike("bytes", answer.bytes_only, _bytes_remark)
    yield from _alike("reread", answer.reread, lambda _: _REREAD)


def _alike(kind: str, changes: Iterable[Change], remark_on: Callable[[Change], str]) -> Iterator[DiffItem]:
    """The rarest first."""
    by_remark: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        by_remark[remark_on(change)].append(change)
    for remark, alike in sorted(by_remark.items(), key=lambda pair: len(pair[1])):
        remarks, urls = [remark] if remark else [], [change.url for change in alike]
        if len(alike) > _LISTED_APART:
            yield DiffItem(kind, urls, _on_many(urls), remarks)
        else:
            yield from (DiffItem(kind, [change.url], _title(change), remarks) for change in alike)


def _on_many(urls: Sequence[str]) -> str:
    return f"The same on {counted(len(urls), 'page')}"


def _status_remark(change: Change) -> str:
    before, after = describe_status(change.before), describe_status(change.after)
    is_plainly_new = change.before is None and after == OUTCOME_LABELS[Outcome.INDEXED]
    return "" if before == after or is_plainly_new else f"was {before}; is {after}"


def _bytes_remark(change: Change) -> str:
    assert change.after
    reading = "with the same text" if change.after.version else "which could not be read"
    media_type = change.after.content_type.partition(";")[0]
    return f"other bytes, {reading}{media_type and f' ({media_type})'}"


def _title(change: Change) -> str | None:
    return next((side.title for side in (change.after, change.before) if side and side.title), None)
