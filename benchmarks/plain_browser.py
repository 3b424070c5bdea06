"""What one would write without authcrawl: one browser, with its own network, that pictures each page.

python -m benchmarks.plain_browser PROGRAM TABS FILE_OF_URLS
"""

import asyncio
import sys
from pathlib import Path

from playwright.async_api import BrowserContext, FloatRect, async_playwright

_SWITCHES = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
_PICTURED = FloatRect(x=0, y=0, width=1280, height=10_000)


async def work(context: BrowserContext, urls: list[str]) -> None:
    page = await context.new_page()
    while urls:
        await page.goto(urls.pop(), wait_until="networkidle")
        await page.content()
        await page.screenshot(type="jpeg", quality=70, full_page=True, clip=_PICTURED)


async def main(program: str, tabs: int, urls: list[str]) -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program or None, args=_SWITCHES)
        context = await browser.new_context(viewport={"width": 1280, "height": 800})
        context.set_default_timeout(0)
        await asyncio.gather(*(work(context, urls) for _ in range(tabs)))
        await browser.close()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]).read_text().split()))
