"""What a page or file ten times the size costs the filter, in processor time and peak memory."""

import argparse
import gc
import json
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from authcrawl.filters import media
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document, Page
from authcrawl.filters.worker import OBJECTS_BETWEEN_COLLECTIONS
from benchmarks.file_shapes import FILE_SHAPES
from benchmarks.measure import Row, print_table, seconds

# Ten, and some slack for caches that the larger page outgrows.
MOST_GROWTH = 12
_REPEATS = 3


def _repeated(piece: str, start: str = "", end: str = "") -> Callable[[int], str]:
    return lambda count: start + "".join(piece.format(f"{n:07}") for n in range(count)) + end


SHAPES: dict[str, tuple[str, Callable[[int], str]]] = {
    "flat": (media.HTML, _repeated("<p>Paragraph {0} has some <b>ordinary</b> words in it.</p>")),
    "table": (media.HTML, _repeated("<tr><td>row {0}<td>second cell<td>third cell", "<table>")),
    "deep": (media.HTML, lambda count: _repeated("<div>level {0} ")(count) + "</div>" * count),
    "many links": (media.HTML, _repeated('<a href="../page/{0}.html#top">link {0}</a> ')),
    "one word of spans": (media.HTML, _repeated("<span>w{0}</span>")),
    "Chinese": (media.HTML, _repeated("<p>第{0}段的文字没有空格也可以搜索</p>")),
    "plain text": (media.TEXT, _repeated("Line {0} has some ordinary words in it.\n")),
    "Markdown": (media.MARKDOWN, _repeated("Paragraph {0} has some ordinary words in it.\n\n")),
    "XML": (media.XML, _repeated('<item id="{0}"><name>item {0}</name></item>', "<list>", "</list>")),
    "JSON": (media.JSON, lambda count: json.dumps([{"id": n, "name": f"item {n:07}"} for n in range(count)])),
}


def _encoded(make: Callable[[int], str]) -> Callable[[int], bytes]:
    return lambda count: make(count).encode()


def _peak_bytes() -> int:
    if sys.platform == "linux":
        # There `ru_maxrss` starts from the parent's peak.
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _cost(media_type: str, small: bytes, body: bytes) -> tuple[float, int]:
    """Runs in a process of its own, since a peak never falls."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    reader = DocumentReader(FilterSpec())

    def read(body: bytes) -> None:
        page = reader.read(Document("https://example.org/a/b", body, media_type))
        assert isinstance(page, Page) and not page.flaw, getattr(page, "flaw", page)

    read(small)
    before = _peak_bytes()
    times = [seconds(lambda: read(body), time.process_time)]
    memory = _peak_bytes() - before
    times += (seconds(lambda: read(body), time.process_time) for _ in range(_REPEATS - 1))
    return min(times), memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--pieces", type=int, default=10_000, help="paragraphs, rows or links in the smaller page"
    )
    parser.add_argument("shapes", nargs="*", help="all, if none is named")
    options = parser.parse_args()
    makers = {shape: (media_type, _encoded(make)) for shape, (media_type, make) in SHAPES.items()}
    makers |= {shape: ("", make) for shape, make in FILE_SHAPES.items()}
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        for shape in options.shapes or makers:
            media_type, make = makers[shape]
            smallest = make(1)
            (time_1, memory_1), (time_10, memory_10) = (
                processes.submit(_cost, media_type, smallest, make(size)).result()
                for size in (options.pieces, 10 * options.pieces)
            )
            for measure, growth in (
                (f"time, from {time_1 * 1000:,.0f} ms", time_10 / time_1),
                (f"memory, from {memory_1 / 2**20:.1f} MiB", memory_10 / memory_1),
            ):
                rows.append(Row(f"{shape}: {measure}", growth, "times", MOST_GROWTH))
    print_table(rows)


if __name__ == "__main__":
    main()
