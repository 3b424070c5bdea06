"""A collection with the shape of the paper's: power-law lists, most of them very short.

python -m benchmarks.synthetic FOLDER PAGES
"""

import sys
from collections.abc import Iterator
from pathlib import Path

PAGES = 173_252
WORDS = 135_760
# Above this length, lists follow Zipf's law. Below it, the exponent puts 56% of words on at most 10 pages.
_KNEE = 500
_EXPONENT = 0.4816
_COMMONEST_SHARE = 0.6


def list_length(rank: int) -> int:
    """For the full collection. Like the paper's, it has no word that occurs only once."""
    share = (rank + 0.5) / WORDS
    knee_share = (2 / _KNEE) ** _EXPONENT
    length = 2 * share ** (-1 / _EXPONENT) if share > knee_share else _KNEE * knee_share / share
    return int(min(length, _COMMONEST_SHARE * PAGES))


def page_file(folder: Path, number: int) -> Path:
    return folder / f"{number // 1000:03}" / f"{number:06}.txt"


def page_words(pages: int) -> Iterator[list[int]]:
    """The first `pages` pages of the full collection, each as its words' ranks."""
    import numpy

    chance = numpy.random.default_rng(1)
    pairs = []
    for rank in range(WORDS):
        chosen = chance.choice(PAGES, list_length(rank), replace=False)
        pairs.append(chosen[chosen < pages] * WORDS + rank)
    ordered = numpy.sort(numpy.concatenate(pairs))
    for page in numpy.split(ordered % WORDS, numpy.searchsorted(ordered, numpy.arange(1, pages) * WORDS)):
        yield page.tolist()


def write_collection(folder: Path, pages: int) -> None:
    for number, ranks in enumerate(page_words(pages)):
        path = page_file(folder, number)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(" ".join([f"w{rank}" for rank in ranks]) + "\n")


if __name__ == "__main__":
    write_collection(Path(sys.argv[1]), int(sys.argv[2]))
