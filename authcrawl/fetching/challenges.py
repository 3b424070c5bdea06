"""Recognising the page that a bot filter serves in place of the one that was asked for."""

import re

from scrapy.http import Headers

from authcrawl.filters.types import Document, Page

CHALLENGE = "a bot challenge came in place of the page"

_HEADERS = ("Cf-Mitigated", "X-Amzn-Waf-Action", "X-Vercel-Mitigated")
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


def announces_challenge(headers: Headers) -> bool:
    return any((headers.get(name) or b"").lower() in (b"challenge", b"captcha") for name in _HEADERS)


def is_challenge(document: Document, page: Page) -> bool:
    if page.record.token_count > _MOST_TOKENS or "html" not in page.record.media_type:
        return False
    if _TITLES.fullmatch(page.record.title.strip(" .!…")) and b"<script" in document.body:
        return True
    return bool(_MARKUP.search(document.body))
