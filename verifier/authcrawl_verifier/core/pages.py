"""What the page tree and the capture tree say of given URLs, and what that means for an answer."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import TypeVar

from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.entries import Outcome, PageEntry, Source, page_key
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query
from authcrawl_protocol.query.tree import FieldTerm, literals
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_verifier.core.inquiry import Extent, Inquiry
from authcrawl_verifier.core.replies import batches, if_served
from authcrawl_verifier.core.trees import look_up, open_paths
from authcrawl_verifier.core.verdicts import Erased, PageStatus, Part, Snapshot, Stretch, StretchKind

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")

EntryPair = tuple[PageEntry | None, PageEntry | None]


@dataclass(frozen=True, slots=True)
class ErasedEntry(PageEntry):
    """X2: it keeps its element, which shows that it changed, and has no body."""

    erased: Erased = field(kw_only=True)


def unless_erased(inquiry: Inquiry, number: int, entry: PageEntry | None) -> PageEntry | None:
    if entry and (erased := inquiry.erased(Extent([number], [entry.url]))):
        if any(int(each.version or "0", 16) != entry.element for each in erased):
            raise Rejected(f"an erasure names another version of {entry.url} than snapshot {number} has")
        return ErasedEntry(*astuple(replace(entry, body_hash=b"")), erased=erased[0])
    return entry


def leaves_unless_erased(
    inquiry: Inquiry, number: int, tree: str, root: bytes | None, urls: Sequence[str]
) -> list[bytes | None]:
    """X2: the leaves of the captures or the assets, if the snapshot has them and the page is not erased."""
    kept = [url for url in urls if root and not inquiry.erasures(number).of(url, number)]
    leaves = leaves_of(inquiry, f"snapshots/{number}/{tree}", root or b"", map(page_key, kept))
    return list(map(dict(zip(kept, leaves, strict=True)).get, urls))


def leaves_of(inquiry: Inquiry, route: str, root: bytes, keys: Iterable[bytes]) -> Iterator[bytes | None]:
    """Each key's leaf in the tree with that signed root, or None where the key is proved absent."""
    for batch in batches(keys):
        proof = inquiry.ask(route, keys=",".join(key.hex() for key in batch)).binary("tree")
        tree = open_paths(proof, root, len(batch))
        yield from (look_up(tree, key) for key in batch)


def entries_of(inquiry: Inquiry, digest: Digest, urls: Sequence[str]) -> list[PageEntry | None]:
    """U1: each canonical URL's entry, or None where the crawler provably did not know it."""
    leaves = leaves_of(inquiry, f"snapshots/{digest.number}/pages", digest.page_root, map(page_key, urls))
    return [unless_erased(inquiry, digest.number, as_entry(leaf)) for leaf in leaves]


def as_entry(leaf: bytes | None) -> PageEntry | None:
    return None if leaf is None else PageEntry.decode(leaf)


def captures_of(inquiry: Inquiry, digest: Digest, urls: Sequence[str]) -> list[Capture | None]:
    """V1: each canonical URL's capture, or None where it provably has none."""
    leaves = leaves_unless_erased(inquiry, digest.number, "captures", digest.capture_root, urls)
    return [None if leaf is None else Capture.decode(leaf) for leaf in leaves]


def has_old_copies(digest: Digest) -> bool:
    """Q10, H5: whether any page is stale or archived, and so not what the site said on that day."""
    coverage = digest.coverage
    return bool(coverage.outcomes.get(Outcome.STALE) or coverage.imported.get(Source.ARCHIVE))


def unread_parts_matter(query: Query, digest: Digest) -> bool:
    """Q10, H5: whether a page may match only because a part of it was not read.

    That part could have words and links. A page's address, type and title are known without it.
    """
    excluded = (atom for atom, wanted in literals(query.tree) if not wanted)
    return any(map(digest.coverage.outcomes.get, (Outcome.PARTIAL, Outcome.STALE))) and any(
        atom.term.startswith("link:") if isinstance(atom, FieldTerm) else not atom.in_title
        for atom in excluded
    )


def partly_read(
    inquiry: Inquiry, digest: Digest, urls: Sequence[str], known: Mapping[str, PageEntry | None]
) -> dict[str, bool]:
    """Q10, H5: whether each URL's version was only partly read. Earlier releases' evidence may not say."""

    def look_up_all(some: list[str]) -> dict[str, PageEntry | None]:
        return dict(zip(some, entries_of(inquiry, digest, some), strict=True))

    entries = {**known, **those_served(inquiry, [url for url in urls if url not in known], look_up_all)}
    # A stale entry keeps the flaw of the version that stands in.
    flawed = {url for url, each in entries.items() if each and (each.outcome is Outcome.PARTIAL or each.flaw)}
    return {url: url in flawed for url in urls if url in entries}


def those_served(
    inquiry: Inquiry, keys: list[_Key], ask: Callable[[list[_Key]], dict[_Key, _Item]]
) -> dict[_Key, _Item]:
    """Optional items. Each that evidence holds is checked and used, whichever others it lacks."""
    found = if_served(partial(ask, keys))
    if found is None and inquiry.saved_paths is not None:
        return {key: each[key] for key in keys if (each := if_served(partial(ask, [key])))}
    return found or {}


