"""Getting the site's present page, and not the copy that a cache in front of it took earlier."""

import re

from scrapy import Request
from scrapy.http import Response

from authcrawl.fetching.replies import age_of, header
from authcrawl.fetching.visits import Role
from authcrawl.urls import origin_of
from authcrawl_common.ages import CACHE_COOKIE

_HIT_HEADERS = ("X-Cache", "X-Cache-Status", "X-Proxy-Cache", "Cf-Cache-Status", "Cache-Status")
_HIT = re.compile(r"(?<![a-z])(?:hit|stale|updating)\b", re.IGNORECASE)


class CacheMiddleware:
    def __init__(self) -> None:
        self._ignoring: set[str] = set()  # origins whose cache answered by itself although asked not to

    def process_request(self, request: Request) -> None:
        # Both make a cache ask the site (RFC 9111, 5.2.1). But some sites never answer no-cache with a 304.
        if "If-None-Match" in request.headers or "If-Modified-Since" in request.headers:
            request.headers["Cache-Control"] = "max-age=0"
        else:
            request.headers["Cache-Control"] = request.headers["Pragma"] = "no-cache"
        if origin_of(request.url) in self._ignoring:
            request.meta["bypasses_cache"] = True
            request.headers["Cookie"] = b"; ".join(
                [*request.headers.getlist("Cookie"), CACHE_COOKIE.encode()]
            )

    def process_response(self, request: Request, response: Response) -> Request | Response:
        is_asset = request.meta["visit"].role is Role.RESOURCE and not request.meta.get("is_data")
        if is_asset or request.method != "GET" or "bypasses_cache" in request.meta or not _is_hit(response):
            return response
        self._ignoring.add(origin_of(request.url))
        return request.copy()


def _is_hit(response: Response) -> bool:
    """A copy under a second old has the age 0, but most caches also say that they had it."""
    if age_of(response.headers) or " " in header(response.headers, "X-Varnish"):
        return True
    return any(_HIT.search(header(response.headers, name)) for name in _HIT_HEADERS)
