"""Recognising UTF-16 and UTF-32, whose bytes would otherwise pass for binary data."""

import codecs
import re

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_LABEL = re.compile("utf-16(le|be)?", re.I | re.A)
_SAMPLE_BYTES = 1_024
# Even Russian or Greek prose has this share of spaces and punctuation.
_LEAST_ASCII_SHARE = 0.05


def wide_encoding(body: bytes, content_type: str) -> str:
    """The encoding that a byte-order mark, the header or the pattern of NULs shows, or ""."""
    for mark, encoding in _MARKS:
        if body.startswith(mark):
            return encoding
    sample = body[:_SAMPLE_BYTES]
    if b"\0" in sample:
        shares = {encoding: _ascii_share(sample, encoding) for _, encoding in _MARKS}
        best = max(shares, key=shares.__getitem__)
        if shares[best] >= _LEAST_ASCII_SHARE:
            return best
    # Text wholly in Chinese or Japanese has no NULs. The label is often wrong, though.
    label = _LABEL.search(content_type)
    if label and "\ufffd" in sample.decode(errors="replace")[:-1] and b"</" not in sample:
        return f"utf-16-{(label[1] or 'le').lower()}"
    return ""


def _ascii_share(sample: bytes, encoding: str) -> float:
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeDecodeError:
        return 0
    if not text or any(character < " " and character not in "\t\n\f\r" for character in text):
        return 0
    # In UTF-8 with stray NULs, a character is seldom ASCII twice running.
    pairs = sum(text[index : index + 2].isascii() for index in range(len(text) - 1))
    return (pairs + text.count(" ")) / len(text)
