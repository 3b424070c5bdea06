"""How much of each response's body is downloaded."""

import asyncio
import math
import re
from contextlib import suppress

from scrapy import Request
from scrapy.http import Response
from scrapy.settings import BaseSettings

from authcrawl.fetching.exchanges import Incoming
from authcrawl.fetching.framing import STATED_LENGTH, TWO_LENGTHS
from authcrawl.fetching.replies import ONLY_THE_START, OVERRUN, content_encoding, header
from authcrawl.fetching.robots_rules import PARSED_BYTES
from authcrawl.fetching.visits import FetchSettings, NotFetched, Role
from authcrawl.filters import media
from authcrawl.filters.limits import ASSET_TOO_LARGE, MAX_ASSET_BYTES, MAX_BODY_BYTES, MIB, TOO_LARGE
from authcrawl_protocol.assets import GONE_STATUSES
from authcrawl_protocol.entries import Outcome

# A linked chart or photograph is worth keeping as evidence. A film or an installer is not worth the wait.
_MAX_OPAQUE_BYTES = 4 * MIB
_OPAQUE_SECONDS = 30
# For a body that states no length, and so may never end, as a radio station's or a camera's does not.
_STREAM_SECONDS = 2
_STREAMS = ("audio/", "video/", "application/ogg", "multipart/x-mixed-replace", "text/event-stream")
# An error page is kept if it comes readily. Its status stands either way.
_MAX_ERROR_BYTES = MIB
_ERROR_SECONDS = 1

_END_OF_PAGE = re.compile(rb"</(?:body|html)>\s*$", re.IGNORECASE)
_OPEN_TAG = re.compile(rb"<[a-z/!][^<>]*$|<$", re.IGNORECASE)
_NO_WORDS = re.compile(
    rb"<!--.*?(?:-->|$)|<(script|style)\b.*?(?:</\1>|$)|<[^>]*>?", re.IGNORECASE | re.DOTALL
)
_LETTER = re.compile(rb"[0-9A-Za-z\x80-\xff]")


class BodyReader:
    def __init__(self, settings: BaseSettings, fetch_settings: FetchSettings) -> None:
        self._max_bytes = min(settings.getint("DOWNLOAD_MAXSIZE") or MAX_BODY_BYTES, MAX_BODY_BYTES)
        self._too_large = TOO_LARGE if self._max_bytes == MAX_BODY_BYTES else "larger than DOWNLOAD_MAXSIZE"
        self._reads_pictures = fetch_settings.reads_pictures

    async def read(self, request: Request, incoming: Incoming) -> Response:
        role = request.meta["visit"].role
        body = bytearray()
        flags = []
        beside_chunks = incoming.headers.pop(STATED_LENGTH, None)
        if role is Role.HOP or 300 < incoming.status < 400 or request.method == "HEAD":
            pass  # only the head counts
        elif incoming.status >= 400 and not (role is Role.ASSET and incoming.status in GONE_STATUSES):
            if role in (Role.PAGE, Role.RESOURCE):
                body = await self._read_error_page(incoming)
        elif role is Role.ROBOTS:
            if not await _fill(body, incoming, PARSED_BYTES):
                flags.append(ONLY_THE_START)
        else:
            await self._read_document(body, incoming, request)
            if beside_chunks and int(beside_chunks[0]) != len(body):
                raise NotFetched(Outcome.FAILED, TWO_LENGTHS)
            if _has_words_past_its_length(body, incoming):
                flags.append(OVERRUN)
        return Response(request.url, incoming.status, incoming.headers, bytes(body), flags, request=request)

    async def _read_document(self, body: bytearray, incoming: Incoming, request: Request) -> None:
        """What has no text is kept only if it is small and comes readily."""
        is_page = request.meta["visit"].role is Role.PAGE
        content_type = header(incoming.headers, "Content-Type")
        stated = header(incoming.headers, "Content-Length")
        kind = media.declared_type(content_type)
        limit, reason = self._max_bytes, self._too_large
        if request.meta["visit"].role is Role.ASSET:
            if kind.startswith(_STREAMS):
                raise NotFetched(Outcome.SKIPPED, "sound, video and streams are not kept")
            limit, reason = min((limit, reason), (MAX_ASSET_BYTES, ASSET_TOO_LARGE))
        # Well within the time-out, which would ask for the body twice more.
        patience = min(_OPAQUE_SECONDS, (request.meta.get("download_timeout") or math.inf) / 2)
        as_stream = patience if stated else min(patience, _STREAM_SECONDS)
        try:
            async with asyncio.timeout(as_stream if is_page and kind.startswith(_STREAMS) else None) as clock:
                await _fill(body, incoming, media.SNIFFED_BYTES)
                start = b"" if content_encoding(incoming.headers) else bytes(body[: media.SNIFFED_BYTES])
                if is_page and start and media.is_opaque(content_type, start, self._reads_pictures):
                    kind = media.binary_type(kind, start)
                    limit, reason = min(_MAX_OPAQUE_BYTES, limit), media.no_text_in(kind)
                    seconds = patience if media.is_picture(start) else as_stream
                    clock.reschedule(asyncio.get_running_loop().time() + seconds)
                if (stated.isdigit() and int(stated) > limit) or not await _fill(body, incoming, limit):
                    raise NotFetched(Outcome.UNSEARCHABLE, reason)
        except TimeoutError:
            raise NotFetched(Outcome.UNSEARCHABLE, media.no_text_in(kind)) from None

    async def _read_error_page(self, incoming: Incoming) -> bytearray:
        body = bytearray()
        with suppress(NotFetched, TimeoutError):
            async with asyncio.timeout(_ERROR_SECONDS):
                if await _fill(body, incoming, min(_MAX_ERROR_BYTES, self._max_bytes)):
                    return body
        return bytearray()


def _has_words_past_its_length(body: bytearray, incoming: Incoming) -> bool:
    """Browsers drop what follows a body. But if the Content-Length is too small, that is the page's end."""
    surplus, headers = incoming.surplus(), incoming.headers
    if not surplus or surplus.lstrip().startswith(b"HTTP/") or "Content-Length" not in headers:
        return False
    end = bytes(body[-media.SNIFFED_BYTES :])
    if content_encoding(headers) or media.binary_type("", bytes(body)) or _END_OF_PAGE.search(end):
        return False  # these show their own end
    open_tag = _OPEN_TAG.search(end)
    return bool(_LETTER.search(_NO_WORDS.sub(b"", (open_tag[0] if open_tag else b"") + surplus)))


async def _fill(body: bytearray, incoming: Incoming, limit: int) -> bool:
    """Read on until `body` is whole, which gives True, or is longer than `limit`."""
    while len(body) <= limit:
        if not (piece := await incoming.read()):
            return True
        body += piece
    return False
