"""What one record of an archive says about a URL."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any

from warcio.limitreader import LimitReader
from warcio.statusandheaders import StatusAndHeadersParser

from authcrawl.filters.content import CannotRead, one_line
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl.index.capturing import kept_headers
from authcrawl.index.observations import Missed
from authcrawl.sources.containers import MAX_HEADER_BYTES, Place
from authcrawl.sources.payloads import Payload, decode_payload
from authcrawl.sources.statuses import Meaning, meaning_of
from authcrawl_common.links import resolve
from authcrawl_protocol.captures import Headers
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_protocol.text.urls import canonical_url

# Our exports carry a page's outcome in these, since HTTP has no status for most outcomes.
OUTCOME_FIELD = "Authcrawl-Outcome"
REASON_FIELD = "Authcrawl-Reason"
TARGET_FIELD = "Authcrawl-Target"
FLAW_FIELD = "Authcrawl-Flaw"
# They mark a record that is no page of the snapshot, and the status of an asset that could not be had.
ASSET_FIELD = "Authcrawl-Asset"
STATUS_FIELD = "Authcrawl-Status"

# An archive's strings are signed as they are, so they must not be able to swell the page tree.
_MAX_FIELD_CHARACTERS = 500
NO_DATE = datetime.min.replace(tzinfo=UTC)
_HTTP = StatusAndHeadersParser([], verify=False)


@dataclass(frozen=True, slots=True)
class ArchivedPage:
    url: str
    address: str  # the same with all its parameters, as an asset is listed
    location: str  # where it redirects to, as that is spelled
    place: Place
    body_place: Place  # another record's, if this one repeats that
    date: datetime  # in UTC
    record_id: str
    status: int  # 0 for a record without HTTP, unless it notes an asset's
    headers: Headers  # those that a capture keeps
    content_type: str
    flaw: str  # such as one that our export noted
    miss: Missed | None  # None if it is, or repeats, a document
    is_revisit: bool
    is_fragment: bool  # a range of the body
    is_from_export: bool
    is_only_asset: bool  # by our export's word
    payload_digest: str
    refers_to_id: str
    refers_to_url: str
    refers_to_date: datetime


def field(headers: Any, name: str) -> str:
    return str(headers.get_header(name) or "") if headers else ""


def read_page(
    record: Any, place: Place, stripped_parameters: Sequence[str], url: str = ""
) -> ArchivedPage | None:
    """None for a record that is about no page, such as a log. `url` replaces the record's own address."""
    warc = record.rec_headers
    is_from_export = bool(field(warc, OUTCOME_FIELD) or field(warc, ASSET_FIELD))
    is_note = record.rec_type == "metadata" and is_from_export
    if not is_note and record.rec_type not in ("response", "revisit", "resource", "conversion"):
        return None
    address_of = partial(_page_url, stripped_parameters=stripped_parameters)
    if not (address := _page_url(url or field(warc, "WARC-Target-URI"), ())):
        return None
    url = strip_parameters(address, stripped_parameters)
    http = _http_headers(record)
    noted_status = field(warc, STATUS_FIELD) if is_note and field(warc, ASSET_FIELD) else ""
    status = int(noted_status) if re.fullmatch("[0-9]{3}", noted_status) else _status(http)
    is_bare = http is None and record.rec_type != "response"
    meaning = _meaning(http)
    location = resolve(url, field(http, "Location")) if meaning.outcome is Outcome.REDIRECT else ""
    miss = None if is_bare else _miss(url, meaning, address_of(location))
    # An export knows what no status says, such as that a page with status 200 was a "not found" notice.
    if is_note or (miss is None and field(warc, OUTCOME_FIELD) in (Outcome.GONE, Outcome.REDIRECT)):
        miss = _noted_miss(url, warc, address_of(field(warc, TARGET_FIELD)))
    content_type = (
        field(http, "Content-Type") if http or record.rec_type == "revisit" else record.content_type
    )
    return ArchivedPage(
        url=url,
        address=address,
        location="" if _page_url(location, ()) == address else location,
        place=place,
        body_place=place,
        date=_date(field(warc, "WARC-Date")),
        record_id=field(warc, "WARC-Record-ID"),
        content_type=_bounded(content_type or ""),
        status=status,
        headers=kept_headers(http.headers if http else ()),
        flaw=_bounded(field(warc, FLAW_FIELD)),
        miss=miss,
        is_revisit=record.rec_type == "revisit" or status == 304,
        is_fragment=meaning.is_fragment,
        is_from_export=is_from_export,
        is_only_asset=bool(field(warc, ASSET_FIELD)),
        payload_digest="" if status == 304 else field(warc, "WARC-Payload-Digest").lower(),
        refers_to_id=field(warc, "WARC-Refers-To"),
        refers_to_url=address_of(field(warc, "WARC-Refers-To-Target-URI")),
        refers_to_date=_date(field(warc, "WARC-Refers-To-Date")),
    )


