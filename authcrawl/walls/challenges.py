"""Recognising the page that a bot filter serves in place of the one that was asked for."""

import re
from collections.abc import Iterable

from authcrawl.filters.types import Document, Page

CHALLENGE = "a bot challenge came in place of the page"
LIKE_A_CHALLENGE = "it looks like a bot challenge"

_HEADERS = ("cf-mitigated", "x-amzn-waf-action", "x-vercel-mitigated")
# A challenge says little. An article about challenges says more, and must be indexed.
_MOST_TOKENS = 250
_TITLES = re.compile(
    r"just a moment|attention required! \| cloudflare|checking your browser|ddos-guard|client challenge"
    r"|making sure you.re not a bot|vercel security checkpoint|human verification|pardon our interruption",
    re.IGNORECASE,
)
# Only what challenges alone have: the same vendors also put scripts into ordinary pages.
_MARKUP = re.compile(
    rb"window\._cf_chl_opt\s*=|window\.gokuProps\s*=|<[^<>]{1,200}id=.(?:px-captcha|anubis_challenge)\b"
    rb"|<iframe[^<>]{1,200}/_Incapsula_Resource\?|<script[^<>]{1,200}\.captcha-delivery\.com/"
)
# Each of those has one of these, which are far quicker to look for.
_MARKUP_WORDS = (b"_cf_chl_opt", b"gokuProps", b"captcha", b"anubis_challenge", b"_Incapsula_")

# An unknown vendor's challenge has a few sentences, and links to little but that vendor.
_MOST_TOKENS_IF_UNKNOWN = 120
_MOST_LINKS_IF_UNKNOWN = 4
_ROBOT_TEST_PHRASES = (
    r"\b(?:not?|\w+n.t|kein|pas|geen|не|no eres|non sei) (?:a |un )?(?:(?:ro)?bot|roboter|робот)\b",
    r"\b(?:you are|you.re|are you) (?:a )?(?:real )?(?:human|person|robot)\b",
    r"\bein mensch\b|\b(?:êtes|eres) (?:un )?huma(?:in|no)\b|人机验证|安全验证|ロボットでは",
    r"\b(?:check|verify|validat|test|inspect)ing (?:if |that )?(?:your|the) (?:browser|(?:site )?connection)",
    r"\b(?:browser|security|human|bot) (?:check|verification|challenge)\b|\bproof.of.work\b",
    r"\b(?:unusual|automated|suspicious) (?:traffic|requests|access)\b",
)
_ROBOT_TEST = re.compile("|".join(_ROBOT_TEST_PHRASES), re.IGNORECASE)
_SCRIPT_OR_FORM = re.compile(rb"<(?:script|form|iframe)\b|http-equiv=.?refresh", re.IGNORECASE)
_CAPTCHA = re.compile(rb"<(?:img|input|div|iframe)\b[^<>]{0,200}(?:captcha|cf-turnstile)", re.IGNORECASE)
# In any language: a script earns a cookie, and then asks for the same page again.
_SETS_COOKIE = re.compile(rb"document\.cookie\s*=[^=]")
_RELOADS = re.compile(rb"location\.reload\s*\(|location(?:\.href\s*=|\s*=|\.replace\s*\()\s*[\w.]*location\b")


def announces_challenge(headers: Iterable[tuple[str, str]]) -> bool:
    return any(
        name.lower() in _HEADERS and value.lower() in ("challenge", "captcha") for name, value in headers
    )


def is_challenge(document: Document, page: Page) -> bool:
    if page.record.token_count > _MOST_TOKENS or "html" not in page.record.media_type:
        return False
    if _TITLES.fullmatch(page.record.title.strip(" .!…")) and b"<script" in document.body:
        return True
    return any(word in document.body for word in _MARKUP_WORDS) and bool(_MARKUP.search(document.body))


def challenge_flaw(document: Document, page: Page) -> str:
    """For a page that only has a challenge's shape. It may be real, so it is flagged and still indexed."""
    is_bare = page.record.token_count <= _MOST_TOKENS_IF_UNKNOWN and len(page.links) <= _MOST_LINKS_IF_UNKNOWN
    if not is_bare or "html" not in page.record.media_type or not _SCRIPT_OR_FORM.search(document.body):
        return ""
    earns_cookie = _SETS_COOKIE.search(document.body) and _RELOADS.search(document.body)
    is_test = _CAPTCHA.search(document.body) or _ROBOT_TEST.search(page.text)
    return LIKE_A_CHALLENGE if earns_cookie or is_test else ""
