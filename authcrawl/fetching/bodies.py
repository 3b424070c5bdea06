"""Conditional requests and compressed bodies."""

import re
from dataclasses import replace

from scrapy import Request
from scrapy.http import Response

from authcrawl.fetching.replies import content_encoding, decoded_body, header, is_document

# Apache, Jetty and others mark the ETag of a body that they compress, and some then know only the bare one.
_ENCODING_SUFFIX = re.compile(r'(?:--?|[;:+])(?:gzip|br|deflate|zstd|df)(?="?$)')


class BodyMiddleware:
    """Decodes here, so that Scrapy's bound on waiting responses counts their true size."""

    def process_request(self, request: Request) -> None:
        visit = request.meta["visit"]
        request.headers["Accept-Encoding"] = "gzip, deflate, br, zstd"
        if visit.etag:
            tags = dict.fromkeys([_ENCODING_SUFFIX.sub("", visit.etag), visit.etag])
            request.headers["If-None-Match"] = ", ".join(tags)
        if visit.last_modified:
            request.headers["If-Modified-Since"] = visit.last_modified

    def process_response(self, request: Request, response: Response) -> Request | Response:
        if response.status == 304 and _is_for_another_version(request, response):
            visit = replace(request.meta["visit"], etag="", last_modified="")
            return request.replace(headers={}, meta={**request.meta, "visit": visit})
        if is_document(response) and content_encoding(response.headers):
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
