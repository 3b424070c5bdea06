"""Each page is asked for as a first-time visitor asks, so that no page depends on those before it.

Cookies last for one page's redirects. Only the operator's login lasts longer, and a session: the cookies
without which a site withheld a page, or put a token into its links.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from dataclasses import replace
from itertools import filterfalse
from typing import Any, NamedTuple

from scrapy import Request

from authcrawl.fetching import cookie_signs
from authcrawl.fetching.cookie_signs import REPEATED, SPENT, is_preference, may_switch, shapes_pages
from authcrawl.fetching.cookies import Cookie, Jar, parse_set_cookie, sent_to, split_pair
from authcrawl.fetching.login import Login
from authcrawl.fetching.visits import MAX_HOPS, FetchSettings, Reply, Role, Visit
from authcrawl.urls import fetch_form, host_of, is_edit_form, origin_of, usable_url
from authcrawl_protocol.entries import Outcome

# Where cookies have not cured a sign this many times, only its 8th, 16th, 32nd... page is asked for again.
_TRIES = 4
# Statuses with which a site may turn down the requests of a page's scripts, for want of a session.
_NO_SESSION = (400, 401, 403, 419, 440)
_DATA_REFUSED = "a script's request was refused"


class PageJar(Jar):
    """One page's cookies, which its requests in the browser share."""

    was_data_refused = False


class _Session(NamedTuple):
    """Its cookies stay as they were when they first gave a page, so a count in one of them stands still."""

    cookies: tuple[Cookie, ...] = ()
    language: bytes = b""  # of that page


class _Answer(NamedTuple):
    reply: Reply
    jar: PageJar
    session: _Session  # that was sent
    signs: frozenset[str]


