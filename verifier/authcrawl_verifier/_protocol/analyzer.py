"""Text to tokens, the same on every Python. docs/analyzer.md is the definition."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import pairwise
from typing import Protocol

# Digests carry this name. It covers tokens, field terms and the canonical form of URLs.
ANALYZER = "authcrawl-text/1"

# Words and punctuation repeat, so they are worth remembering; sentences of unspaced scripts are not.
_REMEMBERED_RUN_LENGTH = 24
_REMEMBERED_RUNS = 16_384

# For UTF-8: lower-case letters and digits stay, other ASCII turns into spaces, the rest passes.
_FOLD_ASCII = bytes(
    byte if byte > 0x7F else bytes([byte]).lower()[0] if bytes([byte]).isalnum() else 0x20
    for byte in range(256)
)
# Not `+`: the engine only skips ahead quickly when a pattern starts with a plain set.
_NON_ASCII = re.compile("[^\x00-\x7f][^\x00-\x7f]*")
_TOKEN = re.compile("[^ ]+")


class _Characters(Protocol):
    def fold_run(self, run: str) -> str: ...
    def leans_back(self, character: str) -> bool: ...
    def is_alone(self, code: int, /) -> bool: ...


@cache
def _characters() -> _Characters:
    """Loading the table takes milliseconds, which a check of ASCII text can spare."""
    from authcrawl_verifier._protocol import characters

    return characters


@lru_cache(_REMEMBERED_RUNS)
def _fold_short_run(run: str) -> str:
    return _characters().fold_run(run)


def _fold_run(match: re.Match[str]) -> str:
    run = match[0]
    return _fold_short_run(run) if len(run) <= _REMEMBERED_RUN_LENGTH else _characters().fold_run(run)


def _fold(text: str) -> str:
    if not text.isascii():
        text = _NON_ASCII.sub(_fold_run, text)
    return text.encode().translate(_FOLD_ASCII).decode()


def tokenize(text: str) -> list[str]:
    """The folded words of `text`, in order. In unspaced scripts each character is one."""
    folded = _fold(text)
    # Without an argument, `split` asks the interpreter's tables what white space is.
    return folded.split() if folded.isascii() else list(filter(None, folded.split(" ")))


def stands_alone(token: str) -> bool:
    """Whether `token` is a character that never joins its neighbours, as in Chinese or Thai."""
    return len(token) == 1 and not token.isascii() and _characters().is_alone(ord(token))


def locate_tokens(text: str) -> Iterator[tuple[str, int, int]]:
    """What `tokenize` gives, each with its start and end in `text`. Far slower, so for excerpts."""
    starts = [
        index
        for index, character in enumerate(text)
        if index == 0 or character.isascii() or not _characters().leans_back(character)
    ]
    pieces = []
    origins = []
    for start, end in pairwise([*starts, len(text)]):
        pieces.append(_fold(text[start:end]))
        origins += [(start, end)] * len(pieces[-1])
    for token in _TOKEN.finditer("".join(pieces)):
        yield token[0], origins[token.start()][0], origins[token.end() - 1][1]
