"""The days, months or years into which `add --history` sorts an archive's captures."""

from datetime import UTC, datetime
from enum import StrEnum

# An earlier date is from a clock that was never set.
_FIRST_WEB_YEAR = 1991
_NAME_LENGTHS = {"day": len("2017-03-04"), "month": len("2017-03"), "year": len("2017")}


class Period(StrEnum):
    DAY = "day"
    MONTH = "month"
    YEAR = "year"

    def of(self, date: datetime) -> str:
        """The name of the one that has this UTC date. Names sort as their dates do."""
        return date.date().isoformat()[: _NAME_LENGTHS[self]]


def date_fault(date: datetime) -> str:
    """Why a capture with this date belongs to no period, if so."""
    if date.year < _FIRST_WEB_YEAR:
        return "the archive gives no usable date"
    return "the date is in the future, by this machine's clock" if date > datetime.now(UTC) else ""