class Visitor:
    def __init__(
        self, settings: FetchSettings, login: Login, fetch: Callable[[Visit, PageJar], Awaitable[Reply]]
    ) -> None:
        self.takes_cookies = True
        self._settings = settings
        self._login = login
        self._fetch = fetch
        self._login_jar = Jar()  # what sites add to the login, or renew of it
        self._robots_jar = PageJar()
        # By origin that needs one. Each serves one page at a time, so that a page can spoil no other.
        self._sessions: dict[str, list[_Session]] = {}
        self._metered: set[str] = set()  # origins that count a session's pages
        self._cured: set[tuple[str, frozenset[str]]] = set()
        self._uncured: Counter[tuple[str, frozenset[str], str]] = Counter()
        self._dead_ends: set[str] = set()  # outside origins that did not send the crawler back
        self._givers: dict[int, list[str]] = {}  # by a hash of a page's bytes, the first two URLs with them
        self._locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def header_for(self, request: Request) -> str:
        """The Cookie header, at the moment of sending. It leaves the page's jar in `request.meta["jar"]`."""
        meta, url = request.meta, request.url
        visit = meta["visit"]
        jar = self._robots_jar if visit.role is Role.ROBOTS else meta.get("given_jar")
        if not jar:  # so a retry starts afresh too
            meta["session"] = meta.get("session") or self._borrow(visit)
            jar = PageJar([*meta["session"].cookies, *visit.cookies])
        meta["jar"] = jar
        login = self._login.headers_for(url).get("Cookie", "")
        own = b"; ".join(request.headers.getlist("Cookie")).decode(errors="surrogateescape")
        if not (jar.by_key or login or self._login_jar.by_key):
            return own
        return _merge(own, login, sent_to(url, self._cookies_for(url, jar)))

    def keep(self, request: Request, status: int, set_cookies: Iterable[bytes]) -> None:
        jar, url = request.meta["jar"], request.url
        jar.was_data_refused |= status in _NO_SESSION and bool(request.meta.get("is_data"))
        for line in set_cookies if self.takes_cookies else ():
            if cookie := parse_set_cookie(line, url):
                jar.keep(cookie)
                login = self._login.headers_for(url)
                is_operators = f"; {cookie.name}=" in f"; {login.get('Cookie')}"
                is_login = login and not shapes_pages(cookie, is_operators)
                if is_login or cookie.key in self._login_jar.by_key:
                    self._login_jar.keep(cookie)

    def for_scripts(self, url: str, jar: Jar) -> list[str]:
        """Set-Cookie values for those of a page's cookies that its scripts may read."""
        readable = (cookie for cookie in self._cookies_for(url, jar) if not cookie.is_http_only)
        return [
            f"{cookie.pair}; Path={cookie.path}".encode(errors="replace").decode()
            for cookie in readable
            if sent_to(origin_of(url) + cookie.path, [cookie])
        ]

    async def complete(self, meta: dict[str, Any], reply: Reply) -> Reply:
        """`reply` itself, or what the site gives once it has the cookies that it wants."""
        visit, jar = meta["visit"], meta.get("jar")
        is_detour = visit.detours and reply.outcome is Outcome.REDIRECT
        if not jar or visit.role is Role.ROBOTS:
            return reply
        if not (jar.by_key or visit.entrances or is_detour or origin_of(visit.url) in self._sessions):
            return reply
        answer = first = self._answer(visit, reply, jar, meta["session"])
        if answer.signs:
            # Pages that wait here can use the session that the first one earns, and ask no dead end twice.
            async with self._locks[origin_of((is_detour and usable_url(reply.target)) or visit.url)]:
                if is_detour or self._is_worth_trying(visit, answer.signs):
                    meta["was_asked_again"] = True
                    answer = await self._try_cookies(visit, answer)
        self._give_back(visit, answer)
        if REPEATED in first.signs - answer.signs:
            answer = answer._replace(reply=replace(answer.reply, also_withheld=self._givers_of(reply)[0]))
        return self._with_cookies(visit, answer, {*meta["session"].cookies, *visit.cookies})

    def _cookies_for(self, url: str, jar: Jar) -> list[Cookie]:
        others = [cookie for cookie in jar if cookie.key not in self._login_jar.by_key]
        return [*self._login_jar, *others] if self._login.headers_for(url) else others

    def _borrow(self, visit: Visit) -> _Session:
        """A visit with a pause is a second look, perhaps at what a session did to the page."""
        origin = origin_of(visit.url)
        if not self._sessions.get(origin) or origin in self._metered or visit.pause or may_switch(visit.url):
            return _Session()
        return self._sessions[origin].pop()

    def _give_back(self, visit: Visit, answer: _Answer) -> None:
        """Unless the page may have changed what the site remembers of it, as a language link does."""
        reply, _, (cookies, language), _ = answer
        origin = origin_of(visit.url)
        if not cookies or origin not in self._sessions or origin in self._metered:
            return
        declared = cookie_signs.declared_language(reply)
        is_switch = may_switch(visit.url) or (language and declared and language != declared)
        if not (is_switch or any(map(is_preference, cookies))) and reply.status in (200, 304, 404):
            self._sessions[origin].append(_Session(cookies, language or declared))

    def _is_worth_trying(self, visit: Visit, signs: frozenset[str]) -> bool:
        origin = origin_of(visit.url)
        if (origin, signs) in self._cured:
            return True
        # Pages for members must not use up the tries of another part of the site.
        folders = visit.url.removeprefix(origin).partition("?")[0].strip("/").split("/")[:-1]
        self._uncured[kind := (origin, signs, "".join(folders[:1]))] += 1
        return self._uncured[kind] <= _TRIES or self._uncured[kind].bit_count() == 1

    async def _try_cookies(self, visit: Visit, original: _Answer) -> _Answer:
        origin, first = origin_of(visit.url), original
        if original.session.cookies:  # which may have expired, or been counted
            first = await self._ask(visit, _Session())
        elif (session := self._borrow(visit)).cookies and _is_cured(
            first, lent := await self._ask(visit, session)
        ):
            if SPENT not in lent.signs:
                self._cured.add((origin, first.signs))
                return lent
            original = lent
        if first.reply.outcome is Outcome.INDEXED and not first.signs:
            return first
        best = original
        async for session in self._sessions_to_try(visit, first):
            second = await self._ask(visit, session)
            if _is_cured(first, second):
                is_proved = visit.detours or (origin, first.signs) in self._cured
                if not is_proved and _is_cured(first, again := await self._ask(visit, _Session())):
                    return again  # the trouble passed by itself
                self._cured.add((origin, first.signs))
                self._sessions.setdefault(origin, [])
                if SPENT in original.signs - second.signs:
                    self._metered.add(origin)
                return second
            is_past_gate = origin in self._sessions or (visit.detours and not second.reply.target)
            if is_past_gate and 300 < second.reply.status < 500 and not original.session.cookies:
                best = second  # such as the 404 behind a gate
        return best

    async def _sessions_to_try(self, visit: Visit, first: _Answer) -> AsyncIterator[_Session]:
        """The page's own cookies, and then those of each entrance too: first without any that shape pages."""
        reply, jar = first.reply, PageJar(first.jar)
        if reply.outcome is Outcome.REDIRECT and (visit.detours or origin_of(visit.url) in self._sessions):
            await self._follow(reply.target, visit, jar)
        for entrance in ("", *(link for link in visit.entrances if link != visit.fetch_url)):
            if entrance:
                await self._follow(entrance, visit, jar)
            cookies = tuple(sent_to(visit.fetch_url, jar))
            for choice in dict.fromkeys([tuple(filterfalse(shapes_pages, cookies)), cookies]):
                if choice:
                    yield _Session(choice)

    async def _ask(self, visit: Visit, session: _Session) -> _Answer:
        jar = PageJar([*visit.cookies, *session.cookies])
        return self._answer(visit, await self._fetch(visit, jar), jar, session)

    def _answer(self, visit: Visit, reply: Reply, jar: PageJar, session: _Session) -> _Answer:
        signs = cookie_signs.signs_of_want(reply, jar, may_be_metered=origin_of(visit.url) in self._sessions)
        if jar.was_data_refused:
            signs |= {_DATA_REFUSED}
        is_page = (
            visit.role is Role.PAGE and reply.outcome is Outcome.INDEXED and "html" in reply.content_type
        )
        if is_page and reply.body and not (signs or session.cookies):
            if len(givers := self._givers_of(reply)) < 2 and visit.url not in givers:
                givers.append(visit.url)
            if len(givers) > 1:
                signs = frozenset([REPEATED])
        return _Answer(reply, jar, session, signs)

    def _givers_of(self, reply: Reply) -> list[str]:
        return self._givers.setdefault(hash((reply.body, reply.rendering)), [])

    async def _follow(self, link: str, visit: Visit, jar: PageJar) -> None:
        """Collect the cookies of `link` and its redirects, until those end or lead back to the page."""
        outside: set[str] = set()  # the origins asked since the last hop at home
        for _ in range(MAX_HOPS):
            if (url := usable_url(link)) == visit.url:
                return
            if (
                not url
                or origin_of(url) in self._dead_ends
                or self._settings.excludes(url)
                or is_edit_form(url)
            ):
                break
            outside = set() if host_of(url) == host_of(visit.url) else outside | {origin_of(url)}
            link = (await self._fetch(Visit(url, fetch_form(link), role=Role.HOP), jar)).target
        self._dead_ends |= outside

    def _with_cookies(self, visit: Visit, answer: _Answer, brought: set[Cookie]) -> Reply:
        """Says which cookies the page set, and gives a redirect those for its target."""
        reply, jar = answer.reply, answer.jar
        names = tuple(f"{cookie.name} {cookie.path}" for cookie in jar if cookie not in brought)
        if names and not visit.depth:  # a 304 might come without the cookies that other pages need
            reply = replace(reply, etag="", last_modified="")
        # The target is signed under its own address, so no language goes along. A login's cookies stay here.
        if reply.outcome is Outcome.REDIRECT and not (self._settings.login or may_switch(visit.url)):
            reply = replace(reply, cookies=tuple(filterfalse(is_preference, jar)))
        return replace(reply, cookies_set=names) if names else reply


