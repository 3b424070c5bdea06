"""The cookies that sites set during a run."""

from collections import defaultdict
from collections.abc import Iterable

from aiohttp import CookieJar
from yarl import URL

from authcrawl.urls import origin_of


class Cookies:
    """Each origin has its own jar, so that a session which a site renews is sent to no other."""

    def __init__(self) -> None:
        self._jars: defaultdict[str, CookieJar] = defaultdict(
            lambda: CookieJar(unsafe=True, quote_cookie=False)
        )

    def keep(self, url: str, set_cookies: Iterable[bytes], page_url: str = "") -> None:
        """A response on the way to `page_url` may also set cookies for a domain that it shares with that."""
        if lines := [line.decode(errors="replace") for line in set_cookies]:
            for origin in {origin_of(url), origin_of(page_url or url)}:
                self._jars[origin].update_cookies_from_headers(lines, URL(url, encoded=True))

    def pairs_for(self, url: str) -> list[str]:
        if not (jar := self._jars.get(origin_of(url))):
            return []
        cookies = jar.filter_cookies(URL(url, encoded=True))
        return [f"{name}={cookie.coded_value}" for name, cookie in cookies.items()]

    def for_scripts(self, url: str) -> list[str]:
        """Set-Cookie values for those of an origin's cookies that its scripts may read."""
        jar = self._jars.get(origin_of(url)) or ()
        return [f"{each.key}={each.coded_value}; Path={each['path']}" for each in jar if not each["httponly"]]


def cookie_header(lines: Iterable[str]) -> str:
    """Several Cookie headers as one. Of two cookies with one name, the later counts."""
    pairs = [pair.strip() for line in lines for pair in line.split(";") if pair.strip()]
    return "; ".join({pair.partition("=")[0]: pair for pair in pairs}.values())
