"""The browser's requests. Each is refused, or made by the crawler's own fetcher under all of its rules."""

import re
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import unquote, urlsplit

from cachetools import LRUCache
from scrapy import Request
from scrapy.http import Response

from authcrawl.fetching import replies
from authcrawl.fetching.replies import FORBIDDEN, as_loaded
from authcrawl.fetching.spider import Cancellation, FetchingSpider
from authcrawl.fetching.visits import Loaded, NotFetched, Reply, Role, Visit
from authcrawl.filters import media
from authcrawl.filters.limits import MAX_BODY_BYTES, MIB
from authcrawl.urls import fetch_form, origin_of, usable_url
from authcrawl_protocol.assets import Kind
from authcrawl_protocol.entries import Outcome

# As the DevTools protocol has them: the event Fetch.requestPaused, and the parameters of its answer.
Paused = Mapping[str, Any]
Fulfilment = dict[str, Any]

# Heavy news pages make some 500 requests, and load a tenth of these bytes.
_MAX_REQUESTS = 2_000
_MAX_PAGE_BYTES = 256 * MIB

# The browser's kinds of request. Assets are the same for every page, and data may not be.
_ASSETS = ("Script", "Stylesheet", "Font", "Image")
_DATA = ("Document", "XHR", "Fetch", "EventSource")
_WITHOUT_TEXT = ("Font", "Image")
_KINDS = {"Image": Kind.PICTURE, "Stylesheet": Kind.STYLE, "Font": Kind.FONT}
# These may hold what only the user who is logged in should see.
_KINDS_WITHOUT_LOGIN = {**_KINDS, "Script": Kind.SCRIPT, **dict.fromkeys(_DATA, Kind.DATA)}
_NEEDLESS = ("Media", "Manifest", "Ping", "Prefetch", "CSPViolationReport", "TextTrack")
# A reader would get the same 401 or 404, but perhaps not these.
_REFUSED_TO_CRAWLERS = (403, 429)
_NOT_SENT = re.compile(
    "host|user-agent|if-.*|content-length|accept-encoding|connection|proxy-.*|sec-ch-.*", re.IGNORECASE
)
_NOT_SHOWN = (
    b"Content-Length",
    b"Content-Encoding",
    b"Transfer-Encoding",
    b"Content-Disposition",
    b"Refresh",
)
_ALLOWED = "Access-Control-Allow-Origin"
_HTTP_ONLY = re.compile(rb";\s*httponly", re.IGNORECASE)

# Some sites act on a GET, whatever their control says.
_ACTION = re.compile(
    r"(?<![a-z])(?:delete|del|remove|destroy|erase|trash|(?:log|sign)[-_]?(?:out|off)|buy|purchase|checkout|pay"
    r"|add[-_]?to|(?:cart|basket)[-_/]add|place[-_]?order|(?:un)?subscribe|(?:up|down)?vote|accept|consent"
    r"|confirm|approve|cancel|deactivate|revoke)(?![a-z])"
)
_STATIC_FILE = re.compile(r"\.(?:m?js|css|woff2?|ttf|png|jpe?g|svg|webp|avif)$")
_CAMEL_CASE = re.compile("(?<=[a-z])(?=[A-Z])")
# Counting a click brings no text.
_MEASURING = re.compile(r"(?<![a-z])(?:analytics|telemetry|beacon|collect)(?![a-z])")
_CLICK_REFUSED = "a click led to a request that could change something on the site, which is refused"


def asset_cache() -> LRUCache[str, Response]:
    """For one run, so that a site is not asked for its scripts again with each page."""
    return LRUCache(2 * MAX_BODY_BYTES, getsizeof=lambda response: len(response.body) + 2**12)