def _is_cured(first: _Answer, second: _Answer) -> bool:
    return cookie_signs.is_cured(first.signs - second.signs, first.reply, second.reply)


def _merge(own: str, login: str, cookies: list[Cookie]) -> str:
    """One header from the request's own cookies, the login's, and those that the site has set."""
    pairs = [pair.strip(" \t") for pair in login.split(";") if pair.strip()]
    names = [split_pair(pair)[0] for pair in pairs]
    scripts = [pair.strip(" \t") for pair in own.split(";") if pair.strip()]
    # The browser has what scripts wrote since, but knows no login, and only UTF-8.
    spoiled = {cookie.name for cookie in cookies if not cookie.value.isascii() or cookie.is_http_only}
    scripts = [pair for pair in scripts if split_pair(pair)[0] not in {*names, *spoiled}]
    written = {split_pair(pair)[0] for pair in scripts}
    added = []
    for cookie in cookies:
        if places := [place for place, name in enumerate(names) if name == cookie.name]:
            # Of the login's two with one name, the later had the shorter path.
            place = places[-1 if cookie.path == "/" else 0]
            pairs[place], names[place] = cookie.pair, ";"
        elif cookie.name not in written:
            added.append(cookie.pair)
    return "; ".join([*pairs, *added, *scripts])
