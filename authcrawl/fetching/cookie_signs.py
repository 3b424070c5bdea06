"""Signs that a site wants a cookie, and what a cookie may be for.

A sign only earns a page another request. The answer to that decides, so a false sign costs no more than that.
"""

import re
from collections.abc import Iterable, Iterator

from authcrawl.fetching.cookies import Cookie
from authcrawl.fetching.visits import Reply
from authcrawl.urls import origin_of
from authcrawl_protocol.entries import Outcome

SPENT = "a meter has run out"
REPEATED = "another address gave the same bytes"
_TOKEN_IN_LINKS = "a session token in the links"
_NOTICE = "a notice: "

# No cookie cures these, and a new session must not get round a limit on the rate.
_ABOUT_PACE = (408, 429)
# Notices and their sites' templates are smaller. It bounds the work for each page.
_SEARCHED_BYTES = 2**17
_MOST_PLACES = 30
_AROUND = 80
_SHORT_BYTES = 2**13
_SHORT_WORDS = 60
# More than a list of visited pages adds.
_WORDS_OF_A_PAGE = 20

_COOKIE_WORDS = ("cookie", "куки", "çerez", "ciastecz", "eväste", "kakor", "süti", "クッキー", "쿠키")
_DEMAND = re.compile(
    r"enabl|disabl|requir|\bneed|\bmust|block|\bturn|switch|not (?:support|accept|allow)|a[ck]tiv|habilit"
    r"|abilit|n[eé]ces|erforder|benötig|schakel|włącz|включ|etkin|有効|启用|啟用|허용"
)
_ON_A_SHORT_PAGE = re.compile("|".join([*_COOKIE_WORDS, "session", "sitzung", "sesi[oó]n"]))
_METER = re.compile(
    rb"free (?:article|stor|page|read|view)|subscribe to (?:read|continue|go on|keep)|your limit"
)
_REFRESH = re.compile(rb"http-equiv=.?refresh")
_CODE = re.compile(rb"<(script|style)\b.*?(?:</\1>|\Z)", re.DOTALL)
_TAG = re.compile(rb"<[^<>]*>")
_BLOCK = re.compile(rb"(?=</?(?:p|div|h\d|li|title|footer)\b)")
_IN_A_LINK = re.compile(rb"""(?:href|src|action)\s*=\s*["']?[^\s"'<>]*\Z""")
_TOKEN_LENGTH = 8

_SESSION_NAME = re.compile("sess|sid|auth|token|login|csrf|xsrf", re.IGNORECASE)
_PREFERENCE = (
    r"lang(?:uage)?(?![a-z])|locale|i18n|culture|sprache|theme|skin|currency|country|prefs?(?![a-z])"
)
_PREFERENCE_NAME = re.compile(_PREFERENCE, re.IGNORECASE)
_LANGUAGE = r"(?!ok)[a-z]{2}(?:[-_][A-Za-z]{2})?"
_TALLY_NAME = re.compile(
    "meter|paywall|view|recent|trail|breadcrumb|history|article|(?<![a-z])(?:read|count|visits)",
    re.IGNORECASE,
)
_SWITCH = re.compile(rf"(?i:{_PREFERENCE})|={_LANGUAGE}(?:&|$)|/{_LANGUAGE}/?(?:\?|$)")
_DECLARED_LANGUAGE = re.compile(rb"""<html\b[^<>]{0,500}\blang=["']?([\w-]+)""", re.IGNORECASE)


def signs_of_want(reply: Reply, cookies: Iterable[Cookie], may_be_metered: bool) -> frozenset[str]:
    """What in a reply may come of a missing cookie. `cookies` are those that the page has by then."""
    if reply.outcome is not Outcome.INDEXED:
        is_refusal = reply.status >= 300 and reply.status not in _ABOUT_PACE
        return frozenset([f"HTTP {reply.status}"] * is_refusal)
    if reply.is_unchanged or not ("html" in reply.content_type or len(reply.body) < _SHORT_BYTES):
        return frozenset()
    body = reply.body[:_SEARCHED_BYTES].lower()
    signs = {_NOTICE + words for words in _notices(body, has_refresh=bool(reply.target))}
    if _has_token_in_links(body, cookies):
        signs.add(_TOKEN_IN_LINKS)
    if may_be_metered and _METER.search(body):
        signs.add(SPENT)
    return frozenset(signs)