class PageResources:
    """Answers the requests of one page, and knows whether any are open."""

    def __init__(self, spider: FetchingSpider, page: Response, assets: LRUCache[str, Response]) -> None:
        self.flaws: set[str] = set()
        self.links: set[str] = set()  # where scripts tried to take the reader
        self.missing: set[str] = set()  # why something that could hold text was not loaded
        self.loaded: dict[str, Loaded] = {}  # by address
        self.count = 0
        self.is_after_click = False
        self.lacks_data = False  # the site has nothing at an address that a script asked for
        self._spider = spider
        self._page = page
        self._assets = assets
        self._main_frame = ""
        self._open: list[Request] = []
        self._bytes = 0
        self._cancellation = Cancellation()

    @property
    def are_loading(self) -> bool:
        return bool(self._open)

    @property
    def are_held_back(self) -> bool:
        """Whether the page waits only for the crawler's own pace."""
        return self.are_loading and not any("has_left" in request.meta for request in self._open)

    def add_link(self, url: str) -> None:
        """The crawler will ask for it, so what a click may not ask for is no link either."""
        if self.is_after_click and url not in self.links and self._names_action(url):
            self.flaws.add(_CLICK_REFUSED)
        else:
            self.links.add(url)

    def expect_reload(self) -> None:
        self._main_frame = ""

    def close(self) -> None:
        """Break off what is open, which could otherwise hold all of a host's connections."""
        self._cancellation.set()

    async def answer(self, paused: Paused) -> Fulfilment | None:
        """None refuses the request."""
        self.count += 1
        kind = paused["resourceType"]
        if kind == "Document" and self._main_frame in ("", paused["frameId"]):
            return self._navigate(paused)
        if kind in _NEEDLESS or _is_for_later(paused):
            return None
        if self.is_after_click and self._may_act(asked := paused["request"]):
            if kind not in _WITHOUT_TEXT and not _MEASURING.search(asked["url"].partition("?")[0]):
                self.flaws.add(_CLICK_REFUSED)
            return None
        try:
            response = await self._fetch(self._request(paused), kind)
            if response.status >= 500 or response.status in _REFUSED_TO_CRAWLERS:
                self._note_missing(kind, f"HTTP {response.status}")
            if kind in _DATA and (response.status == 404 or response.body == self._page.body):
                self.lacks_data |= origin_of(response.url) == origin_of(self._page.url)
            fulfilment = _fulfilment(response)
            self._note_loaded(paused, replies.reply_to_response(response, response.url))
            return fulfilment
        except Exception as error:
            reply = replies.reply_to_error(error)
            self._note_missing(kind, reply.reason or FORBIDDEN)
            self._note_loaded(paused, reply)
            return None

    def _note_loaded(self, paused: Paused, reply: Reply) -> None:
        """A list names an asset by its address alone, which does not say what a POST gave."""
        settings, asked = self._spider.fetch_settings, paused["request"]
        kind = (_KINDS if settings.login else _KINDS_WITHOUT_LOGIN).get(paused["resourceType"])
        if settings.keeps_assets and kind and asked["method"] == "GET" and (url := usable_url(asked["url"])):
            self.loaded.setdefault(url, as_loaded(url, kind, reply))

    def _navigate(self, paused: Paused) -> Fulfilment:
        """The first navigation gets the page that was served. Any other is told to stay where it is."""
        if not self._main_frame:
            self._main_frame = paused["frameId"]
            return _fulfilment(self._as_first_visit())
        asked = paused["request"]
        if self.is_after_click and asked["method"] != "GET":
            self.flaws.add(_CLICK_REFUSED)
        elif asked["method"] != "GET" or usable_url(asked["url"]) == usable_url(self._page.url):
            self.flaws.add("a script reloads the page or submits a form")
        else:
            self.add_link(asked["url"])
        return {"responseCode": 204}

    def _as_first_visit(self) -> Response:
        headers = self._page.headers.copy()
        # The page may have brought cookies that its scripts need, as for a token against forgery.
        earlier = self._spider.visitor.for_scripts(self._page.url, self._page.meta["jar"])
        headers.setlist("Set-Cookie", [*earlier, *headers.getlist("Set-Cookie")])
        # The filter reads HTML under a wrong media type, where a browser would offer a download.
        content_type = replies.header(headers, "Content-Type")
        if media.declared_type(content_type) != media.XHTML:
            headers["Content-Type"] = ";".join([media.HTML, *content_type.split(";")[1:]])
        return self._page.replace(headers=headers)

    def _request(self, paused: Paused) -> Request:
        asked = paused["request"]
        headers = {name.title(): value for name, value in asked["headers"].items()}
        if reason := self._refusal(url := usable_url(asked["url"]), headers.get("Origin", "")):
            raise NotFetched(Outcome.SKIPPED, reason)
        visit = Visit(url, fetch_form(asked["url"]), role=Role.RESOURCE)
        request = self._spider.request_for(visit, self._page.meta["jar"])
        request.meta.update(cancellation=self._cancellation, is_data=paused["resourceType"] in _DATA)
        # Scripts, styles and data are loaded from anywhere, since the page's words may depend on them.
        is_kept = self._spider.fetch_settings.keeps_assets
        request.meta["is_mere_asset"] = is_kept and paused["resourceType"] in _WITHOUT_TEXT
        request.meta["dont_retry"] = asked["method"] != "GET"
        return request.replace(
            method=asked["method"],
            headers={name: value for name, value in headers.items() if not _NOT_SENT.fullmatch(name)},
            body=b"".join(b64decode(part.get("bytes", "")) for part in asked.get("postDataEntries", ())),
        )

    def _refusal(self, url: str, sender: str) -> str:
        """`sender` is the origin whose script asks, where the browser names one."""
        if not url:
            return "it has no usable HTTP URL"
        if self.count > _MAX_REQUESTS or self._bytes > _MAX_PAGE_BYTES:
            return "the page asks for too much"
        if self._spider.fetch_settings.excludes(url):
            return "it matches an exclude pattern"
        login = self._spider.login
        sender_url = usable_url(f"{sender}/")
        if sender and login.headers_for(url) and not (sender_url and login.headers_for(sender_url)):
            return "another site's script may not use the login"
        return ""

    async def _fetch(self, request: Request, kind: str) -> Response:
        # The answer may name the origin that asked, to let that one read it.
        key = f"{request.headers.get('Origin')!r} {request.headers.get('Range')!r} {request.url}"
        if kind in _ASSETS and key in self._assets:
            return self._assets[key]
        self._open.append(request)
        try:
            response = await self._download(request, kind)
        finally:
            self._open.remove(request)
        self._bytes += len(response.body)
        if kind in _DATA and replies.is_old_copy(response) and self._is_ours(request):
            self.flaws.add(replies.CACHED)
        may_keep = "no-store" not in replies.header(response.headers, "Cache-Control")
        if kind in _ASSETS and response.status in (200, 404) and may_keep:
            self._assets[key] = response
        return response

    async def _download(self, request: Request, kind: str) -> Response:
        """An asset that the store has is asked for conditionally, and the browser is given that copy."""
        download, visit = self._spider.crawler.engine.download_async, request.meta["visit"]
        is_whole_asset = kind in _ASSETS and request.method == "GET" and "Range" not in request.headers
        if not (is_whole_asset and (stored := self._spider.stored_asset(visit.url))):
            return await download(request)
        plain = request.copy()
        request.meta["visit"] = replace(visit, etag=stored.etag, last_modified=stored.last_modified)
        response = await download(request)
        if response.status != 304:
            return response
        if "Origin" in request.headers and not (self._is_ours(request) or _ALLOWED in response.headers):
            return await download(plain)  # only the whole answer says that this page may use it
        response.headers["Content-Type"] = stored.content_type
        response.headers.pop("Content-Encoding", None)
        return response.replace(status=200, body=stored.body)

    def _may_act(self, asked: Mapping[str, Any]) -> bool:
        headers = {name.lower(): value for name, value in asked["headers"].items()}
        # A browser asks with OPTIONS whether it may send a GET to another origin.
        method = headers.get("access-control-request-method", asked["method"])
        methods = {method, headers.get("x-http-method-override", method)}
        return methods != {"GET"} or self._names_action(asked["url"])

    def _names_action(self, url: str) -> bool:
        _, _, path, query, _ = urlsplit(url)
        # A listing at /buy/houses may ask for its own next page.
        is_harmless = _STATIC_FILE.search(path) or path == urlsplit(self._page.url).path
        named = query if is_harmless else f"{path}?{query}"
        return bool(_ACTION.search(_CAMEL_CASE.sub("-", unquote(named)).lower()))

    def _is_ours(self, request: Request) -> bool:
        return origin_of(request.url) == origin_of(self._page.url)

    def _note_missing(self, kind: str, reason: str) -> None:
        if kind not in _WITHOUT_TEXT and not self._cancellation.is_set:
            self.missing.add(reason)


def _is_for_later(paused: Paused) -> bool:
    """Prefetches, service workers and the tab's icon add nothing to the page."""
    headers = {name.lower(): value for name, value in paused["request"]["headers"].items()}
    is_icon = paused["resourceType"] == "Other" and headers.get("accept", "").startswith("image/")
    return is_icon or "sec-purpose" in headers or "service-worker" in headers


def _fulfilment(response: Response) -> Fulfilment:
    """Scripts cannot read HttpOnly cookies, and the fetcher sends them, so the browser never gets those."""
    headers = [
        {"name": name.decode("latin-1"), "value": value.decode(errors="replace")}
        for name, values in response.headers.items()
        for value in values
        if name not in _NOT_SHOWN and not (name == b"Set-Cookie" and _HTTP_ONLY.search(value))
    ]
    return {
        "responseCode": response.status,
        "responsePhrase": "OK" if response.status == 200 else "Status",  # Chromium knows none for rare codes
        "responseHeaders": headers,
        "body": b64encode(replies.decoded_body(response)).decode(),
    }