def stripped_address(inquiry: Inquiry, digest: Digest, url: str, strip: bool) -> str:
    """U5: where else to look for a URL: without the parameters that this snapshot strips."""
    listed = digest.coverage.scope.get("stripped_parameters")
    rules = [rule for rule in listed if isinstance(rule, str)] if isinstance(listed, list) else []
    stripped = strip_parameters(url, rules)
    if stripped != url and not strip:
        inquiry.warn("url_not_stripped", url=url, stripped=stripped)
    return stripped if strip else url


def entry_meant(
    inquiry: Inquiry, url: str, stripped: str, entry_at: Callable[[str], PageEntry | None]
) -> tuple[str, PageEntry | None]:
    """U5: the address that is answered for, and its entry. A searchable URL always leads to its own page."""
    as_given = entry_at(url)
    entry = as_given if as_given and as_given.element else entry_at(stripped) or as_given
    address = entry.url if entry else stripped
    if address != url:
        inquiry.warn("url_stripped", url=url, stripped=address)
    return address, entry


def reread_urls(inquiry: Inquiry, old: Digest, new: Digest, pairs: Iterable[EntryPair]) -> set[str]:
    """V3: the URLs whose version differs only because another filter read the same bytes."""
    if old.filter == new.filter:
        return set()
    edited = [
        (was, now) for was, now in pairs if was and now and was.url == now.url and was.element != now.element
    ]
    urls = [entry.url for entry, _ in edited]
    captures = inquiry.if_served(  # V4
        lambda: (captures_of(inquiry, old, urls), captures_of(inquiry, new, urls)), "captures_missing"
    )
    if captures is None:
        return set()
    return {
        before.url
        for (before, after), was, now in zip(edited, *captures, strict=False)
        if _have_same_bytes(before, after, was, now)
        or (_is_upgrade(old, new) and _is_made_from(after, now, served_parts(was) or (before.body_hash, b"")))
    }


def _is_upgrade(old: Digest, new: Digest) -> bool:
    """Only within one run. Over more, an entry may keep its body through edits that other filters missed."""
    return old.number + 1 == new.number and {**old.filter, "version": 0} == {**new.filter, "version": 0}


def _is_made_from(entry: PageEntry, capture: Capture | None, parts: tuple[bytes, bytes]) -> bool:
    """An entry names the body that first gave its version, though other bytes may have given it since."""
    latest = served_parts(capture)
    return bool(entry.body_hash and latest and not latest[1] and parts == (entry.body_hash, b""))


def _have_same_bytes(before: PageEntry, after: PageEntry, was: Capture | None, now: Capture | None) -> bool:
    if not (before.body_hash and after.body_hash):
        return False
    return (served_parts(was) or (before.body_hash, b"")) == (served_parts(now) or (after.body_hash, b""))


def served_parts(capture: Capture | None) -> tuple[bytes, bytes] | None:
    """The hashes of what the filter read: the body, and any rendering."""
    return (capture.served.body_hash, capture.served.rendering_hash) if capture and capture.served else None


def differing_parts(was: Served, now: Served) -> tuple[Part, ...]:
    names: tuple[Part, ...] = ("body", "rendering", "screenshot")
    return tuple(name for name, old, new in zip(names, was.hashes, now.hashes, strict=False) if old != new)


def status_of(entry: PageEntry, records: Mapping[int, Record]) -> PageStatus:
    status = PageStatus(
        url=entry.url,
        outcome=str(entry.outcome),
        source=str(entry.source),
        reason="; ".join(filter(None, (entry.reason, entry.flaw))),
        target=entry.target,
        stale_since=entry.stale_since or None,
        version=f"{entry.element:064x}" if entry.element else None,
        title=records[entry.element].title if entry.element in records else None,
        content_type=entry.content_type,
        has_original=bool(entry.body_hash),
    )
    if not isinstance(entry, ErasedEntry):
        return status
    when, why = entry.erased.erased, entry.erased.reason
    return replace(
        status, outcome="erased", reason=why, target="", stale_since=None, title=None, erased_on=when
    )


def elements_of(entries: Iterable[PageEntry | None]) -> list[int]:
    """Of the versions whose contents can be asked for."""
    return [each.element for each in entries if each and each.element and not isinstance(each, ErasedEntry)]


def stretches(kinds: Iterable[tuple[Snapshot, StretchKind]]) -> tuple[Stretch, ...]:
    """Join the neighbours of one kind, among snapshots in rising order."""
    joined: list[Stretch] = []
    for snapshot, kind in kinds:
        if joined and (joined[-1].kind, joined[-1].last.number + 1) == (kind, snapshot.number):
            joined[-1] = replace(joined[-1], last=snapshot)
        else:
            joined.append(Stretch(kind, snapshot, snapshot))
    return tuple(joined)


def uncrawled(snapshots: Iterable[Snapshot]) -> tuple[Stretch, ...]:
    """The stretches that were made without a look at the site."""
    return stretches(
        (each, purpose)
        for each in snapshots
        if (purpose := each._purpose) != "crawl" and purpose != "history"
    )
