"""The add-on that signs a snapshot of whatever someone's own spider downloads."""

from functools import cached_property
from typing import cast

from scrapy import Request
from scrapy.http import Response
from scrapy.settings import Settings
from scrapy.spidermiddlewares.base import BaseSpiderMiddleware

from authcrawl.addon.project import is_trial
from authcrawl.addon.recorder import Recorder
from authcrawl.fetching.spider import FORCED, NO_CONSOLES

# Just after the cache, and before anything retries, redirects, decodes or discards a response.
_AFTER_THE_DOWNLOAD = 899
# Before anything drops a request.
_AFTER_THE_SPIDER = 9_999


class Addon:
    """Switched on by `ADDONS = {"authcrawl.Addon": 0}`, with `AUTHCRAWL_DIR` naming the folder."""

    def update_settings(self, settings: Settings) -> None:
        if is_trial():
            return
        settings.setdict(NO_CONSOLES, FORCED)
        settings.set("DOWNLOAD_VERIFY_CERTIFICATES", True, "addon")
        settings["EXTENSIONS"][Recorder] = 0
        settings["DOWNLOADER_MIDDLEWARES"][_Watcher] = _AFTER_THE_DOWNLOAD
        settings["SPIDER_MIDDLEWARES"][_Watcher] = _AFTER_THE_SPIDER


class _Watcher(BaseSpiderMiddleware):
    """Both a downloader and a spider middleware."""

    @cached_property
    def _recorder(self) -> Recorder:
        return cast(Recorder, self.crawler.get_extension(Recorder))

    def process_request(self, request: Request) -> None:
        # Scrapy's own cache would obey the header too, and whoever switched that on wants its copies.
        if request.method == "GET" and not self.crawler.settings.getbool("HTTPCACHE_ENABLED"):
            request.headers.setdefault("Cache-Control", "no-cache")

    async def process_response(self, request: Request, response: Response) -> Response:
        await self._recorder.note_response(request, response)
        return response

    async def process_exception(self, request: Request, exception: Exception) -> None:
        await self._recorder.note_error(request, exception)

    def get_processed_request(self, request: Request, response: Response | None) -> Request:
        self._recorder.note_request(request, is_start=response is None)
        return request
