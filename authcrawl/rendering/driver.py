"""Playwright's driver: the process through which all browsers are run. It is started again if it ends."""

import asyncio
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from playwright.async_api import Playwright, async_playwright

# Node.js takes its temporary folder from the first on POSIX, and from the second on Windows.
_FOLDER_VARIABLES = ("TMPDIR", "TEMP")
_ANSWER_SECONDS = 60
# A browser that has lost its driver ends by itself, and writes to its profile as it does.
_ORPHAN_SECONDS = 2


class Driver:
    def __init__(self) -> None:
        self._playwright: Playwright | None = None
        self._folder = ""  # for the browsers' profiles, which a killed driver cannot remove
        self._has_died = False
        self._lock = asyncio.Lock()

    async def running(self) -> Playwright | None:
        """None if it cannot be started."""
        return await asyncio.shield(self._running())

    async def close(self) -> None:
        async with self._lock:
            self._has_died |= bool(self._playwright) and not await self._answers()
            await self._stop()
        if self._has_died:
            await asyncio.sleep(_ORPHAN_SECONDS)
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    async def _running(self) -> Playwright | None:
        async with self._lock:
            if self._playwright and not await self._answers():
                self._has_died = True
                await self._stop()
            if not self._playwright:
                with suppress(Exception):  # Playwright raises a plain one for a driver that ends at once
                    self._folder = self._folder or tempfile.mkdtemp(prefix="authcrawl-browser-")
                    with _temporary_files_in(self._folder):
                        self._playwright = await async_playwright().start()
            return self._playwright

    async def _answers(self) -> bool:
        """Playwright has no other public way to tell. This sends no request."""
        assert self._playwright
        with suppress(Exception):
            async with asyncio.timeout(_ANSWER_SECONDS):
                await (await self._playwright.request.new_context()).dispose()
                return True
        return False

    async def _stop(self) -> None:
        playwright, self._playwright = self._playwright, None
        if playwright:
            with suppress(Exception):
                await asyncio.wait_for(playwright.stop(), _ANSWER_SECONDS)


@contextmanager
def _temporary_files_in(folder: str) -> Iterator[None]:
    """Playwright gives its driver this process's environment, and takes no other."""
    before = {name: os.environ[name] for name in _FOLDER_VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(_FOLDER_VARIABLES, folder))
    try:
        yield
    finally:
        for name in _FOLDER_VARIABLES:
            del os.environ[name]
        os.environ.update(before)
