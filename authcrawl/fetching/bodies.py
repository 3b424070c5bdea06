"""Making sure that a response stands for the whole, current page."""

from dataclasses import replace

from scrapy import Request
from scrapy.http import Response

from authcrawl.fetching.replies import content_encoding, decoded_body, header, is_document


class BodyMiddleware:
    """Decodes here, so that Scrapy's bound on waiting responses counts their true size."""

    def process_request(self, request: Request) -> None:
        visit = request.meta["visit"]
        request.headers["Accept-Encoding"] = "gzip, deflate, br, zstd"
        for name, value in (("If-None-Match", visit.etag), ("If-Modified-Since", visit.last_modified)):
            if value:
                request.headers[name] = value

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
    pairs = (
        (visit.etag, header(response.headers, "ETag")),
        (visit.last_modified, header(response.headers, "Last-Modified")),
    )
    return any(
        ours and theirs and ours.removeprefix("W/") != theirs.removeprefix("W/") for ours, theirs in pairs
    )
