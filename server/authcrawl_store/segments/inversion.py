"""Turning pages into each key's postings in bounded memory: a run of pages at a time, then a merge."""

import heapq
import marshal
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, groupby
from operator import itemgetter
from tempfile import SpooledTemporaryFile

import numpy as np

from authcrawl_protocol.postings.keys import FIELD_TERMS, TITLE_WORDS, field_key, word_key
from authcrawl_protocol.postings.ranking import text_impact, title_impact
from authcrawl_protocol.text.analyzer import stands_alone, tokenize
from authcrawl_protocol.text.terms import field_terms
from authcrawl_store.contents import Content
from authcrawl_store.errors import StoreError
from authcrawl_store.segments.arrays import Flags, Numbers, encode_leb128, look_up
from authcrawl_store.segments.rows import Place
from authcrawl_store.sql import chunks

# A key, its pages as native 32-bit numbers, an impact for each, and their positions as a node has them.
Postings = tuple[bytes, bytes, bytes, bytes]

# Each page adds three stretches of tokens, in the order of their keys' first bytes.
_TEXT, _TITLE, _FIELDS = range(3)
_KINDS = 3
_LOW = 2**32 - 1

# An ordinary update never touches the disk.
_IN_MEMORY_BYTES = 32 * 2**20
# The merge holds this many keys of each run at a time.
_KEYS_PER_READ = 256


