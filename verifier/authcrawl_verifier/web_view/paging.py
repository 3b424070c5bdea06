"""Showing a long run of things a few at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from authcrawl_protocol.errors import UsageError

_T = TypeVar("_T")


def numbers_around(current: int, last: int, reach: int) -> list[int | None]:
    """1, `last` and the numbers within `reach` of `current`, with None for each gap."""
    middle = max(min(current, last - reach), 1 + reach)
    numbers = sorted({1, last, *range(max(1, middle - reach), min(last, middle + reach) + 1)})
    shown: list[int | None] = []
    for previous, number in zip([0, *numbers], numbers, strict=False):
        shown += [number] if number == previous + 1 else [None, number]
    return shown


@dataclass(frozen=True)
class Paging:
    page: int
    size: int
    total: int

    def __post_init__(self) -> None:
        if self.page > self.pages:
            raise UsageError(f"there is no page {self.page} of this list; the last is page {self.pages}")

    @property
    def pages(self) -> int:
        return max(1, -(-self.total // self.size))

    @property
    def start(self) -> int:
        return (self.page - 1) * self.size

    @property
    def stop(self) -> int:
        return min(self.start + self.size, self.total)

    def of(self, items: Sequence[_T]) -> Sequence[_T]:
        return items[self.start : self.stop]
