"""A3: what changed between two lists of assets. This reads nothing but the lists."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence

from authcrawl_protocol.assets import Asset, Kind
from authcrawl_verifier.core.verdicts import AssetChange

# These load in no fixed order, so that their places mean nothing.
_UNORDERED = (Kind.SCRIPT, Kind.DATA)

# The entries of one side that are still to be paired, by their places.
_Side = dict[int, Asset]


def compare_lists(old: Sequence[Asset], new: Sequence[Asset], same_filter: bool) -> tuple[AssetChange, ...]:
    before, after = _parts(old, () if same_filter else new), _parts(new, () if same_filter else old)
    return tuple(
        AssetChange(was, now, counts=part is None)
        for part in (None, *Kind)
        for was, now in _pairs(before[part], after[part], is_ordered=part not in _UNORDERED)
        if (was and was.body_hash) or (now and now.body_hash)
    )


def _parts(assets: Sequence[Asset], other: Sequence[Asset]) -> Mapping[Kind | None, list[Asset]]:
    """Those that count are under None, unless the `other` list's filter leaves them out."""
    left_out = {each.url for each in other} - {each.url for each in other if each.counts}
    parts = defaultdict(list)
    for each in assets:
        parts[None if each.counts and each.url not in left_out else each.kind].append(each)
    return parts


def _pairs(
    old: list[Asset], new: list[Asset], is_ordered: bool
) -> Iterator[tuple[Asset | None, Asset | None]]:
    # 1. Set aside the start and the end that are the same.
    start = _same_start(old, new)
    end = _same_start(old[start:][::-1], new[start:][::-1])
    old, new = old[start : len(old) - end], new[start : len(new) - end]
    was, now = dict(enumerate(old)), dict(enumerate(new))
    # 2, 3. Match by bytes, and then by address. Each gives the old place for a new one.
    kept = _take_matches(was, now, lambda each: each.body_hash or None)
    paired = _take_matches(was, now, lambda each: each.url)
    # 4. Pair what is left in order. An entry without an address stands for any number of others.
    any_old, any_new = _take_unnamed(was), _take_unnamed(now)
    paired |= _take_matches(was, now, lambda _: True)
    # 5. Kept assets that changed places.
    if is_ordered:
        beside = zip(sorted(kept), sorted(kept.values()), strict=True)
        paired |= {at: origin for at, origin in beside if new[at].body_hash != old[origin].body_hash}
    yield from ((old[paired[at]] if at in paired else any_old, new[at]) for at in sorted({*paired, *now}))
    yield from ((each, any_new) for each in was.values())


def _take_unnamed(side: _Side) -> Asset | None:
    unnamed = [side.pop(place) for place, each in list(side.items()) if not each.url]
    return unnamed[0] if unnamed else None


def _same_start(old: Iterable[Asset], new: Iterable[Asset]) -> int:
    length = 0
    for was, now in zip(old, new, strict=False):
        if not was.body_hash or was.body_hash != now.body_hash:
            break
        length += 1
    return length


def _take_matches(old: _Side, new: _Side, key: Callable[[Asset], Hashable | None]) -> dict[int, int]:
    """Match each old entry with the first new one that has its key, and take both out of their sides."""
    waiting: dict[Hashable, deque[int]] = defaultdict(deque)
    for place, each in new.items():
        waiting[key(each)].append(place)
    matches = {}
    for origin, each in list(old.items()):
        if key(each) is not None and (places := waiting[key(each)]):
            place = places.popleft()
            matches[place] = origin
            del old[origin], new[place]
    return matches


def pictures_and_others(
    changes: Sequence[AssetChange],
) -> tuple[tuple[AssetChange, ...], tuple[AssetChange, ...]]:
    pictures = tuple(each for each in changes if each.changes_pictures)
    return pictures, tuple(each for each in changes if not each.changes_pictures)


def mended(earlier: Sequence[Asset], assets: Sequence[Asset]) -> tuple[Asset, ...]:
    """A5: so that a picture cannot change unnoticed by failing for a day in between."""
    last_had = defaultdict(list)
    for change in compare_lists(earlier, assets, same_filter=True):
        if change.before and change.after and not change.after.body_hash:
            last_had[id(change.after)].append(change.before)
    return tuple(had for each in assets for had in last_had.get(id(each), [each]))
