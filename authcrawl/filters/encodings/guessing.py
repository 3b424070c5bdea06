"""Which legacy encoding a text is in, by the statistics of its bytes."""

import codecs
import re

import chardet

from authcrawl_protocol.text.analyzer import tokenize

_BROWSER_DEFAULT = "cp1252"
_CANDIDATES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("iso8859-2", "iso8859-5", "iso8859-7", "koi8-r", "koi8-u", "cp850", "cp866", "mac-roman"),
    *("cp932", "euc_jis_2004", "gb18030", "big5hkscs", "cp949"),
]
_SAMPLE_BYTES = 2**16
# No candidate uses these bytes inside a character.
_PIECE_ENDS = re.compile(rb"[<>\r\n]")
# An encoding that scores this share of the best one's confidence is plausible too.
_CLOSE = 0.75
# A few accents in Latin text score less, and are too little to go by.
_CONVINCING = 0.1
_CONVINCING_AGAINST_DECLARATION = 0.25


def guess_encoding(body: bytes) -> tuple[str, bool]:
    """The likeliest encoding, and whether every plausible one gives the same words."""
    sample = _sample(body)
    scores = _scores(sample)
    best = max(scores.values(), default=0)
    plausible = [encoding for encoding, score in scores.items() if score >= _CLOSE * best]
    # The browsers' default wins a tie, and wins a near tie if no score is convincing.
    bar = best if best >= _CONVINCING else best * _CLOSE
    chosen = _BROWSER_DEFAULT if not scores or scores.get(_BROWSER_DEFAULT, 0) >= bar else plausible[0]
    rivals = plausible if best >= _CONVINCING else _CANDIDATES
    words = _words(sample, chosen)
    return chosen, all(_words(sample, rival) == words for rival in rivals)


def likelier_encoding(body: bytes, declared: str) -> str:
    """An encoding that fits clearly better than the declared one and gives other words, or ""."""
    sample = _sample(body)
    scores = _scores(sample)
    best = next(iter(scores), "")
    if declared not in _CANDIDATES or not best or scores[best] < _CONVINCING_AGAINST_DECLARATION:
        return ""
    fits_badly = scores.get(declared, 0) < scores[best] / 2
    return best if fits_badly and _words(sample, best) != _words(sample, declared) else ""


def _sample(body: bytes) -> bytes:
    """The passages that tell encodings apart, without the markup that would dilute them."""
    return b" ".join(piece for piece in _PIECE_ENDS.split(body) if not piece.isascii())[:_SAMPLE_BYTES]


def _scores(sample: bytes) -> dict[str, float]:
    """Best first."""
    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_CANDIDATES, compat_names=False
    )
    return {codecs.lookup(each["encoding"]).name: each["confidence"] for each in found if each["encoding"]}


def _words(sample: bytes, encoding: str) -> list[str]:
    return tokenize(sample.decode(encoding, "replace"))
