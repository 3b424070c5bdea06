"""The proof experiments as pictures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

# Colours that stay apart for colour-blind readers, and markers that do so in grey.
STYLES = {
    "compact": ("#0072b2", "o"),
    "paper": ("#e69f00", "s"),
    "paper with Euclid": ("#d55e00", "^"),
    "whole lists": ("#009e73", "D"),
}
LABELS = {
    "results": "results",
    "longest": "pages in the longer list",
    "prove_ms": "cold proving time (ms)",
    "verify_ms": "verifying time (ms)",
    "proof_bytes": "proof size (bytes)",
}
BY_RESULTS = ("result size", "results", "Two lists of 2,000")
BY_EQUAL_LISTS = ("equal lists", "longest", "Equal lists, 100 results")
BY_RARE_LIST = ("rare and frequent", "longest", "One list a tenth of the other, 100 results")
FIGURES = {
    "proving-time": ("prove_ms", (BY_RESULTS, BY_EQUAL_LISTS, BY_RARE_LIST)),
    "verifying-time": ("verify_ms", (BY_RESULTS, BY_EQUAL_LISTS)),
    "proof-size": ("proof_bytes", (BY_RESULTS, BY_EQUAL_LISTS)),
}


def draw(experiments: dict[str, Sequence[dict[str, Any]]], folder: Path) -> None:
    for name, (y, panels) in FIGURES.items():
        figure = Figure(figsize=(4.2 * len(panels), 3.7), layout="constrained")
        for axes, (experiment, x, title) in zip(
            figure.subplots(1, len(panels), sharey=True), panels, strict=True
        ):
            for method, (colour, marker) in STYLES.items():
                points = [point for point in experiments[experiment] if point["method"] == method]
                # Euclid changes only how the paper's proof is found, not the proof or its check.
                if method != "paper with Euclid" or y == "prove_ms":
                    xs, ys = [point[x] for point in points], [point[y] for point in points]
                    axes.plot(xs, ys, color=colour, marker=marker, markersize=4, label=method)
            axes.set(xlabel=LABELS[x], xscale="linear" if x == "results" else "log", yscale="log")
            if x == "longest":
                axes.set_xticks(sorted({point[x] for point in experiments[experiment]}))
                axes.tick_params(axis="x", which="minor", bottom=False)
            else:
                axes.locator_params(axis="x", nbins=5)
            axes.set_title(title, fontsize="medium")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
                axis.set_minor_formatter(NullFormatter())
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        first = figure.axes[0]
        first.set_ylabel(LABELS[y])
        figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=130)
