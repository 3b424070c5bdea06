"""The auditor's keys and options, from whatever form the caller has them in."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from authcrawl_common.files import read_user_bytes
from authcrawl_common.public_keys import PathOrText, load_key
from authcrawl_protocol.accumulators.backends import load_curve
from authcrawl_protocol.log.cosignatures import CosignerKey
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.times import MILLISECOND, date_span, decode_time, encode_time, parse_date
from authcrawl_verifier._checks.attestations import check_quorum
from authcrawl_verifier._checks.stamps import load_roots
from authcrawl_verifier._client.exchange import Trust

Moment = datetime | date | str

_EARLIEST = datetime.min.replace(tzinfo=UTC)


def load_trust(
    key: PathOrText,
    backend: str,
    cosigners: Iterable[PathOrText],
    tsa_root: PathOrText | None,
    witnesses: Iterable[PathOrText],
    quorum: int | None,
) -> Trust:
    crawler = replace(load_key(VerifierKey, key), backend=backend)
    owners, watchers = _cosigner_keys(cosigners, backend), _cosigner_keys(witnesses, backend)
    quorum = check_quorum(watchers, quorum, others=(crawler, *owners))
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


def moment_before(at: Moment) -> datetime:
    """The last millisecond before the day, minute or second begins."""
    end = to_moment(at)
    assert end is not None
    return end - min(MILLISECOND if isinstance(at, datetime) else date_span(str(at)), end - _EARLIEST)
