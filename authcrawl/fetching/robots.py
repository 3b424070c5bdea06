"""robots.txt as RFC 9309 has it. Scrapy's middleware would crawl on where the file cannot be read."""

import asyncio
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Self, cast

from protego import Protego
from scrapy import Request
from scrapy.http import Response

from authcrawl.fetching.replies import is_refusal, reply_to_error, reply_to_response
from authcrawl.fetching.urls import fetch_form, origin_of, usable_url
from authcrawl.fetching.visits import NotFetched, Reply, Role, Visit
from authcrawl_verifier._protocol.entries import Outcome

if TYPE_CHECKING:
    from scrapy.crawler import Crawler

    from authcrawl.fetching.spider import FetchingSpider

UNREADABLE = "robots.txt could not be read: "

# Both are the least that the RFC asks for.
_MAX_REDIRECTS = 5
_PARSED_BYTES = 500 * 1024
_ABSENT = Reply(Outcome.INDEXED)


class _Robots(NamedTuple):
    reply: Reply
    rules: Protego


def robots_text(body: bytes) -> str:
    return body[:_PARSED_BYTES].decode("utf-8-sig", "replace")


class RobotsMiddleware:
    def __init__(self, crawler: "Crawler") -> None:
        self._crawler = crawler
        self._spider = cast("FetchingSpider", crawler.spider)
        self._agent = crawler.settings["ROBOTSTXT_USER_AGENT"] or self._spider.policy.user_agent
        self._by_origin: dict[str, asyncio.Task[_Robots]] = {}

    @classmethod
    def from_crawler(cls, crawler: "Crawler") -> Self:
        return cls(crawler)

    async def process_request(self, request: Request) -> Response | None:
        asks_for_file = request.meta["visit"].role is Role.ROBOTS
        if request.meta.get("dont_obey_robotstxt") or not (self._spider.policy.robots or asks_for_file):
            return None
        origin = origin_of(request.url)
        if origin not in self._by_origin:
            self._by_origin[origin] = asyncio.create_task(self._load(origin))
        reply, rules = await self._by_origin[origin]
        if reply.outcome is not Outcome.INDEXED:
            raise NotFetched(reply.outcome, reply.reason, is_answer=False)
        if asks_for_file:
            return Response(request.url, body=reply.body)
        if not rules.can_fetch(request.url, self._agent):
            raise NotFetched(Outcome.ROBOTS, "")
        request.meta["crawl_delay"] = rules.crawl_delay(self._agent) or 0
        return None

    async def _load(self, origin: str) -> _Robots:
        reply = await self._fetch(f"{origin}/robots.txt")
        if reply.outcome is Outcome.FAILED and not is_refusal(reply):
            reply = replace(reply, reason=UNREADABLE + reply.reason)
        elif reply.outcome not in (Outcome.INDEXED, Outcome.SKIPPED):
            reply = _ABSENT
        return _Robots(reply, Protego.parse(robots_text(reply.body)))

    async def _fetch(self, link: str) -> Reply:
        for hops in range(_MAX_REDIRECTS + 1):
            if not (url := usable_url(link)):
                break
            visit = Visit(url, fetch_form(link), role=Role.ROBOTS)
            request = self._spider.request_for(visit)
            request.meta["dont_obey_robotstxt"] = True
            try:
                reply = reply_to_response(await self._crawler.engine.download_async(request), visit.url)
            except Exception as error:
                reply = reply_to_error(error)
            if hops and reply.outcome is Outcome.SKIPPED:
                return replace(
                    reply, outcome=Outcome.FAILED, reason="it redirects where the crawler may not go"
                )
            if reply.outcome is not Outcome.REDIRECT:
                return reply
            link = reply.target
        return _ABSENT
