"""Phrases and NEAR over many pages at once. A spot is a page and a position in it, as one number."""

import numpy as np

from authcrawl_protocol.postings.nodes import BLOCK_POSTINGS
from authcrawl_protocol.query.tree import Near, Words
from authcrawl_server.postings.opening import Opening, OpenSegment
from authcrawl_store.segments.arrays import Numbers, decode_leb128, look_up
from authcrawl_store.segments.reader import StoredList

_PAGE_SHIFT = 32
# Added to each position, so that a start before the text's beginning stays within its page.
_MARGIN = 2**16


def phrase_starts(segment: OpenSegment, opening: Opening | None, words: Words, pages: Numbers) -> Numbers:
    """The spots at which `words` start, in pages that have all of them.

    A word's positions are opened only in the pages in which the rarer words still line up.
    """
    placed = [
        (entry, at) for key, at in segment.keys.offsets[words].items() if (entry := segment.entries[key])
    ]
    starts = pages[:0]
    for entry, offsets in sorted(placed, key=lambda each: each[0].pages):
        if not len(pages):
            break
        spots = _spots(segment, opening, segment.list_of(entry), pages)
        if not len(starts):
            starts, offsets = spots - offsets[0], offsets[1:]
        for offset in offsets:
            segment.budget.spend(len(starts))
            starts = starts[look_up(starts + offset, spots)[0]]
        pages = pages_of_starts(starts)
    return starts


def pages_of_starts(starts: Numbers) -> Numbers:
    pages = starts >> _PAGE_SHIFT
    return pages[np.diff(pages, prepend=-1) > 0]


def pages_where_near(near: Near, left_starts: Numbers, right_starts: Numbers) -> Numbers:
    def followed(first: Words, starts: Numbers, others: Numbers) -> Numbers:
        ends = starts + len(first.tokens)
        return starts[others.searchsorted(ends) < others.searchsorted(ends + near.distance, "right")]

    both = followed(near.left, left_starts, right_starts), followed(near.right, right_starts, left_starts)
    return pages_of_starts(np.sort(np.concatenate(both)))


def _spots(segment: OpenSegment, opening: Opening | None, stored: StoredList, pages: Numbers) -> Numbers:
    """Every spot of a word in these pages, all of which have it."""
    postings = stored.pages.searchsorted(pages)
    blocks, block_of = np.unique(postings // BLOCK_POSTINGS, return_inverse=True)
    places = [stored.place_of_positions(block) for block in blocks.tolist()]
    segment.budget.spend(sum(stop - start for start, stop in places))
    nodes = [segment.reader.read(*place) for place in places]
    if opening:
        opening.positions.update(nodes)

    # Each page's positions end in a zero. Only a list's last block can be short, and that comes last.
    data = np.frombuffer(b"".join([node[1:] for node in nodes]), np.uint8)
    lengths = np.diff(np.flatnonzero(data == 0), prepend=-1)
    is_wanted = np.zeros(len(lengths), np.bool_)
    is_wanted[block_of * BLOCK_POSTINGS + postings % BLOCK_POSTINGS] = True
    distances, _ = decode_leb128(data[is_wanted.repeat(lengths)])

    # One running sum serves all pages, less what the pages before each have added to it.
    zeros = np.flatnonzero(distances == 0)
    is_position = distances != 0
    page_starts = (pages << _PAGE_SHIFT) + _MARGIN - 1
    sums = distances.cumsum()
    before = np.concatenate(([0], sums[zeros[:-1]]))
    spots: Numbers = (sums + (page_starts - before).repeat(np.diff(zeros, prepend=-1)))[is_position]
    return spots
