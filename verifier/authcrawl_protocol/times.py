"""Times as digests carry them, and dates as users type them."""

import re
from datetime import UTC, datetime, timedelta

from authcrawl_protocol.errors import Rejected, UsageError

# Clocks further apart than this are not drifting: one of them is wrong.
MAX_CLOCK_SKEW = timedelta(hours=1)
MILLISECOND = timedelta(milliseconds=1)

_SIGNED = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", re.ASCII)
_TYPED = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d)"
    r"(?:[T ](?P<minute>\d\d:\d\d)(?P<second>:\d\d(?P<fraction>\.\d+)?)? ?(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_IN_WORDS = re.compile(r"(\d\d?) +([a-z]{3,9}) +(\d{4})", re.ASCII | re.IGNORECASE)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def encode_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def decode_time(text: str, what: str) -> datetime:
    try:
        if _SIGNED.fullmatch(text):
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    raise Rejected(f"{what} has a malformed time")


def show_time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def _typed(text: str) -> re.Match[str] | None:
    """A day may also be written as verdicts give it, such as 8 March 2026."""
    written = _IN_WORDS.fullmatch(text.strip())
    months = [
        number for number, name in enumerate(_MONTHS, 1) if written and name.startswith(written[2].lower())
    ]
    return _TYPED.fullmatch(
        f"{written[3]}-{months[0]:02}-{written[1]:0>2}" if written and months else text.strip()
    )


def parse_date(text: str) -> datetime:
    """The last millisecond of the day, minute or second named. UTC, unless it says otherwise."""
    match = _typed(text)
    try:
        if match:
            minute = match["minute"] or "23:59"
            second = (match["second"] or ":59") + ("" if match["fraction"] else ".999")
            zone = (match["zone"] or "Z").upper().replace("UTC", "Z")
            return datetime.fromisoformat(f"{match['day']}T{minute}{second}{zone}").astimezone(UTC)
    except (ValueError, OverflowError):
        pass
    raise UsageError(f"'{text}' is not a date such as 2026-03-14 or 2026-03-14T09:30:00Z")


def date_span(text: str) -> timedelta:
    """How long the day, minute or second is that `parse_date` has read."""
    match = _typed(text)
    if not match or match["fraction"]:
        return MILLISECOND
    return timedelta(seconds=1 if match["second"] else 60) if match["minute"] else timedelta(days=1)


_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SPAN = r"(\d{1,6}(?:\.\d+)?) ?([smhdw]) ?"


def parse_duration(text: str) -> timedelta:
    """A positive span such as 90s, 6h or 1d12h, of up to a century."""
    if re.fullmatch(f"(?:{_SPAN})+", text.strip(), re.ASCII):
        seconds = sum(float(count) * _UNIT_SECONDS[unit] for count, unit in re.findall(_SPAN, text))
        if 0 < seconds <= 36_525 * _UNIT_SECONDS["d"]:
            return timedelta(seconds=seconds)
    raise UsageError(f"'{text}' is not a duration such as 90s, 30m, 6h, 2d or 1w")
