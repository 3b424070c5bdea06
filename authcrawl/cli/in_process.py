"""The search server as an HTTP transport. It opens no port, so no other user or proxy sees the questions."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal
from starlette.types import ASGIApp

from authcrawl_common.transport import Transport
from authcrawl_server.app import create_app
from authcrawl_server.limits import DEFAULT_CACHE_MEGABYTES
from authcrawl_server.workers import Settings
from authcrawl_store.database import Store

# Only messages show it. No name under .invalid resolves.
_ADDRESS = "http://this-folder.invalid"
# The web view may ask several questions at once.
_QUEUE = 16


@contextmanager
def serving(directory: Path, db: str | None, timeout: float) -> Iterator[Transport]:
    settings = Settings(directory, db, 0, _QUEUE, timeout, DEFAULT_CACHE_MEGABYTES * 2**19)
    with Store.open(directory, db) as store, start_blocking_portal() as portal:
        app = create_app(store, settings)
        with portal.wrap_async_context_manager(app.router.lifespan_context(app)):
            yield Transport(_ADDRESS, timeout, via=_DirectCalls(app, portal))


class _DirectCalls(httpx.BaseTransport):
    def __init__(self, app: ASGIApp, portal: BlockingPortal) -> None:
        self._app = httpx.ASGITransport(app)
        self._portal = portal

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        return self._portal.call(self._call, request)

    async def _call(self, request: httpx.Request) -> httpx.Response:
        response = await self._app.handle_async_request(request)
        body = httpx.ByteStream(await response.aread())
        return httpx.Response(response.status_code, headers=response.headers, stream=body)
