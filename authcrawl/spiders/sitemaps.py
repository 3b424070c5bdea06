"""Finding a site's sitemaps, and the pages that they list."""

import re
from collections.abc import Iterable
from io import BytesIO

from lxml import etree  # type: ignore[import-untyped]

from authcrawl.fetching.replies import is_refusal
from authcrawl.fetching.robots import robots_text
from authcrawl.fetching.urls import fetch_form, origin_of, usable_url
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters.content import CannotRead
from authcrawl.filters.links import web_links
from authcrawl.sources.payloads import decode_payload
from authcrawl_verifier._protocol.entries import Outcome

# With 50,000 URLs in each, a twentieth of this lists the largest sites.
MAX_SITEMAPS = 2_000

_SITEMAP_LINE = re.compile(r"^[ \t]*sitemap[ \t]*:[ \t]*(\S+)", re.IGNORECASE | re.MULTILINE)
_ROOTS = ("urlset", "sitemapindex", "rss", "feed")


class Sitemaps:
    def __init__(self, prefixes: Iterable[str]) -> None:
        self.unread = 0  # not counting a guess that turns out wrong
        self._seen: set[tuple[str, Role]] = set()
        self._due: dict[str, Role] = {}
        for prefix in prefixes:
            origin = origin_of(prefix)
            self._due[f"{origin}/robots.txt"] = Role.ROBOTS
            for folder in (origin, prefix.rpartition("/")[0]):
                self._due[f"{folder}/sitemap.xml"] = Role.GUESS

    def next_visits(self) -> list[Visit]:
        """robots.txt comes first, since a sitemap that it names is no longer a guess."""
        robots = [link for link, role in self._due.items() if role is Role.ROBOTS]
        visits = []
        for link in sorted(robots or self._due):
            role = self._due.pop(link)
            if not (url := usable_url(link)) or len(self._seen) >= MAX_SITEMAPS:
                self.unread += 1
            elif self._seen.isdisjoint({(url, role), (url, Role.SITEMAP)}):
                self._seen.add((url, role))
                visits.append(Visit(url, fetch_form(link), role=role))
        return visits

    def read(self, visit: Visit, reply: Reply) -> list[str]:
        """The pages that a reply lists."""
        if visit.role is Role.ROBOTS:
            self._name(web_links(visit.url, _SITEMAP_LINE.findall(robots_text(reply.body))))
            return []
        if reply.outcome is Outcome.REDIRECT and reply.target:
            self._due.setdefault(reply.target, visit.role)
            return []
        pages, sitemaps, is_whole = _parse(reply.body)
        self._name(web_links(visit.url, sitemaps))
        is_outage = reply.outcome is Outcome.FAILED and not is_refusal(reply)
        if not is_whole and (visit.role is Role.SITEMAP or pages or sitemaps or is_outage):
            self.unread += 1
        return web_links(visit.url, pages)

    def _name(self, links: Iterable[str]) -> None:
        self._due.update(dict.fromkeys(links, Role.SITEMAP))


def _parse(body: bytes) -> tuple[list[str], list[str], bool]:
    """The pages and the sitemaps in an XML sitemap, a feed or a list of URLs, and whether that was all."""
    try:
        body, is_whole = decode_payload(body, "", "gzip" if body.startswith(b"\x1f\x8b") else "")
    except CannotRead:
        return [], [], False
    body = body.removeprefix(b"\xef\xbb\xbf").lstrip()
    if body.startswith((b"http://", b"https://")):
        return body.decode(errors="replace").splitlines(), [], is_whole
    pages: list[str] = []
    sitemaps: list[str] = []
    elements = etree.iterparse(BytesIO(body), recover=True, resolve_entities=False, remove_comments=True)
    try:
        for _, element in elements:
            parent = element.getparent()
            within = "" if parent is None else _name_of(parent)
            if _name_of(element) in ("loc", "link") and within in ("url", "sitemap", "item", "entry"):
                link = element.get("href") or element.text or ""
                (sitemaps if within == "sitemap" else pages).append(link.strip())
            element.clear()
    except etree.XMLSyntaxError:
        is_whole = False
    is_sitemap = elements.root is not None and _name_of(elements.root) in _ROOTS
    return pages, sitemaps, is_whole and is_sitemap and not elements.error_log.filter_from_errors()


def _name_of(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]
