"""Getting the site's present page: conditional requests, and getting past a cache's earlier copy."""

import re
from dataclasses import replace

from scrapy import Request
from scrapy.http import Response

from authcrawl.fetching.replies import SEEN_FRESH, content_encoding, decoded_body, header, header_pairs
from authcrawl.fetching.visits import Role
from authcrawl.urls import origin_of
from authcrawl_common.ages import CACHE_COOKIE, is_hit

# Apache, Jetty and others mark the ETag of a body that they compress, and some then know only the bare one.
_ENCODING_SUFFIX = re.compile(r'(?:--?|[;:+])(?:gzip|br|deflate|zstd|df)(?="?$)')


class CacheMiddleware:
    def __init__(self) -> None:
        self._ignoring: set[str] = set()  # origins whose cache answered by itself although asked not to
        # The crawler's own first request fills the cache, which must not cast doubt on its second.
        self._from_the_site: set[int] = set()

    def process_request(self, request: Request) -> None:
        # Both make a cache ask the site (RFC 9111, 5.2.1). But some sites never answer no-cache with a 304.
        is_ignored = origin_of(request.url) in self._ignoring
        if not is_ignored and ("If-None-Match" in request.headers or "If-Modified-Since" in request.headers):
            request.headers["Cache-Control"] = "max-age=0"
        else:
            request.headers["Cache-Control"] = request.headers["Pragma"] = "no-cache"
        if is_ignored:
            request.meta["bypasses_cache"] = True
            request.headers["Cookie"] = b"; ".join(
                [*request.headers.getlist("Cookie"), CACHE_COOKIE.encode()]
            )

    def process_response(self, request: Request, response: Response) -> Request | Response:
        is_asset = request.meta["visit"].role in (Role.RESOURCE, Role.ASSET) and not request.meta.get(
            "is_data"
        )
        if is_asset or request.method != "GET":
            return response
        answer = hash((request.url, response.status, response.body))
        if not is_hit(header_pairs(response.headers)):
            self._from_the_site.add(answer)
        elif "bypasses_cache" not in request.meta:
            self._ignoring.add(origin_of(request.url))
            return request.copy()
        elif answer in self._from_the_site:
            response.flags.append(SEEN_FRESH)
        return response


class BodyMiddleware:
    """Sends validators. It also decodes bodies, so that Scrapy's bound on memory counts their true size."""

    def process_request(self, request: Request) -> None:
        visit = request.meta["visit"]
        # A range of compressed bytes could not be read.
        is_range = "Range" in request.headers
        request.headers["Accept-Encoding"] = "identity" if is_range else "gzip, deflate, br, zstd"
        if visit.role is Role.ASSET:
            request.headers["Accept"] = "*/*"  # so that a site converts no picture to another format
        if visit.etag:
            tags = dict.fromkeys([_ENCODING_SUFFIX.sub("", visit.etag), visit.etag])
            request.headers["If-None-Match"] = ", ".join(tags)
        if visit.last_modified:
            request.headers["If-Modified-Since"] = visit.last_modified

    def process_response(self, request: Request, response: Response) -> Request | Response:
        if response.status == 304 and _is_for_another_version(request, response):
            visit = replace(request.meta["visit"], etag="", last_modified="")
            return request.replace(headers={}, meta={**request.meta, "visit": visit})
        if response.status <= 300 and content_encoding(response.headers):
            response = response.replace(body=decoded_body(response))
            del response.headers["Content-Encoding"]
        return response


def _is_for_another_version(request: Request, response: Response) -> bool:
    """Servers also say 304 of a file that was replaced by one with an earlier date."""
    visit = request.meta["visit"]
    for name, sent in (("ETag", visit.etag), ("Last-Modified", visit.last_modified)):
        received = header(response.headers, name)
        if sent and received and _bare(sent) != _bare(received):
            return True
    return False


def _bare(validator: str) -> str:
    return _ENCODING_SUFFIX.sub("", validator.removeprefix("W/"))
