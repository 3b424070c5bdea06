"""Why a URL that was found is listed as skipped, and not fetched."""

from collections import Counter

from authcrawl.frontier.config import CrawlConfig
from authcrawl.frontier.patterns import is_embed_code
from authcrawl.urls import is_edit_form, origin_of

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


def refusal_of(url: str, config: CrawlConfig, has_given_page: bool) -> str:
    """Why a URL is not to be fetched, or ""."""
    if is_edit_form(url) and not config.options.follow_all:
        return EDIT_FORM
    if has_given_page:
        return ""
    if len(url) > config.max_url_length:
        return TOO_LONG
    segments = url.removeprefix(origin_of(url)).partition("?")[0].split("/")[1:]
    if max(Counter(segments).values()) > MAX_SEGMENT_REPEATS:
        return REPEATS
    # It repeats another page's title, often with a new secret each time.
    return EMBED_CODE if is_embed_code(url) and not config.options.follow_all else ""
