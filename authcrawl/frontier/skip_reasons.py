"""Why a URL that was found is listed as skipped, and not fetched."""

from collections import Counter
from collections.abc import Container

from authcrawl.frontier.config import CrawlConfig
from authcrawl.frontier.patterns import is_edit_form, is_embed_code
from authcrawl.urls import host_of, origin_of

PAGE_LIMIT = "beyond the page limit"
DEPTH_LIMIT = "beyond the depth limit"
EXCLUDED = "matches an exclude pattern"
TOO_LONG = "the URL is longer than the limit"
REPEATS = "the path repeats itself, as in a link trap"
DOCUMENT_ELSEWHERE = "a document on another host"
FRAME_OUTSIDE = "a frame that is out of scope"
EMBED_CODE = "the oEmbed code of another page"
EDIT_FORM = "an edit form, which would lock its page"
# A run that skips only these has still tried the whole site.
NO_PART_OF_THE_SITE = (DOCUMENT_ELSEWHERE, FRAME_OUTSIDE, EMBED_CODE, EDIT_FORM)

# Relative links on a server that answers every path grow by repeating themselves.
MAX_SEGMENT_REPEATS = 4


def refusal_of_new(url: str, config: CrawlConfig, hosts_without_cookies: Container[str]) -> str:
    """Why a URL that has never given a page is not worth fetching, or ""."""
    if len(url) > config.max_url_length:
        return TOO_LONG
    segments = url.removeprefix(origin_of(url)).partition("?")[0].split("/")[1:]
    if max(Counter(segments).values()) > MAX_SEGMENT_REPEATS:
        return REPEATS
    if config.options.follow_all or "=" not in url:
        return ""
    if is_embed_code(url):  # it repeats that page's title, often with a new secret each time
        return EMBED_CODE
    # A wiki locks the page for its editor, and only the same session would release it.
    return EDIT_FORM if host_of(url) in hosts_without_cookies and is_edit_form(url) else ""
