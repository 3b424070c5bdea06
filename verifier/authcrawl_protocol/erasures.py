"""The signed list of what an erasure deleted, and what several such lists mean for a snapshot."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from authcrawl_protocol.encoding import (
    HASH_BYTES,
    SCALAR_BYTES,
    decode_text,
    encode_scalar,
    pack,
    split,
    u64,
    unpack,
)
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.postings.manifest import SEGMENT, Segment
from authcrawl_protocol.postings.numbers import decode_ascending, encode_ascending, to_bitmap

_WHAT = "a list of what was erased"
_COUNT_BYTES = 4


class ErasedPage(NamedTuple):
    """All that a URL had in the snapshots `first` to `last`."""

    url: str
    first: int
    last: int
    element: int  # 0 if it had no searchable version

    def encode(self) -> bytes:
        element = encode_scalar(self.element) if self.element else b""
        return pack((self.url.encode(), u64(self.first), u64(self.last), element))

    @classmethod
    def decode(cls, data: bytes) -> "ErasedPage":
        url, first, last, element = unpack(data, _WHAT, 4)
        if (len(first), len(last)) != (8, 8) or len(element) not in (0, SCALAR_BYTES):
            raise Rejected(f"{_WHAT} has a malformed page")
        return cls(decode_text(url, _WHAT), *map(int.from_bytes, (first, last, element)))


class Amendment(NamedTuple):
    """In the snapshots `first` to `last`, the segment `new` takes the place of `old`."""

    first: int
    last: int
    old: Segment
    new: Segment  # with the same page table
    pages: tuple[int, ...]  # those that have lost their postings

    def encode(self) -> bytes:
        dictionary = self.new.keys.to_bytes(_COUNT_BYTES) + self.new.dictionary_root
        old = SEGMENT.pack(*self.old)
        return pack((u64(self.first), u64(self.last), old, dictionary, encode_ascending(self.pages)))

    @classmethod
    def decode(cls, data: bytes) -> "Amendment":
        *sized, numbers = unpack(data, _WHAT, 5)
        if list(map(len, sized)) != [8, 8, SEGMENT.size, _COUNT_BYTES + HASH_BYTES]:
            raise Rejected(f"{_WHAT} has a malformed amendment")
        first, last, segment, dictionary = sized
        old, pages = Segment(*SEGMENT.unpack(segment)), tuple(decode_ascending(numbers))
        if max(pages, default=0) >= old.pages:
            raise Rejected(f"{_WHAT} names a page that its segment does not have")
        keys, root = int.from_bytes(dictionary[:_COUNT_BYTES]), dictionary[_COUNT_BYTES:]
        new = old._replace(keys=keys, dictionary_root=root)
        return cls(int.from_bytes(first), int.from_bytes(last), old, new, pages)


@dataclass(frozen=True)
class Erasure:
    number: int  # of the snapshot that signs it
    reason: str
    pages: tuple[ErasedPage, ...]
    amendments: tuple[Amendment, ...]
    deleted: frozenset[bytes]  # the hashes of the content that no other page had

    def encode(self) -> bytes:
        pages, amendments = (pack(each.encode() for each in part) for part in (self.pages, self.amendments))
        return pack((self.reason.encode(), pages, amendments, b"".join(sorted(self.deleted))))

    @classmethod
    def decode(cls, number: int, data: bytes) -> "Erasure":
        """X1."""
        reason, packed_pages, packed_amendments, deleted = unpack(data, _WHAT, 4)
        pages = tuple(map(ErasedPage.decode, unpack(packed_pages, _WHAT)))
        amendments = tuple(map(Amendment.decode, unpack(packed_amendments, _WHAT)))
        parts: list[ErasedPage | Amendment] = [*pages, *amendments]
        if not all(0 < each.first <= each.last < number for each in parts):
            raise Rejected(f"{_WHAT} names snapshots that do not come before its own")
        hashes = frozenset(split(deleted, HASH_BYTES, _WHAT))
        return cls(number, decode_text(reason, _WHAT), pages, amendments, hashes)


class Erasures:
    """A log's erasures, oldest first. Where a method takes `numbers`, those are of snapshots, rising."""

    def __init__(self, erasures: Sequence[Erasure] = ()) -> None:
        self.all = erasures

    def of(self, url: str, number: int) -> Erasure | None:
        """The one that erased the URL in that snapshot."""
        return next((erasure for erasure, _ in self.pages_at(url, [number])), None)

    def pages_at(self, url: str, numbers: Sequence[int]) -> Iterator[tuple[Erasure, ErasedPage]]:
        return (each for each in self._by_url.get(url, ()) if _overlaps(each[1], numbers))

    def pages_in(self, numbers: Sequence[int]) -> Iterator[tuple[Erasure, ErasedPage]]:
        return ((each, page) for each in self.all for page in each.pages if _overlaps(page, numbers))

    def versions_in(self, number: int) -> dict[str, int]:
        """The elements that are erased in a snapshot, by URL."""
        return {page.url: page.element for _, page in self.pages_in([number]) if page.element}

    def amending(self, numbers: Sequence[int]) -> list[int]:
        """X3: the erasing snapshots that have an amendment which applies to any of these."""
        return [each.number for each in self.all if any(_overlaps(one, numbers) for one in each.amendments)]

    def amend(self, number: int, segment: Segment) -> tuple[Segment, int]:
        """X3: the segment that stands for one of that snapshot's manifest, and its erased pages' bitmap."""
        pages: list[int] = []
        for erasure in self.all:
            found = (each for each in erasure.amendments if each.old == segment and _overlaps(each, [number]))
            if amendment := next(found, None):
                segment = amendment.new
                pages += amendment.pages
        return segment, to_bitmap(pages, segment.pages) if pages else 0

    def was_deleted(self, number: int, name: bytes) -> bool:
        """Whether content that snapshot `number` names may be missing. Later pages may bring it back."""
        return any(name in each.deleted for each in self.all if each.number > number)

    @cached_property
    def elements(self) -> frozenset[int]:
        return frozenset(page.element for each in self.all for page in each.pages) - {0}

    @cached_property
    def _by_url(self) -> Mapping[str, Sequence[tuple[Erasure, ErasedPage]]]:
        by_url = defaultdict(list)
        for erasure in self.all:
            for page in erasure.pages:
                by_url[page.url].append((erasure, page))
        return by_url


NO_ERASURES = Erasures()


def _overlaps(span: ErasedPage | Amendment, numbers: Sequence[int]) -> bool:
    index = bisect_left(numbers, span.first)
    return index < len(numbers) and numbers[index] <= span.last
