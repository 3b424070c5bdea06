"""Which segments a seal merges into its new one. docs/postings.md is the definition."""

from collections.abc import Sequence
from typing import NamedTuple

# Keeps three or four segments, and writes each changed page about five times.
_FACTOR = 2


class Size(NamedTuple):
    pages: int
    live: int


def segments_to_merge(segments: Sequence[Size], born: int) -> list[int]:
    """Their indexes. Each of the others has over twice the pages of the next, so a manifest stays short."""
    kept = [index for index, (pages, live) in enumerate(segments) if 2 * live > pages]
    merged = [index for index in range(len(segments)) if index not in kept]
    new = born + sum(segments[index].live for index in merged)
    while kept and segments[kept[-1]].live <= _FACTOR * new:
        merged.append(kept.pop())
        new += segments[merged[-1]].live
    return merged
