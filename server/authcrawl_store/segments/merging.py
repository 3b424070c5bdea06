"""Merging the postings of many runs in bounded memory, by way of a temporary file."""

import heapq
import marshal
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from tempfile import SpooledTemporaryFile

from authcrawl_store.errors import StoreError
from authcrawl_store.segments.inversion import Postings
from authcrawl_store.segments.rows import Place
from authcrawl_store.sql import chunks

# An ordinary update never touches the disk.
_IN_MEMORY_BYTES = 32 * 2**20
# The merge holds this many keys of each run at a time.
_KEYS_PER_READ = 256


def merge_runs(runs: Iterable[Iterable[Postings]]) -> Iterator[Postings]:
    """Each key once, in order. The runs are in the order of their pages."""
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