class Run:
    """The tokens of consecutive pages, each as the number of its term."""

    def __init__(self, first_page: int) -> None:
        self._first_page = first_page
        self._new_number = count().__next__
        self._terms = [defaultdict[str, int](self._new_number) for _ in range(_KINDS)]
        self._tokens = array("I")
        self._lengths: list[int] = []  # of each stretch

    def __len__(self) -> int:
        return len(self._tokens)

    def add(self, content: Content | None) -> None:
        """An erased page keeps its number, and has no token."""
        if content is None:
            self._lengths += [0] * _KINDS
            return
        record = content.record
        fields = list(set(field_terms(record.url, record.media_type, content.links)))
        for terms, stretch in zip(
            self._terms, (tokenize(content.text), tokenize(record.title), fields), strict=True
        ):
            self._tokens.fromlist(list(map(terms.__getitem__, stretch)))
            self._lengths.append(len(stretch))

    def postings(self) -> Iterator[Postings]:
        """In the order of the keys."""
        if not self._tokens:
            return
        lengths = np.array(self._lengths, np.int64)
        stretch_of = np.repeat(np.arange(len(lengths)), lengths)
        terms, places = self._with_pairs(np.frombuffer(self._tokens, np.uint32).astype(np.int64), stretch_of)
        keys, rank_of_term = self._sorted_keys()
        # One sort of plain numbers orders the occurrences by key, page and position.
        occurrences = np.sort(rank_of_term[terms] << 32 | places)
        ranks, places = occurrences >> 32, occurrences & _LOW
        stretches = stretch_of[places]
        firsts = np.flatnonzero(_differs(ranks) | _differs(stretches))  # of each posting
        ranks, stretches = ranks[firsts], stretches[firsts]

        first_positions = places[firsts] - (np.cumsum(lengths) - lengths)[stretches]
        first_positions[stretches % _KINDS == _FIELDS] = 0
        positions, position_ends = _encode_positions(places, firsts, first_positions)
        impacts = _impacts(keys, ranks, stretches, np.diff(firsts, append=len(places)), lengths)
        pages = (stretches // _KINDS + self._first_page).astype(np.uint32).tobytes()

        stops = ranks.searchsorted(np.arange(len(keys)), "right")
        start = position_start = 0
        for key, stop, position_stop in zip(
            keys, stops.tolist(), position_ends[stops - 1].tolist(), strict=True
        ):
            yield (
                key,
                pages[4 * start : 4 * stop],
                impacts[start:stop],
                positions[position_start:position_stop],
            )
            start, position_start = stop, position_stop

    def _with_pairs(self, tokens: Numbers, stretch_of: Numbers) -> tuple[Numbers, Numbers]:
        """The term and the place of each token, and of each two in a row that stand alone."""
        terms, places = [tokens], [np.arange(len(tokens))]
        for numbers in self._terms[:_FIELDS]:
            if not (alone := {number: token for token, number in numbers.items() if stands_alone(token)}):
                continue
            is_alone = np.isin(tokens, list(alone), kind="table")
            starts = np.flatnonzero(is_alone[:-1] & is_alone[1:] & (stretch_of[:-1] == stretch_of[1:]))
            pairs, pair_of = np.unique(tokens[starts] << 32 | tokens[starts + 1], return_inverse=True)
            pair_terms = [numbers[alone[pair >> 32] + alone[pair & _LOW]] for pair in pairs.tolist()]
            terms.append(np.array(pair_terms, np.int64)[pair_of])
            places.append(starts)
        return np.concatenate(terms), np.concatenate(places)

    def _sorted_keys(self) -> tuple[list[bytes], Numbers]:
        """The keys in order, and each term's rank among them."""
        text, title, fields = self._terms
        numbers = {word_key(word): number for word, number in text.items()}
        numbers.update((word_key(word, in_title=True), number) for word, number in title.items())
        numbers.update((field_key(term), number) for term, number in fields.items())
        keys = sorted(numbers)
        return keys, np.argsort(np.array([numbers[key] for key in keys]))


def invert(contents: Iterable[Content | None], run_tokens: int) -> Iterator[Iterator[Postings]]:
    """The postings of each run of about that many tokens."""
    run = Run(0)
    for page, content in enumerate(contents):
        if len(run) >= run_tokens:
            yield run.postings()
            run = Run(page)
        run.add(content)
    yield run.postings()


def _differs(numbers: Numbers) -> Flags:
    """Whether each is unlike the one before it."""
    return np.concatenate(([True], numbers[1:] != numbers[:-1]))


def _encode_positions(places: Numbers, firsts: Numbers, first_positions: Numbers) -> tuple[bytes, Numbers]:
    """All postings' positions, each posting's ended by a zero, and where each posting ends in those bytes."""
    distances = np.diff(places, prepend=0)
    distances[firsts] = first_positions + 1
    stops = np.append(firsts[1:], len(places))
    data, ends = encode_leb128(np.insert(distances, stops, 0))
    return data, ends[stops + np.arange(len(stops))]


def _impacts(
    keys: list[bytes], ranks: Numbers, stretches: Numbers, counts: Numbers, lengths: Numbers
) -> bytes:
    """For each posting, given its key's rank, its stretch, and how often the key occurs there."""
    kinds = stretches % _KINDS
    impacts = np.where(kinds == _TEXT, text_impact(counts, lengths[stretches]), 0)
    titles_start, titles_stop = bisect_left(keys, TITLE_WORDS), bisect_left(keys, FIELD_TERMS)
    text_ranks = {key[1:]: rank for rank, key in enumerate(keys[:titles_start])}
    as_text_word = np.array([text_ranks.get(key[1:], -1) for key in keys[titles_start:titles_stop]], np.int64)
    in_title = np.flatnonzero(kinds == _TITLE)
    titles = stretches[in_title]
    same_in_text = as_text_word[ranks[in_title] - titles_start] << 32 | titles - _TITLE + _TEXT
    found, in_text = look_up(same_in_text, ranks << 32 | stretches)
    impacts[in_text] += title_impact(lengths[titles[found]])
    return impacts.astype(np.uint8).tobytes()


def merge_runs(runs: Iterable[Iterable[Postings]]) -> Iterator[Postings]:
    """Each key once, in order, by way of a temporary file. The runs are in the order of their pages."""
    try:
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:

            def write(batch: list[Postings]) -> Place:
                start = file.tell()
                return Place(start, start + file.write(marshal.dumps(batch)))

            def read(places: list[Place]) -> Iterator[Postings]:
                for start, stop in places:
                    file.seek(start)
                    yield from marshal.loads(file.read(stop - start))

            written = [[write(batch) for batch in chunks(run, _KEYS_PER_READ)] for run in runs]
            for key, group in groupby(heapq.merge(*map(read, written), key=itemgetter(0)), itemgetter(0)):
                _, pages, impacts, positions = zip(*group, strict=True)
                yield key, b"".join(pages), b"".join(impacts), b"".join(positions)
    except OSError as error:
        raise StoreError(
            f"cannot sort the postings in a temporary file: {error.strerror}; set TMPDIR"
        ) from None