def read_payload(record: Any) -> Payload:
    http = _http_headers(record)
    raw = record.raw_stream.read(MAX_BODY_BYTES + 1)
    if len(raw) > MAX_BODY_BYTES:
        raise CannotRead(TOO_LARGE)
    transfer_encoding, promised = field(http, "Transfer-Encoding"), field(http, "Content-Length")
    content_encoding = field(http, "Content-Encoding")
    payload = decode_payload(raw, transfer_encoding, content_encoding)
    is_short = re.fullmatch("[0-9]{1,18}", promised) and len(raw) < int(promised)
    is_cut = (
        record.raw_stream.tell() < record.length
        or field(record.rec_headers, "WARC-Truncated")
        or field(record.rec_headers, "WARC-Segment-Number")
        or _meaning(http).is_fragment
        or (is_short and not transfer_encoding and not content_encoding)
    )
    return Payload(payload.body, payload.is_whole and not is_cut)


def is_same_body(one: ArchivedPage, other: ArchivedPage) -> bool:
    """As far as their headers show."""
    has_same_digest = bool(one.payload_digest) and one.payload_digest == other.payload_digest
    return not one.miss and not other.miss and (has_same_digest or one.body_place == other.body_place)


def missed(url: str, outcome: Outcome, reason: str) -> Missed:
    return Missed(url, outcome, reason, source=Source.ARCHIVE)


def _http_headers(record: Any) -> Any:
    is_http = field(record.rec_headers, "WARC-Target-URI").lower().startswith("http")
    if not is_http or record.rec_type not in ("response", "revisit"):
        return None
    stream = LimitReader(record.raw_stream, MAX_HEADER_BYTES)
    with suppress(EOFError):
        while True:
            lines = []
            while (line := stream.readline()).strip():
                lines.append(line)
            if not 100 <= _status(headers := _HTTP.parse(io.BytesIO(b"".join(lines)))) < 200:
                return headers
    return None


def _status(http: Any) -> int:
    code = re.match("[0-9]{3}", http.statusline) if http and http.protocol.startswith("HTTP/") else None
    return int(code[0]) if code else 0


def _meaning(http: Any) -> Meaning:
    if not (status := _status(http)):
        return Meaning(Outcome.FAILED, "the archived response is not HTTP")
    return meaning_of(status, http.headers, was_conditional=True)


def _miss(url: str, meaning: Meaning, target: str) -> Missed | None:
    outcome, reason, _ = meaning
    if outcome is Outcome.REDIRECT and target not in ("", url):
        return Missed(url, outcome, reason, target, Source.ARCHIVE)
    if outcome is Outcome.INDEXED:
        return None
    return missed(url, Outcome.FAILED if outcome is Outcome.REDIRECT else outcome, reason)


def _noted_miss(url: str, warc: Any, target: str) -> Missed:
    kept = (Outcome.REDIRECT, Outcome.GONE, Outcome.ROBOTS, Outcome.SKIPPED, Outcome.UNSEARCHABLE)
    outcome = next((outcome for outcome in kept if outcome == field(warc, OUTCOME_FIELD)), Outcome.FAILED)
    return Missed(url, outcome, _bounded(field(warc, REASON_FIELD)), target, Source.ARCHIVE)


def _page_url(url: str, stripped_parameters: Sequence[str]) -> str:
    try:
        return strip_parameters(canonical_url(url.strip("<>")), stripped_parameters) if url else ""
    except UsageError:
        return ""


def _date(text: str) -> datetime:
    """Some tools write only digits, as in a replayer's addresses."""
    try:
        date = datetime.fromisoformat(re.sub(r"^(\d{8})(\d{6})(\d{3})?$", r"\1T\2", text.upper()))
        return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return NO_DATE


def _bounded(text: str) -> str:
    return one_line(text[:_MAX_FIELD_CHARACTERS])
