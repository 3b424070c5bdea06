"""HTTP/1 responses, read as leniently as browsers read them.

aiohttp refuses much that browsers show. So each response is put in strict form before aiohttp parses it.
Nothing is guessed about where the body ends: a head that allows two answers fails the request.
"""

import re
from typing import Any

from aiohttp.client_proto import ResponseHandler

from authcrawl.fetching.visits import Disrupted, NotFetched
from authcrawl_protocol.entries import Outcome

BROKEN_OFF = "the connection broke, or did not speak HTTP"
TWO_LENGTHS = "the response gives two lengths for its body"
TWO_TARGETS = "the response redirects to two places"

# Chromium's limit, for all headers together.
MAX_HEAD_BYTES = 2**18
# A Content-Length that stood beside chunks goes by this name, until the handler has compared the two.
STATED_LENGTH = b"X-Authcrawl-Stated-Length"

# Browsers pass over a few stray bytes before the status line, such as a byte-order mark.
_START = re.compile(rb"[\r\n]*.{0,4}?HTTP", re.IGNORECASE | re.DOTALL)
_BYTES_TO_TELL_HTTP = 16
_STATUS = re.compile(rb"(?:/(\d)(?:\.(\d))?)?[ \t]+(\d{3})(?!\d)")
_END = re.compile(rb"\n\r?\n")
_FOLD = re.compile(rb"[\r\n]+[ \t]+")
_FIELD = re.compile(rb"[\r\n]([!#$%&'*+.^_`|~0-9A-Za-z-]+)[ \t]*:([^\r\n]*)")
_CONTROLS = bytes([*range(0x20), 0x7F]).replace(b"\t", b"")
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]+)[ \t]*(?:;.*)?", re.DOTALL)
_LENGTH = re.compile(rb"\d{1,18}")


class LenientProtocol(ResponseHandler):
    """One connection, whose bytes reach aiohttp in strict form."""

    _response: "_StrictResponse | None" = None

    def set_response_params(self, **parameters: Any) -> None:
        self._response = _StrictResponse()
        super().set_response_params(**parameters)

    def data_received(self, data: bytes) -> None:
        try:
            strict = self._response.rewrite(data) if self._response else data
        except NotFetched as refusal:
            self.set_exception(refusal)
            self.close()
        else:
            super().data_received(strict)


class _StrictResponse:
    """Rewrites one response as it arrives. The body's own bytes are never touched."""

    def __init__(self) -> None:
        self._held = b""  # the start of a head or of a line
        self._has_head = False
        self._has_chunks = False
        self._left_in_chunk = 0

    def rewrite(self, data: bytes) -> bytes:
        data, self._held = self._held + data, b""
        head = b""
        while data and not self._has_head:
            head, data = self._split_head(data)
        return head + (self._with_strict_lines(data) if self._has_chunks else data)

    def _split_head(self, data: bytes) -> tuple[bytes, bytes]:
        start = _START.match(data)
        end = start and _END.search(data, start.end(), MAX_HEAD_BYTES)
        if not start or not end:
            if len(data) > (MAX_HEAD_BYTES if start else _BYTES_TO_TELL_HTTP):
                raise Disrupted(BROKEN_OFF)
            self._held = data
            return b"", b""
        status, head, is_chunked = _strict_head(data[start.end() : end.start()])
        if status < 200:  # an interim response, such as early hints
            return b"", data[end.end() :]
        self._has_head, self._has_chunks = True, is_chunked
        return head, data[end.end() :]

    def _with_strict_lines(self, data: bytes) -> bytes:
        """The lines between chunks may end in a bare line feed too."""
        pieces = []
        position = 0
        while position < len(data):
            if self._left_in_chunk:
                piece = data[position : position + self._left_in_chunk]
                self._left_in_chunk -= len(piece)
                pieces.append(piece)
                position += len(piece)
            elif end := data.find(b"\n", position) + 1:
                line = data[position:end].rstrip(b"\r\n")
                size = _CHUNK_SIZE.fullmatch(line)
                self._left_in_chunk = int(size[1], 16) if size else 0
                pieces.append(line + b"\r\n")
                position = end
            elif len(data) - position > MAX_HEAD_BYTES:
                return b"".join([*pieces, data[position:]])  # for aiohttp to refuse
            else:
                self._held = data[position:]
                break
        return b"".join(pieces)


def _strict_head(head: bytes) -> tuple[int, bytes, bool]:
    """The status, the new head, and whether chunks follow. `head` begins after the letters HTTP."""
    if not (status_line := _STATUS.match(head)):
        raise Disrupted(BROKEN_OFF)
    major, minor, status = status_line.groups(b"0")
    lines = [b"HTTP/%s %s " % (b"1.1" if (major, minor) > (b"1", b"0") else b"1.0", status)]
    lengths: set[bytes] = set()
    targets: set[bytes] = set()
    is_chunked = False
    # Lines that are no header are dropped.
    for name, spelled in _FIELD.findall(_FOLD.sub(b" ", head)):
        value = spelled.translate(None, _CONTROLS).strip()
        match name.lower():
            case b"content-length":
                lengths.update(part.strip().lstrip(b"0") or b"0" for part in value.split(b",") if part)
            case b"transfer-encoding":
                is_chunked |= b"chunked" in map(bytes.strip, value.lower().split(b","))
            case other if other != STATED_LENGTH.lower():
                lines.append(b"%s: %s" % (name, value))
                if other == b"location":
                    targets.add(value)
    if len(lengths) > 1 or len(targets) > 1:
        raise NotFetched(Outcome.FAILED, TWO_LENGTHS if len(lengths) > 1 else TWO_TARGETS)
    if is_chunked:
        lines.append(b"Transfer-Encoding: chunked")
    # A length that is no number is ignored, and the body then ends with the connection.
    for length in filter(_LENGTH.fullmatch, lengths):
        lines.append(b"%s: %s" % (STATED_LENGTH if is_chunked else b"Content-Length", length))
    return int(status), b"\r\n".join([*lines, b"", b""]), is_chunked
