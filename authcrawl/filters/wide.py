"""Recognising UTF-16 and UTF-32, whose bytes would otherwise pass for binary data."""

import codecs

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 1_024
# Even Russian or Greek prose has this share of spaces and punctuation.
_LEAST_ASCII_SHARE = 0.1


def wide_encoding(body: bytes) -> str:
    """The encoding that a byte-order mark or the pattern of NULs shows, or ""."""
    for mark, encoding in _MARKS:
        if body.startswith(mark):
            return encoding
    sample = body[:_SAMPLE_BYTES]
    if b"\0" not in sample:
        return ""
    shares = {encoding: _ascii_share(sample, encoding) for _, encoding in _MARKS}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= _LEAST_ASCII_SHARE else ""


def _ascii_share(sample: bytes, encoding: str) -> float:
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeDecodeError:
        return 0
    if not text or any(character < " " and character not in "\t\n\f\r" for character in text):
        return 0
    # In UTF-8 with stray NULs, a character is seldom ASCII twice running.
    pairs = sum(text[index : index + 2].isascii() for index in range(len(text) - 1))
    return (pairs + text.count(" ") / 2) / len(text)
