"""The two ends of a diff or of a range, each given as a snapshot's number or as a date."""

from authcrawl_verifier._checks.periods import first_of_range
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.inputs import Moment, moment_before, to_moment
from authcrawl_verifier._client.questions import Dated


def dated(end: int | Moment | None) -> Dated:
    return Dated(snapshot=end) if isinstance(end, int) else Dated(at=to_moment(end))


def number_of(exchange: Exchange, end: Dated) -> int:
    return exchange.choose(end).digest.number if end.snapshot is None else end.snapshot


def first_number(exchange: Exchange, start: int | Moment | None) -> int:
    if start is None or isinstance(start, int):
        return 1 if start is None else start
    moments = filter(None, (moment_before(start), to_moment(start)))
    sealed = map(exchange.last_sealed_by, moments)
    return first_of_range(*(found.digest.number if found else 0 for found in sealed))
