"""Finding the evidence in a file that a user gives, or saying what that file is instead."""

import codecs
import re
from pathlib import Path

from authcrawl_common.files import read_user_bytes
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_verifier.core.evidence import FORMAT_KEY
from authcrawl_verifier.core.replies import MAX_ANSWER_BYTES
from authcrawl_verifier.core.reports import evidence_in_report
from authcrawl_verifier.vocabulary import CATALOGUE, phrase

# JSON inside JSON at most doubles, and a report's base64 adds a third.
MAX_FILE_BYTES = 3 * MAX_ANSWER_BYTES

_FIRST_BYTES = 2**20
_SIGNS = (
    f'"{FORMAT_KEY}"',
    '<a id="evidence"',
    "<title>Verification report",
    '<meta name="generator" content="authcrawl',
)
_SNIFFED_BYTES = 2**13


class NotEvidence(UsageError, Rejected):
    """No proof failed, so this exits as bad usage. Callers that catch `Rejected` still catch it."""


def read_file(path: Path) -> bytes:
    return read_user_bytes(path, "the evidence file", MAX_FILE_BYTES, _refuse_by_start)


def _refuse_by_start(data: bytes) -> None:
    start = as_utf8(data[:_FIRST_BYTES])
    if not any(sign.encode() in start for sign in _SIGNS):  # E1
        raise _not_evidence(start)


def as_utf8(data: bytes) -> bytes:
    """An editor or a shell may have saved the file again, behind a byte-order mark. Damage stays damage."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        whole_units = data[: len(data) // 2 * 2]
        return whole_units.decode("utf-16", "surrogatepass").encode(errors="surrogatepass")
    return data.removeprefix(codecs.BOM_UTF8)


def evidence_of(data: bytes) -> bytes:
    """The evidence that a report carries, or else the file itself."""
    _refuse_by_start(data)
    text = as_utf8(data)
    if (carried := evidence_in_report(text)) is not None:
        return carried
    if text.lstrip().startswith(b"{") and f'"{FORMAT_KEY}"'.encode() in text:
        return text
    raise _not_evidence(text)


def _not_evidence(text: bytes) -> NotEvidence:
    start, kinds = text[:_SNIFFED_BYTES].decode(errors="replace"), CATALOGUE["other_files"]
    kind = next(each for each in kinds if re.match(kinds[each][0], start, re.DOTALL))
    return NotEvidence(f"this is not authcrawl evidence, but {kind}; {phrase(kinds[kind][1])}")
