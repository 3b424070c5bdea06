"""HTTP/1 responses, read as leniently as browsers read them.

aiohttp refuses much that browsers show. So each response is put in strict form before aiohttp parses it.
Nothing is guessed about where the body ends: a head that allows two answers fails the request.
"""

import asyncio
import re
import sys
from contextvars import ContextVar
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
# Some radio stations say ICY for HTTP.
_START = re.compile(rb"[\r\n]*.{0,4}?(?:HTTP|ICY)", re.IGNORECASE | re.DOTALL)
_BYTES_TO_TELL_HTTP = 16
_SURPLUS_BYTES = 2**16
_STATUS = re.compile(rb"(?:/(\d)(?:\.(\d))?)?[ \t]+(\d{3})(?!\d)")
_END = re.compile(rb"\n\r?\n")
_FOLD = re.compile(rb"[\r\n]+[ \t]+")
_FIELD = re.compile(rb"[\r\n]([!#$%&'*+.^_`|~0-9A-Za-z-]+)[ \t]*:([^\r\n]*)")
_CONTROLS = bytes([*range(0x20), 0x7F]).replace(b"\t", b"")
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]+)[ \t]*(?:;.*)?", re.DOTALL)
_LENGTH = re.compile(rb"\d{1,18}")


# aiohttp starts each response in the task that asked for it, and has no other way to hand that task more.
current_response: ContextVar["StrictResponse"] = ContextVar("current_response")


class LenientProtocol(ResponseHandler):
    """One connection, whose bytes reach aiohttp in strict form."""

    _response: "StrictResponse | None" = None
    _peer: object = None

    def __init__(self, loop: asyncio.AbstractEventLoop, untidy_peers: set[object]) -> None:
        """`untidy_peers` have sent bytes outside a response. Each of their responses ends its connection."""
        super().__init__(loop)
        self._untidy_peers = untidy_peers

    def set_response_params(self, **parameters: Any) -> None:
        self._response = StrictResponse(has_body=not parameters.get("skip_payload"))
        current_response.set(self._response)
        self._peer = self._peer or (self.transport and self.transport.get_extra_info("peername"))
        if self._peer in self._untidy_peers:
            self.force_close()
        super().set_response_params(**parameters)

    def data_received(self, data: bytes) -> None:
        if not self._response:
            super().data_received(data)
            return
        try:
            strict = self._response.rewrite(data)
        except NotFetched as refusal:
            self._untidy_peers.add(self._peer)  # these may be late bytes of the response before
            self.set_exception(refusal)
            self.close()
            return
        if self._response.surplus:
            self._untidy_peers.add(self._peer)
            self.force_close()
        super().data_received(strict)
        # An idle connection is used again unless it is closed.
        if self._response.surplus and self.transport and (not self._payload or self._payload.is_eof()):
            self.transport.close()


class StrictResponse:
    """Rewrites one response as it arrives. The body's own bytes are never touched."""

    def __init__(self, has_body: bool) -> None:
        self.surplus = b""  # the start of what came after the response's end, which aiohttp never sees
        self._has_body = has_body
        self._held = b""  # the start of a head or of a line
        self._has_head = False
        self._has_chunks = False  # until their end
        self._has_last_chunk = False
        self._left = 0  # of the chunk, or else of the body

    def rewrite(self, data: bytes) -> bytes:
        data, self._held = self._held + data, b""
        head = chunks = b""
        while data and not self._has_head:
            head, data = self._split_head(data)
        if self._has_chunks:
            chunks, data = self._split_chunks(data)
        body = data[: self._left]
        self._left -= len(body)
        if len(self.surplus) < _SURPLUS_BYTES:
            self.surplus += data[len(body) :]
        return head + chunks + body

    def _split_head(self, data: bytes) -> tuple[bytes, bytes]:
        start = _START.match(data)
        end = start and _END.search(data, start.end(), MAX_HEAD_BYTES)
        if not start or not end:
            if len(data) > (MAX_HEAD_BYTES if start else _BYTES_TO_TELL_HTTP):
                raise Disrupted(BROKEN_OFF)
            self._held = data
            return b"", b""
        status, head, length = _strict_head(data[start.end() : end.start()])
        if status < 200:  # an interim response, such as early hints
            return b"", data[end.end() :]
        self._has_head = True
        if self._has_body and status not in (204, 304):
            self._has_chunks, self._left = length is None, length or 0
        return head, data[end.end() :]

    def _split_chunks(self, data: bytes) -> tuple[bytes, bytes]:
        """The chunks, and what follows their end. The lines between them may end in a bare line feed too."""
        pieces = []
        position = 0
        while position < len(data) and self._has_chunks:
            if self._left:
                piece = data[position : position + self._left]
                self._left -= len(piece)
                pieces.append(piece)
                position += len(piece)
            elif end := data.find(b"\n", position) + 1:
                pieces.append(self._strict_line(data[position:end].rstrip(b"\r\n")))
                position = end
            elif len(data) - position > MAX_HEAD_BYTES:
                return b"".join([*pieces, data[position:]]), b""  # for aiohttp to refuse
            else:
                self._held, position = data[position:], len(data)
        return b"".join(pieces), data[position:]

    def _strict_line(self, line: bytes) -> bytes:
        if self._has_last_chunk:  # trailers are dropped, and an empty line ends them
            self._has_chunks = bool(line)
            return b"" if line else b"\r\n"
        if size := _CHUNK_SIZE.fullmatch(line):
            self._left = int(size[1], 16)
            self._has_last_chunk = not self._left
        return line + b"\r\n"


def _strict_head(head: bytes) -> tuple[int, bytes, int | None]:
    """The status, the new head, and the body's length (None for chunks). `head` follows the word HTTP."""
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
    length = next(filter(_LENGTH.fullmatch, lengths), None)
    if length:
        lines.append(b"%s: %s" % (STATED_LENGTH if is_chunked else b"Content-Length", length))
    return int(status), b"\r\n".join([*lines, b"", b""]), None if is_chunked else int(length or sys.maxsize)
