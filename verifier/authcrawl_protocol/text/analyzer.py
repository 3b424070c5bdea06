"""Text to tokens, the same on every Python. docs/specification/analyzer.md is the definition."""

import codecs
import re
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
# One character, or a stretch of ASCII short of its last one, which a mark may follow.
_PIECE = re.compile("[\x00-\x7f]+(?=[\x00-\x7f])|.", re.DOTALL)
_TOKEN = re.compile("[^ ]+")


class _Characters(Protocol):
    def fold_run(self, run: str) -> str: ...
    def leans_back(self, character: str) -> bool: ...
    def is_alone(self, code: int, /) -> bool: ...


@cache
def _characters() -> _Characters:
    """Loading the table takes milliseconds, which a check of ASCII text can spare."""
    from authcrawl_protocol.text import characters

    return characters


def _fold_run(run: str) -> bytes:
    return _characters().fold_run(run).encode()


_fold_short_run = lru_cache(_REMEMBERED_RUNS)(_fold_run)


def _fold_unencodable(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    run = error.object[error.start : error.end]
    return (_fold_short_run if len(run) <= _REMEMBERED_RUN_LENGTH else _fold_run)(run), error.end


# The ASCII encoder hands each run of other characters to a handler, and finds them far faster than `re`.
_FOLDING_HANDLER = "authcrawl.fold"
codecs.register_error(_FOLDING_HANDLER, _fold_unencodable)


def _fold(text: str) -> str:
    return text.encode("ascii", _FOLDING_HANDLER).translate(_FOLD_ASCII).decode()


def tokenize(text: str) -> list[str]:
    """The folded words of `text`, in order. In unspaced scripts each character is one."""
    folded = _fold(text)
    # Without an argument, `split` asks the interpreter's tables what white space is.
    return folded.split() if folded.isascii() else list(filter(None, folded.split(" ")))


def stands_alone(token: str) -> bool:
    """Whether `token` is a character that never joins its neighbours, as in Chinese or Thai."""
    return len(token) == 1 and not token.isascii() and _characters().is_alone(ord(token))


def locate_tokens(text: str) -> list[tuple[str, int, int]]:
    """What `tokenize` gives, each with its start and end in `text`. Far slower, so for excerpts."""
    cuts = [
        piece.start()
        for piece in _PIECE.finditer(text)
        if piece.start() == 0 or piece[0].isascii() or not _characters().leans_back(piece[0])
    ]
    pieces = []
    starts: list[int] = []  # in `text`, for each folded character
    ends: list[int] = []
    for start, end in pairwise([*cuts, len(text)]):
        written = text[start:end]
        pieces.append(_fold(written))
        starts += range(start, end) if written.isascii() else [start] * len(pieces[-1])
        ends += range(start + 1, end + 1) if written.isascii() else [end] * len(pieces[-1])
    return [
        (token[0], starts[token.start()], ends[token.end() - 1]) for token in _TOKEN.finditer("".join(pieces))
    ]
