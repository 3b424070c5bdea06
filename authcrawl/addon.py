"""The add-on that signs a snapshot of whatever someone's own spider downloads."""

from typing import TYPE_CHECKING, Self, cast

from scrapy import Request
from scrapy.http import Response
from scrapy.settings import Settings
from scrapy.spidermiddlewares.base import BaseSpiderMiddleware

from authcrawl.fetching.spider import FORCED, NO_CONSOLES
from authcrawl.pipelines.recorder import Recorder

if TYPE_CHECKING:
    from scrapy.crawler import Crawler

# Just after the cache, and before anything retries, redirects, decodes or discards a response.
_AFTER_THE_DOWNLOAD = 899
# Before anything drops a request.
_AFTER_THE_SPIDER = 9_999


class Addon:
    """Switched on by `ADDONS = {"authcrawl.Addon": 0}`, with `AUTHCRAWL_DIR` naming the folder."""

    def update_settings(self, settings: Settings) -> None:
        settings.setdict(NO_CONSOLES, FORCED)
        settings.set("DOWNLOAD_VERIFY_CERTIFICATES", True, "addon")
        settings["EXTENSIONS"][Recorder] = 0
        settings["DOWNLOADER_MIDDLEWARES"][_Downloads] = _AFTER_THE_DOWNLOAD
        settings["SPIDER_MIDDLEWARES"][_Requests] = _AFTER_THE_SPIDER


def _recorder(crawler: "Crawler") -> Recorder:
    return cast(Recorder, crawler.get_extension(Recorder))


class _Downloads:
    def __init__(self, crawler: "Crawler") -> None:
        self._recorder = _recorder(crawler)

    @classmethod
    def from_crawler(cls, crawler: "Crawler") -> Self:
        return cls(crawler)

    async def process_response(self, request: Request, response: Response) -> Response:
        await self._recorder.note_response(request, response)
        return response

    def process_exception(self, request: Request, exception: Exception) -> None:
        self._recorder.note_error(request, exception)


class _Requests(BaseSpiderMiddleware):
    def get_processed_request(self, request: Request, response: Response | None) -> Request:
        _recorder(self.crawler).note_request(request, is_start=response is None)
        return request