def is_cured(signs: frozenset[str], first: Reply, second: Reply) -> bool:
    """Whether `second`, which lacks these signs of `first`, is the page that was withheld."""
    if not signs or second.outcome not in (Outcome.INDEXED, Outcome.UNSEARCHABLE):
        return False
    in_the_text = (_NOTICE, _TOKEN_IN_LINKS, REPEATED)
    if not ("html" in second.content_type and all(sign.startswith(in_the_text) for sign in signs)):
        return True
    old, new = (reply.body[:_SEARCHED_BYTES].lower() for reply in (first, second))
    before, after = set(_words(old)), set(_words(new))
    # A paywall may lack the signs too, and a banner that only new visitors see withholds nothing.
    has_shrunk = len(before) > 2 * max(len(after), _SHORT_WORDS)
    if has_shrunk or (_METER.search(new) and not _METER.search(old)):
        return False
    if signs == {REPEATED}:  # as honest aliases are, so this must be another page altogether
        return not before <= after and len(after - before) >= min(_WORDS_OF_A_PAGE, len(after) / 2)
    return _TOKEN_IN_LINKS in signs or not after <= before


def is_preference(cookie: Cookie) -> bool:
    """Such as a language."""
    is_language = re.fullmatch(_LANGUAGE, cookie.value) and not _SESSION_NAME.search(cookie.name)
    return bool(is_language or _PREFERENCE_NAME.search(cookie.name))


def shapes_pages(cookie: Cookie, is_operators: bool = False) -> bool:
    """Whether it seems to hold a preference, a count or a list of visited pages, and so is no session."""
    is_count = cookie.value.isdigit() and len(cookie.value) < 4 and not is_operators
    is_tally = is_count or _TALLY_NAME.search(cookie.name)
    return is_preference(cookie) or bool(is_tally and not _SESSION_NAME.search(cookie.name))


def may_switch(url: str) -> bool:
    """Whether the address may choose a preference for the session that asks for it."""
    return bool(_SWITCH.search(url, len(origin_of(url))))


def declared_language(reply: Reply) -> bytes:
    match = _DECLARED_LANGUAGE.search(reply.body, 0, _SHORT_BYTES)
    return match[1] if match else b""


def _notices(body: bytes, has_refresh: bool) -> Iterator[str]:
    for word in _COOKIE_WORDS:
        for place in _places(body, word.encode()):
            yield from _DEMAND.findall(
                body[max(place - _AROUND, 0) : place + _AROUND].decode(errors="ignore")
            )
    if len(body) < _SHORT_BYTES and len(words := _words(body)) <= _SHORT_WORDS:
        passages = (" ".join(_words(part)) for part in _BLOCK.split(_CODE.sub(b" ", body)))
        about = " ".join(filter(_ON_A_SHORT_PAGE.search, passages))
        if 2 * len(about.split()) >= len(words):
            yield from _ON_A_SHORT_PAGE.findall(about)
        if has_refresh or not words or _REFRESH.search(body):
            yield "it only leads on"


def _has_token_in_links(body: bytes, cookies: Iterable[Cookie]) -> bool:
    marks = [b"sid=", b"sessid=", b"session=", b"sessionid=", b"session_id="]
    for cookie in cookies:
        if not shapes_pages(cookie):
            mark = cookie.value if len(cookie.value) >= _TOKEN_LENGTH else cookie.pair
            marks.append(mark.encode(errors="surrogateescape").lower())
    places = (place for mark in marks for place in _places(body, mark))
    return any(_IN_A_LINK.search(body, max(place - 4 * _AROUND, 0), place) for place in places)


def _places(body: bytes, part: bytes) -> Iterator[int]:
    place = -1
    for _ in range(_MOST_PLACES):
        if (place := body.find(part, place + 1)) < 0:
            return
        yield place


def _words(body: bytes) -> list[str]:
    return _TAG.sub(b" ", _CODE.sub(b" ", body)).decode(errors="replace").lower().split()
