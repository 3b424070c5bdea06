"""The auditor's keys and dates, from whatever form the caller has them in."""

from collections.abc import Iterable
from dataclasses import replace  # noqa: TID251  # of keys alone
from datetime import UTC, date, datetime
from pathlib import Path

from authcrawl_common.files import read_user_bytes
from authcrawl_common.public_keys import PathOrText, load_key
from authcrawl_protocol.accumulators.backends import load_curve
from authcrawl_protocol.log.cosignatures import CosignerKey
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.times import MILLISECOND, date_span, decode_time, encode_time, parse_date
from authcrawl_verifier.core.inquiry import Trust
from authcrawl_verifier.core.questions import Dated, DateSpan
from authcrawl_verifier.core.stamps import load_roots

Moment = datetime | date | str

_EARLIEST = datetime.min.replace(tzinfo=UTC)


def load_trust(
    key: PathOrText,
    backend: str,
    cosigners: Iterable[PathOrText] = (),
    tsa_root: PathOrText | None = None,
    witnesses: Iterable[PathOrText] = (),
    quorum: int | None = None,
) -> Trust:
    crawler = replace(load_key(VerifierKey, key), backend=backend)
    owners, watchers = _cosigner_keys(cosigners, backend), _cosigner_keys(witnesses, backend)
    roots = [] if tsa_root is None else load_roots(read_user_bytes(Path(tsa_root), "the time-stamp root"))
    return Trust(crawler, load_curve(backend), owners, roots, watchers, quorum)


def _cosigner_keys(sources: Iterable[PathOrText], backend: str) -> list[CosignerKey]:
    listed = [sources] if isinstance(sources, str) else sources
    return [replace(load_key(CosignerKey, source), backend=backend) for source in listed]


def to_moment(at: Moment | None) -> datetime | None:
    """A day, a minute or a second means its last millisecond."""
    if at is None:
        return None
    if isinstance(at, datetime):
        aware = at if at.tzinfo else at.replace(tzinfo=UTC)
        return decode_time(encode_time(aware), "the date")
    return decode_time(encode_time(parse_date(str(at))), "the date")


def to_choice(end: int | Moment | None) -> Dated:
    return Dated(snapshot=end) if isinstance(end, int) else Dated(at=to_moment(end))


def range_start(start: int | Moment | None) -> int | DateSpan:
    if start is None or isinstance(start, int):
        return 1 if start is None else start
    end = to_moment(start)
    assert end is not None
    length = MILLISECOND if isinstance(start, datetime) else date_span(str(start))
    return DateSpan(end - min(length, end - _EARLIEST), end)
