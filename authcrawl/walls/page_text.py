"""Comparing page texts while ignoring what varies between requests: times, addresses and references."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from functools import cached_property
from urllib.parse import unquote, unquote_plus

from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.urls import split_as_written
from authcrawl_store.zstandard import zstd

# Masking is slow, so longer texts have their keys taken as they are. A `Template` still finds them alike.
_MAX_MASKED_CHARACTERS = 30_000
_MAX_REFERENCE_CHARACTERS = 200
# This many new numbers count as one new word: a wall has a few of its own, and a table of prices has many.
_NUMBERS_PER_WORD = 20

MASK = "\0"
# Runs of ASCII stand alone, since Chinese puts no space around an address or a number.
_PIECE = re.compile(r"[!-~]+|[^\s!-~]+")
_DIGITS = re.compile(r"\d+")
_WITH_DIGITS = re.compile(r"(?<!\S)[^\s\d]*+\d\S*+")
_NUMBER_OR_WORD = re.compile(r"[A-Za-z\d]+(?:[.,:/-][A-Za-z\d]+)*")
_ADDRESS = re.compile(r"://|%2f|(?<!\w)/|\.[a-z]{2,}(?::\d+)?/", re.IGNORECASE)
_TIME_OR_REFERENCE = re.compile(
    r"\d:\d\d|\d{4}-\d\d-\d\d|\d+\.\d+\.\d+\.\d|\d{9}|[a-f\d]{12}|\b(?=[\w-]*\d)(?=[\w-]*[a-z])[\w-]{8}",
    re.IGNORECASE,
)

Triple = tuple[str, str, str]


class PageText:
    """A run holds one for each page that has changed, so the text is kept compressed."""

    def __init__(self, url: str, title: str, text: str) -> None:
        """`text` begins with the title, as a page's does."""
        self.url, self.title = url, title
        self._packed = zstd.compress(text.encode(errors="replace"), 1)

    @classmethod
    def of_bytes(cls, url: str, content_type: str, body: bytes) -> "PageText":
        """For a file with no text. Its hash is spelled in letters, so that it passes for no reference."""
        letters = "".join(chr(ord("g") + byte % 20) for byte in hash_body(body))
        return cls(url, content_type, f"{content_type} {letters}")

    @property
    def text(self) -> str:
        return zstd.decompress(self._packed).decode()

    @cached_property
    def keys(self) -> tuple[bytes, bytes]:
        """Hashes without addresses, times and references; then also without numbers that the URL lacks."""
        if len(text := self.text) > _MAX_MASKED_CHARACTERS:
            return (key := _hash([text])), key
        _, _, path, query = split_as_written(self.url)
        if not (path := unquote(path)).isascii() or " " in path:
            text = text.replace(path, "/")
        own_numbers = set(_DIGITS.findall(path + unquote(query)))
        pieces = [MASK if _varies(piece) else piece for piece in _PIECE.findall(text)]
        unnumbered = (
            piece if piece.isalpha() or own_numbers.issuperset(_DIGITS.findall(piece)) else MASK
            for piece in pieces
        )
        return _hash(pieces), _hash(unnumbered)

    @property
    def words(self) -> list[str]:
        return tokenize(self.text)

    @property
    def address_words(self) -> set[str]:
        return set(tokenize(f"{self.url} {unquote_plus(self.url)}"))

    @property
    def names(self) -> set[str]:
        """The words of its address and of its title."""
        return self.address_words.union(tokenize(self.title))

    def is_same_page(self, other: "PageText") -> bool:
        """Titles count here, or pages that have only a picture under theirs would all be the same."""
        is_alike = self._adds_nothing_to(other) and other._adds_nothing_to(self)
        return is_alike or self.keys[0] == other.keys[0]

    def share_kept_in(self, other: "PageText") -> float:
        words = set(self.words)
        return len(words.intersection(other.words)) / len(words) if words else 1

    def _adds_nothing_to(self, other: "PageText") -> bool:
        words, other_words, names = self.words, other.words, self.address_words
        if any(map(str.isalpha, set(words).difference(other_words, names))):
            return False  # as nearly always, and far sooner than a template would say so
        return not Template([other_words]).count_beyond(words, names)


class Template:
    """What most of some texts have in common: words, and runs of three."""

    def __init__(self, texts: list[list[str]]) -> None:
        counts = Counter(part for words in texts for part in {*words, *triples(words)})
        self._parts = {part for part, count in counts.items() if 2 * count > len(texts)}
        self.words = {part for part in self._parts if isinstance(part, str)}

    def count_beyond(self, words: list[str], names: Set[str]) -> int:
        """How many of `words` are new here, or in a new order, numbers and `names` aside."""
        aside = {word for word in set(words) if word in names or _DIGITS.search(word)}
        shared = self.words - aside
        new = sum(word not in shared and word not in aside for word in words)
        moved = sum(shared.issuperset(triple) and triple not in self._parts for triple in triples(words))
        return new + moved + len(aside - names - self.words) // _NUMBERS_PER_WORD


def mask_numbers(text: str, but: Set[str] = frozenset()) -> str:
    """Masks each number, date, time and reference, unless all its runs of digits are among `but`."""

    def masked(piece: re.Match[str]) -> str:
        return piece[0] if piece[0].isalpha() or but >= set(_DIGITS.findall(piece[0])) else MASK

    def in_word(word: re.Match[str]) -> str:
        return _NUMBER_OR_WORD.sub(masked, word[0])

    lines = text.split("\n")
    return "\n".join([_WITH_DIGITS.sub(in_word, line) if _DIGITS.search(line) else line for line in lines])


def triples(words: list[str]) -> Iterator[Triple]:
    return zip(words, words[1:], words[2:], strict=False)


def _varies(piece: str) -> bool:
    if piece.isalpha() and len(piece) < 12:
        return False
    piece = piece[:_MAX_REFERENCE_CHARACTERS]
    return bool(_ADDRESS.search(piece) or _TIME_OR_REFERENCE.search(piece))


def _hash(pieces: Iterable[str]) -> bytes:
    return hashlib.blake2b(" ".join(pieces).encode(), digest_size=12).digest()
