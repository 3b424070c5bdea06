"""Finding the evidence in a file that a user gives, or saying what that file is instead."""

import re
from pathlib import Path

from authcrawl_common.files import decode_user_text, read_user_bytes
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_verifier.core.evidence import FORMAT_KEY
from authcrawl_verifier.core.replies import MAX_ANSWER_BYTES
from authcrawl_verifier.core.reports import evidence_in_report

# JSON inside JSON at most doubles, and a report's base64 adds a third.
MAX_FILE_BYTES = 3 * MAX_ANSWER_BYTES

_SAVE = "evidence is the file to which a verified answer was saved"
_KINDS = {
    rb"\s*\Z": "an empty file",
    rb"authcrawl-bundle ": "an update bundle, which `authcrawl-server import` takes",
    rb"authcrawl-secret-key/": "a private key, which must stay secret",
    rb"\S+\+[0-9a-f]{8}\+\S+\s*\Z": "a public key",
    rb"\S+\r?\n[0-9]+\r?\n\S{44}\r?\n": "a signed checkpoint",
    rb"SQLite format": "a database",
    rb"%PDF": "a PDF file, and a printed report has lost its evidence",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "an image",
    rb"PK\x03\x04|\x1f\x8b": "a compressed archive, which must be unpacked first",
    rb"WARC/": "a WARC file",
    rb'\s*\{\s*"verified"': "an answer as --json prints it, which proves nothing",
    rb"\s*[\[{]": "some other JSON",
    rb"(?is)\s*<(!doctype|html).*authcrawl": "a report or a web page that carries no evidence",
    rb"\s*<": "a web page or other markup",
    rb"[\w\" ]+(,[\w\" ]+)+\r?\n": "a table, as --csv writes one, which proves nothing",
    rb"\s*VERIFIED": "an answer as the terminal shows it, which proves nothing",
}
_SNIFFED_BYTES = 2**16


class NotEvidence(UsageError, Rejected):
    """No proof failed, so this exits as bad usage. Callers that catch `Rejected` still catch it."""


def read_file(path: Path) -> bytes:
    return read_user_bytes(path, "the evidence file", MAX_FILE_BYTES)


def evidence_of(data: bytes) -> bytes:
    """The evidence file itself, or the one that a report carries."""
    try:
        # An editor or a shell may have saved the file again, behind a byte-order mark.
        text = data if data.startswith(b"{") else decode_user_text(data, "the file").encode()
    except UsageError:
        text = data  # a report carries its evidence in ASCII, whatever became of its other text
    if text.lstrip().startswith(b"{") and f'"{FORMAT_KEY}"'.encode() in text:
        return text
    if (carried := evidence_in_report(text.decode(errors="replace"))) is None:
        raise _not_evidence(text)
    return carried


def _not_evidence(data: bytes) -> NotEvidence:
    kinds = (kind for pattern, kind in _KINDS.items() if re.match(pattern, data[:_SNIFFED_BYTES]))
    kind = next(kinds, "a file of no kind that authcrawl writes")
    return NotEvidence(f"this is not authcrawl evidence, but {kind}; {_SAVE}")
