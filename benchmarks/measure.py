"""Timing, and the table of figures against targets that every benchmark prints."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    """How long one call of `work` takes."""
    start = clock()
    work()
    return clock() - start


def best_of(repeats: int, *works: Callable[[], object]) -> list[float]:
    """Each work's shortest wall time. They take turns, so that a slow spell hits all of them alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


@dataclass(frozen=True)
class Row:
    """One figure, with the bound that it should keep, if any."""

    measure: str
    figure: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_most is None and self.at_least is None:
            return None
        too_high = self.at_most is not None and self.figure > self.at_most
        too_low = self.at_least is not None and self.figure < self.at_least
        return not (too_high or too_low)

    def cells(self) -> list[str]:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{word} {bound:,g}" for word, bound in bounds if bound is not None)
        verdict = {None: "", True: "yes", False: "NO"}[self.met]
        return [self.measure, f"{format_number(self.figure)} {self.unit}".strip(), target, verdict]


def format_number(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 or isinstance(number, int) else f"{number:.3g}"


def format_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table, padded to read well in a terminal too."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def print_table(rows: Iterable[Row]) -> None:
    print(format_table(("measure", "figure", "target", "met?"), [row.cells() for row in rows]), flush=True)
