"""A crawl of an intranet tells no public host what its pages show."""

from scrapy import Request

from authcrawl.fetching.spider import Middleware
from authcrawl.fetching.visits import NotFetched, Role
from authcrawl.urls import origin_of
from authcrawl_protocol.entries import Outcome

ON_A_PUBLIC_HOST = "a private site's crawl asks no public host, unless --documents names it"


class PrivateSitesMiddleware(Middleware):
    """It comes before robots.txt, since that is a request too."""

    async def process_request(self, request: Request) -> None:
        named = self._spider.fetch_settings.asset_origins
        if named is None or not (
            request.meta["visit"].role is Role.ASSET or request.meta.get("is_mere_asset")
        ):
            return
        origin = origin_of(request.url)
        if origin not in named and not await self._spider.addresses.is_private(origin):
            raise NotFetched(Outcome.SKIPPED, ON_A_PUBLIC_HOST, is_answer=False)
