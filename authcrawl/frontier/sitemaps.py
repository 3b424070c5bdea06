"""Finding a site's sitemaps, and the pages that they list."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from html import unescape

from authcrawl.fetching.replies import is_refusal
from authcrawl.fetching.robots import robots_text
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.filters.content import CannotRead
from authcrawl.sources.payloads import decode_payload
from authcrawl.urls import fetch_form, origin_of, usable_url
from authcrawl_common.links import resolve, web_links
from authcrawl_protocol.entries import Outcome

# With 50,000 URLs in each, a twentieth of this lists the largest sites.
MAX_SITEMAPS = 2_000

_SITEMAP_LINE = re.compile(r"^[ \t]*sitemap[ \t]*:[ \t]*(\S+)", re.IGNORECASE | re.MULTILINE)
_ROOT = re.compile(r"<(?:[\w.-]{1,40}:)?(urlset|sitemapindex|rss|feed)[\s/>]", re.IGNORECASE)
_LISTED_ADDRESS = re.compile(r"^[ \t]*(https?://[^\r\n<]+)", re.IGNORECASE | re.MULTILINE)
# A comment, a CDATA section or a tag. One that is not closed runs to the end, so that none is read twice.
_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)|<(?P<end>/?)(?P<name>[^\s<>/]*)(?P<rest>[^<>]*)>?",
    re.DOTALL,
)
_HREF = re.compile(r"""\shref\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_ADDRESS = re.compile(r"https?://\S+", re.IGNORECASE)
# Only whole ones: "&copy=1" is a parameter that was not escaped.
_REFERENCE = re.compile(r"&(?:amp|lt|gt|quot|apos|#\d{1,7}|#x[\da-fA-F]{1,6});")
_ROUTE = re.compile("[^#]*(#[!/].+)")
_FEEDS = ("rss", "feed")
_MEDIA_PREFIXES = ("image:", "video:", "media:")


class Sitemaps:
    def __init__(self) -> None:
        self.unread = 0  # not counting a guess that turns out wrong
        self._seen: set[tuple[str, Role]] = set()
        self._due: dict[str, Role] = {}
        self.routes: defaultdict[str, set[str]] = defaultdict(set)  # fragments such as #/about, by URL

    def look_under(self, prefixes: Iterable[str]) -> None:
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
        for page in pages:
            if "#" in page and (route := _ROUTE.fullmatch(page.strip())):
                self.routes[usable_url(resolve(visit.url, page))].add(route[1].replace(" ", "%20"))
        return web_links(visit.url, pages)

    def _name(self, links: Iterable[str]) -> None:
        self._due.update(dict.fromkeys(links, Role.SITEMAP))


def _parse(body: bytes) -> tuple[list[str], list[str], bool]:
    """The pages and the sitemaps in an XML sitemap, a feed or a list of URLs, and whether that was all."""
    try:
        body, is_whole = decode_payload(body, "", "gzip" if body.startswith(b"\x1f\x8b") else "")
    except CannotRead:
        return [], [], False
    is_wide = body.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = body.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    if not (root := _ROOT.search(text)):
        listed = [] if "<html" in text.lower() else _LISTED_ADDRESS.findall(text)
        return listed, [], is_whole and bool(listed)
    kind = root[1].lower()
    pages: list[str] = []
    sitemaps: list[str] = []
    is_closed = in_sitemap = in_entry = False
    for tag, name, content in _tags(text[root.start() :]):
        is_start = not tag["end"] and not tag["rest"].endswith("/")
        if name == kind:
            is_closed = not is_start
        elif name == "sitemap":
            in_sitemap = is_start
        elif name in ("url", "item", "entry"):
            in_entry = is_start
        found = sitemaps if in_sitemap or (kind == "sitemapindex" and not in_entry) else pages
        if tag["name"].lower().startswith(_MEDIA_PREFIXES) and is_start:
            continue
        if name in ("loc", "link") and not tag["end"] and (in_entry or kind not in _FEEDS):
            href = _HREF.search(tag["rest"])
            found.append(_unescape(href[1] or href[2] or "") if href else content.strip())
        elif kind not in _FEEDS:
            found += _ADDRESS.findall(content)
    return list(filter(None, pages)), list(filter(None, sitemaps)), is_whole and is_closed


def _tags(text: str) -> Iterator[tuple[re.Match[str], str, str]]:
    """Each tag, its name without a prefix, and the text after it. Real sitemaps are often not well-formed."""
    tag, parts, position = None, [], 0
    for markup in _MARKUP.finditer(text):
        parts += [_unescape(text[position : markup.start()]), markup["data"] or ""]
        position = markup.end()
        if markup["name"] is not None:
            if tag:
                yield tag, _local_name(tag), "".join(parts)
            tag, parts = markup, []
    if tag:
        yield tag, _local_name(tag), ""  # text that the end cuts off may be half an address


def _local_name(tag: re.Match[str]) -> str:
    return tag["name"].rpartition(":")[2].lower()


def _unescape(text: str) -> str:
    return _REFERENCE.sub(lambda reference: unescape(reference[0]), text)
