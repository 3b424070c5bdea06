"""How much of each body is downloaded."""

import asyncio
from contextlib import suppress

from scrapy import Request
from scrapy.http import Response
from scrapy.settings import BaseSettings

from authcrawl.fetching.exchanges import Incoming
from authcrawl.fetching.framing import STATED_LENGTH, TWO_LENGTHS
from authcrawl.fetching.replies import ONLY_THE_START, content_encoding, header
from authcrawl.fetching.robots import PARSED_BYTES
from authcrawl.fetching.visits import FetchSettings, NotFetched, Role
from authcrawl.filters import media
from authcrawl.filters.limits import MAX_BODY_BYTES, MIB, TOO_LARGE
from authcrawl_protocol.entries import Outcome

# A linked chart or photograph is worth keeping as evidence. A film or an installer is not worth the wait.
_MAX_OPAQUE_BYTES = 4 * MIB
# An error page is kept if it comes readily. Its status stands either way.
_MAX_ERROR_BYTES = MIB
_ERROR_SECONDS = 1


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
        elif incoming.status >= 400:
            if role in (Role.PAGE, Role.RESOURCE):
                body = await self._read_error_page(incoming)
        elif role is Role.ROBOTS:
            if not await _fill(body, incoming, PARSED_BYTES):
                flags.append(ONLY_THE_START)
        else:
            await _fill(body, incoming, media.SNIFFED_BYTES)
            limit, reason = self._limit(role, incoming, bytes(body[: media.SNIFFED_BYTES]))
            stated = header(incoming.headers, "Content-Length")
            if (stated.isdigit() and int(stated) > limit) or not await _fill(body, incoming, limit):
                raise NotFetched(Outcome.UNSEARCHABLE, reason)
            if beside_chunks and int(beside_chunks[0]) != len(body):
                raise NotFetched(Outcome.FAILED, TWO_LENGTHS)
        return Response(request.url, incoming.status, incoming.headers, bytes(body), flags)

    def _limit(self, role: Role, incoming: Incoming, start: bytes) -> tuple[int, str]:
        """The most bytes to download, and the reason to give for a body that has more."""
        if role in (Role.PAGE, Role.TRIAL) and start and not content_encoding(incoming.headers):
            content_type = header(incoming.headers, "Content-Type")
            if media.is_opaque(content_type, start, self._reads_pictures):
                kind = media.binary_type(media.declared_type(content_type), start)
                return min(_MAX_OPAQUE_BYTES, self._max_bytes), media.no_text_in(kind)
        return self._max_bytes, self._too_large

    async def _read_error_page(self, incoming: Incoming) -> bytearray:
        body = bytearray()
        with suppress(NotFetched, TimeoutError):
            async with asyncio.timeout(_ERROR_SECONDS):
                if await _fill(body, incoming, min(_MAX_ERROR_BYTES, self._max_bytes)):
                    return body
        return bytearray()


async def _fill(body: bytearray, incoming: Incoming, limit: int) -> bool:
    """Read on until `body` is whole, which gives True, or is longer than `limit`."""
    while len(body) <= limit:
        if not (piece := await incoming.read()):
            return True
        body += piece
    return False
