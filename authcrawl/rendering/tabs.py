"""The browser tabs of a run. Each is a browser of its own, so every request is known to be its page's."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files

from playwright.async_api import Browser, CDPSession, Error, Page, Playwright
from scrapy.http import Response

from authcrawl.fetching.spider import FetchingSpider
from authcrawl.rendering.driver import Driver
from authcrawl.rendering.installation import launch
from authcrawl.rendering.resources import PageResources, Paused, asset_cache
from authcrawl.rendering.viewing import WINDOW, Rendered, Viewing

_HOOKS = "".join(
    files(__package__).joinpath(name).read_text(encoding="utf-8")
    for name in ("hooks.js", "controls.js", "service_worker.js")
)
# Leaving a page takes milliseconds, unless one of its scripts hangs.
_LEAVE_SECONDS = 10
_TRIES = 2
_NOT_STARTED = Rendered(flaws=["the browser could not be started"])


class Tabs:
    def __init__(self, spider: FetchingSpider, count: int, seconds: float) -> None:
        self._spider = spider
        self._seconds = seconds
        self._assets = asset_cache()
        self._driver = Driver()
        self._all = [_Tab(spider.fetch_settings.user_agent) for _ in range(count)]
        # The tab that was used last is used next, so no browser starts unless the others are busy.
        self._free: asyncio.LifoQueue[_Tab] = asyncio.LifoQueue()
        for tab in self._all:
            self._free.put_nowait(tab)

    async def render(self, response: Response, routes: Sequence[str]) -> Rendered:
        """`routes` are fragments that the page may not link to."""
        tab = await self._free.get()
        try:
            for _ in range(_TRIES):
                if not (playwright := await self._driver.running()):
                    rendered = _NOT_STARTED
                    continue
                rendered = await self._render_in(tab, playwright, response, routes)
                # A page is not to blame for the end of the driver.
                if not rendered.flaws or playwright is await self._driver.running():
                    break
            return rendered
        finally:
            self._free.put_nowait(tab)

    async def _render_in(
        self, tab: "_Tab", playwright: Playwright, response: Response, routes: Sequence[str]
    ) -> Rendered:
        resources = PageResources(self._spider, response, self._assets)
        may_click = not self._spider.login.names()
        try:
            page = await tab.open(playwright, resources)
            return await Viewing(page, resources, self._seconds, may_click).run(response.url, routes)
        except Error:
            return _NOT_STARTED
        finally:
            resources.close()
            await tab.clear()

    async def close(self) -> None:
        await asyncio.gather(*(tab.close() for tab in self._all))
        await self._driver.close()


class _Tab:
    _playwright: Playwright | None = None
    _browser: Browser | None = None
    _page: Page | None = None
    _resources: PageResources | None = None  # of the page that is being rendered
    _interception: CDPSession
    _devtools: CDPSession

    def __init__(self, user_agent: str) -> None:
        self._user_agent = user_agent

    async def open(self, playwright: Playwright, resources: PageResources) -> Page:
        """A blank page, whose requests `resources` will answer."""
        if not (self._browser and self._browser.is_connected() and playwright is self._playwright):
            self._browser, self._page, self._playwright = await launch(playwright), None, playwright
            # Playwright's own routes miss the hops of a redirect. This sees those too, and workers' requests.
            self._interception = await self._browser.new_browser_cdp_session()
            self._interception.on("Fetch.requestPaused", self._answer)
            await self._interception.send("Fetch.enable")
        if self._page is None:
            context = await self._browser.new_context(
                user_agent=self._user_agent,
                viewport=WINDOW,
                locale="en-US",
                timezone_id="UTC",
                service_workers="block",
                accept_downloads=False,
            )
            context.set_default_timeout(0)
            await context.add_init_script(_HOOKS)
            page = await context.new_page()
            self._devtools = await context.new_cdp_session(page)
            self._page = page
        self._resources = resources
        return self._page

    async def clear(self) -> None:
        """Leave nothing of a page, so that the next does not depend on which tab it gets."""
        self._resources = None
        if page := self._page:
            try:
                async with asyncio.timeout(_LEAVE_SECONDS):
                    await self._leave(page)
            except (Error, TimeoutError):
                await self.close()

    async def close(self) -> None:
        browser, self._browser, self._page = self._browser, None, None
        if browser:
            with suppress(Error):
                await browser.close()

    async def _leave(self, page: Page) -> None:
        origins = {
            "/".join(frame.url.split("/")[:3]) for frame in page.frames if frame.url.startswith("http")
        }
        for popup in page.context.pages[1:]:
            await popup.close()
        await page.goto("about:blank", wait_until="commit")
        await self._devtools.send("Network.clearBrowserCookies")
        for origin in origins:
            await self._devtools.send("Storage.clearDataForOrigin", {"origin": origin, "storageTypes": "all"})

    async def _answer(self, paused: Paused) -> None:
        session, request = self._interception, {"requestId": paused["requestId"]}
        fulfilment = await self._resources.answer(paused) if self._resources else None
        with suppress(Error):  # the page no longer wants it, or Chromium will not take its headers
            if fulfilment:
                await session.send("Fetch.fulfillRequest", request | fulfilment)
                return
        with suppress(Error):
            await session.send("Fetch.failRequest", request | {"errorReason": "BlockedByClient"})
