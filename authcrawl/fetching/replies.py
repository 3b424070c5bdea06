"""What a response or an error says about a page."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

from scrapy import exceptions
from scrapy.http import Headers, Response

from authcrawl.fetching.addresses import UNRESOLVED
from authcrawl.fetching.exchanges import CUT_SHORT, NO_CONNECTION, TIMED_OUT
from authcrawl.fetching.framing import BROKEN_OFF
from authcrawl.fetching.visits import Loaded, NotFetched, Reply
from authcrawl.filters import media
from authcrawl.filters.content import CannotRead
from authcrawl.filters.limits import ASSET_TOO_LARGE, MAX_ASSET_BYTES
from authcrawl.sources.payloads import decode_payload
from authcrawl.sources.statuses import Meaning, meaning_of
from authcrawl.urls import escape
from authcrawl_common.ages import may_be_old, parse_age
from authcrawl_common.links import resolve
from authcrawl_protocol.assets import GONE_STATUSES, Kind
from authcrawl_protocol.entries import Outcome

CACHED = "a cache served its own copy without asking the site"
FRAGMENT = "the site sent only a part of it (HTTP 206)"
FORBIDDEN = "robots.txt forbids it"
OVERRUN = "the site sent more text than the length that it stated, and the rest was not read"
# The flag of a response whose body the crawler chose not to read to its end.
ONLY_THE_START = "only the start"
# The flag of a cache's copy of what the site itself has sent in this run.
SEEN_FRESH = "seen fresh"

# File times may count in steps of two seconds, so a newer Last-Modified could also fit a later edit.
SETTLED = timedelta(seconds=2)
# A larger Age counts as this (RFC 9111, 1.2.2).
_MAX_AGE = 2**31
# Header values are stored with every page. Real ones are under a tenth of this.
_MAX_HEADER_CHARACTERS = 1_000

_REFRESH = re.compile(rb"""\s*[\d.]*[\s;,]+(?:url\s*=\s*)?["']?([^"']+)""", re.IGNORECASE)
_SCRAPY_ERRORS = {
    exceptions.CannotResolveHostError: UNRESOLVED,
    exceptions.DownloadConnectionRefusedError: NO_CONNECTION,
    exceptions.DownloadTimeoutError: TIMED_OUT,
    exceptions.DownloadFailedError: BROKEN_OFF,
    exceptions.ResponseDataLossError: CUT_SHORT,
    exceptions.DownloadCancelledError: "the download was cancelled, as for its size",
    exceptions.StopDownload: CUT_SHORT,
}


def reply_to_response(response: Response, url: str, was_conditional: bool = False) -> Reply:
    """`url` is the canonical one that was asked for."""
    headers = header_pairs(response.headers)
    meaning = meaning_of(response.status, headers, was_conditional)
    reply = _interpret(response, url, meaning)
    if response.status >= 400 and response.body:
        with suppress(NotFetched):
            content_type = header(response.headers, "Content-Type")
            reply = replace(reply, body=decoded_body(response), content_type=content_type)
    flaws = {CACHED: is_old_copy(response), FRAGMENT: meaning.is_fragment, OVERRUN: OVERRUN in response.flags}
    flaw = "; ".join(text for text, applies in flaws.items() if applies)
    return replace(reply, status=response.status, headers=headers, flaw=flaw)


def _interpret(response: Response, url: str, meaning: Meaning) -> Reply:
    headers = response.headers
    if meaning.outcome is Outcome.REDIRECT:
        return Reply(Outcome.REDIRECT, meaning.reason, resolve(url, escape(headers.get("Location") or b"")))
    if meaning.outcome is not Outcome.INDEXED:
        return Reply(meaning.outcome, meaning.reason)
    if response.status == 304:
        return Reply(Outcome.INDEXED, is_unchanged=True)
    if {"dataloss", "download_stopped"}.intersection(response.flags):
        return Reply(Outcome.FAILED, CUT_SHORT)
    try:
        body = decoded_body(response)
    except NotFetched as refusal:
        return refusal.reply
    refresh = _REFRESH.match(headers.get("Refresh") or b"")
    # A 304 must never confirm a part as the whole page.
    is_part = meaning.is_fragment or OVERRUN in response.flags
    etag, last_modified = ("", "") if is_part else _safe_validators(headers)
    return Reply(
        Outcome.INDEXED,
        target=resolve(url, escape(refresh[1].strip())) if refresh else "",
        content_type=header(headers, "Content-Type"),
        etag=etag,
        last_modified=last_modified,
        body=body,
    )


def reply_to_error(error: BaseException) -> Reply:
    if isinstance(error, NotFetched):
        return error.reply
    if isinstance(error, exceptions.IgnoreRequest):
        if "robots.txt" in str(error):
            return Reply(Outcome.ROBOTS)
        return Reply(Outcome.SKIPPED, "a middleware dropped the request", is_answer=False)
    reasons = (reason for kind, reason in _SCRAPY_ERRORS.items() if isinstance(error, kind))
    return Reply(Outcome.FAILED, next(reasons, f"failed with {type(error).__name__}"), is_answer=False)


def as_loaded(url: str, kind: str, reply: Reply) -> Loaded:
    """What a reply other than a 304 says of an asset."""
    if reply.outcome is Outcome.REDIRECT and reply.target:
        return Loaded(url, kind, reply.status, target=reply.target)
    reason = ASSET_TOO_LARGE if len(reply.body) > MAX_ASSET_BYTES else FRAGMENT * (FRAGMENT in reply.flaw)
    # A browser draws a picture that comes with "not found" too. Other errors may be for crawlers alone.
    is_drawn = kind == Kind.PICTURE and reply.status in GONE_STATUSES and _may_be_picture(reply)
    if reply.outcome is not Outcome.INDEXED and not is_drawn:
        reason = reply.reason or FORBIDDEN
    if reason:
        return Loaded(url, kind, reply.status, reason=reason)
    return Loaded(
        url, kind, reply.status, reply.content_type, "", "", reply.etag, reply.last_modified, reply.body
    )


def _may_be_picture(reply: Reply) -> bool:
    is_drawing = media.declared_type(reply.content_type) == media.SVG and b"<svg" in reply.body
    return is_drawing or bool(media.binary_type("", reply.body))


def is_refusal(reply: Reply) -> bool:
    """Whether the status is a 4xx that asking again would not change."""
    return reply.reason.startswith("HTTP 4") and reply.reason not in ("HTTP 408", "HTTP 429")


def content_encoding(headers: Headers) -> str:
    listed = b",".join(headers.getlist("Content-Encoding")).decode("latin-1").lower()
    names = re.findall(r"[^\s,]+", listed)
    return ",".join(name for name in names if name not in ("identity", "none"))


def decoded_body(response: Response) -> bytes:
    """Scrapy's own decoding passes off the start of a truncated stream as the whole."""
    if not (encoding := content_encoding(response.headers)):
        return response.body
    try:
        body, is_whole = decode_payload(response.body, "", encoding)
    except CannotRead as error:
        raise NotFetched(Outcome.UNSEARCHABLE, str(error)) from None
    if not is_whole and ONLY_THE_START not in response.flags and not _is_fragment(response):
        raise NotFetched(Outcome.FAILED, CUT_SHORT)
    # Browsers show plain text that is wrongly labelled as encoded.
    if body and body == response.body and media.binary_type("", body) not in ("", media.PDF):
        raise NotFetched(Outcome.FAILED, "its content encoding is unknown or damaged")
    return body


def _is_fragment(response: Response) -> bool:
    return meaning_of(response.status, header_pairs(response.headers)).is_fragment


def header(headers: Headers, name: str) -> str:
    """The header's last value, as printable ASCII of bounded length; "" if it is absent."""
    return re.sub(b"[^ -~]", b"", headers.get(name) or b"").decode().strip()[:_MAX_HEADER_CHARACTERS]


def is_old_copy(response: Response) -> bool:
    """Whether a cache gave the response, and it may be older than the site's."""
    return SEEN_FRESH not in response.flags and may_be_old(header_pairs(response.headers))


def age_of(headers: Headers) -> int:
    """For how many seconds a cache has had the response."""
    return min(parse_age(b",".join(headers.getlist("Age")).decode("latin-1")), _MAX_AGE)


def header_date(headers: Headers, name: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(header(headers, name))
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def header_pairs(headers: Headers) -> tuple[tuple[str, str], ...]:
    return tuple(
        (name.decode("latin-1").lower(), value.decode("latin-1"))
        for name, values in headers.items()
        if name != b"Set-Cookie"
        for value in values
    )


def _safe_validators(headers: Headers) -> tuple[str, str]:
    """ETag and Last-Modified, or neither if the file was just written: many ETags are made from its time."""
    if "Last-Modified" in headers:
        modified, now = header_date(headers, "Last-Modified"), header_date(headers, "Date")
        # A cache may put its own Date on a copy that it took in the very second of the edit.
        cached_for = timedelta(seconds=age_of(headers))
        if not modified or not now or now - modified - cached_for < SETTLED:
            return "", ""
    return header(headers, "ETag"), header(headers, "Last-Modified")
