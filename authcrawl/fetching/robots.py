"""robots.txt as RFC 9309 has it. Scrapy's middleware would crawl on where the file cannot be read."""

import asyncio
from dataclasses import replace
from typing import NamedTuple

from scrapy import Request
from scrapy.crawler import Crawler
from scrapy.http import Response

from authcrawl.fetching.replies import FRAGMENT, is_refusal
from authcrawl.fetching.robots_rules import RobotsRules, whole_lines
from authcrawl.fetching.spider import Middleware
from authcrawl.fetching.visits import NotFetched, Reply, Role, Visit
from authcrawl.urls import fetch_form, origin_of, usable_url
from authcrawl_protocol.entries import Outcome

UNREADABLE = "robots.txt could not be read: "

# The least that the RFC asks for.
_MAX_REDIRECTS = 5
_ABSENT = Reply(Outcome.INDEXED)


class _Robots(NamedTuple):
    reply: Reply
    rules: RobotsRules


def robots_text(body: bytes) -> str:
    return whole_lines(body).decode(errors="replace")


class RobotsMiddleware(Middleware):
    def __init__(self, crawler: Crawler) -> None:
        super().__init__(crawler)
        self._agent = crawler.settings["ROBOTSTXT_USER_AGENT"] or self._spider.fetch_settings.user_agent
        self._by_origin: dict[str, asyncio.Task[_Robots]] = {}

    async def process_request(self, request: Request) -> Response | None:
        asks_for_file = request.meta["visit"].role is Role.ROBOTS
        needs_file = self._spider.fetch_settings.robots or asks_for_file
        if request.meta.get("dont_obey_robotstxt") or not needs_file:
            return None
        origin = origin_of(request.url)
        if origin not in self._by_origin:
            self._by_origin[origin] = asyncio.create_task(self._load(origin))
        reply, rules = await self._by_origin[origin]
        if reply.outcome is not Outcome.INDEXED:
            raise NotFetched(reply.outcome, reply.reason, is_answer=False)
        if asks_for_file:
            return Response(request.url, body=reply.body)
        if not rules.allows(request.url):
            raise NotFetched(Outcome.ROBOTS, "")
        request.meta["crawl_delay"] = rules.crawl_delay
        return None

    async def _load(self, origin: str) -> _Robots:
        reply = await self._fetch(f"{origin}/robots.txt")
        if FRAGMENT in reply.flaw:
            reply = Reply(Outcome.FAILED, FRAGMENT)
        is_too_large = reply.outcome is Outcome.UNSEARCHABLE and reply.status not in (204, 205)
        if is_too_large or (reply.outcome is Outcome.FAILED and not is_refusal(reply)):
            reply = replace(reply, outcome=Outcome.FAILED, reason=UNREADABLE + reply.reason)
        elif reply.outcome not in (Outcome.INDEXED, Outcome.SKIPPED):
            reply = _ABSENT
        return _Robots(reply, RobotsRules(reply.body, self._agent))

    async def _fetch(self, link: str) -> Reply:
        for hops in range(_MAX_REDIRECTS + 1):
            if not (url := usable_url(link)):
                break
            request = self._spider.request_for(Visit(url, fetch_form(link), role=Role.ROBOTS))
            request.meta["dont_obey_robotstxt"] = True
            reply = await self._spider.fetch(request)
            if hops and reply.outcome is Outcome.SKIPPED:
                return Reply(Outcome.FAILED, "it redirects where the crawler may not go", is_answer=False)
            if reply.outcome is not Outcome.REDIRECT:
                return reply
            link = reply.target
        return _ABSENT
