"""The paper's query experiment on a sealed collection: random pairs of rare and frequent words.

Proving is a worker's whole job, store and trees included, with no polynomial cached and the powers loaded.
Verifying is from an evidence file's bytes to the verdict, with every result's record.
"""

import argparse
import json
import random
import statistics
import tempfile
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from sqlalchemy import func, select

from authcrawl_protocol.accumulators.statement import SCHEMES, Statement
from authcrawl_protocol.query import parse_query
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.jobs import JobRunner, SearchJob
from authcrawl_store import schema
from authcrawl_store.accumulators.powers import read_powers
from authcrawl_store.accumulators.term_lists import read_roster, read_term_list
from authcrawl_store.database import Store
from authcrawl_verifier import Verifier, check_evidence
from benchmarks.measure import Row, best_of, format_number, format_table, print_table, seconds
from benchmarks.proof_baselines import WholeLists, prove_with_euclid
from benchmarks.proof_plots import STYLES
from benchmarks.proof_workload import Query
from tests.support.commands import serving

# As in the paper, whose frequent words are on 8,000 pages or more.
LONGEST_LIST = 16_000
# The other methods are slower, so they get every fifth query.
SAMPLE_STEP = 5


def list_lengths(store: Store) -> dict[str, int]:
    """Of the plain words, counting every version that ever had them."""
    postings = schema.term_lists.c
    query = select(postings.term, func.sum(func.length(postings.data))).group_by(postings.term)
    with store.engine.connect() as connection:
        return {term.decode(): size // 5 for term, size in connection.execute(query) if term.isalnum()}


def choose_pairs(lengths: dict[str, int], count: int) -> list[tuple[str, str]]:
    """Words in proportion to their lists' lengths, as a reader meets them."""
    chance = random.Random(1)
    words = sorted(word for word, length in lengths.items() if length <= LONGEST_LIST)
    chosen = chance.choices(words, [lengths[word] for word in words], k=3 * count)
    return [pair for pair in zip(chosen[::2], chosen[1::2], strict=False) if pair[0] != pair[1]][:count]


def measure(directory: Path, count: int) -> list[dict[str, object]]:
    key, points = directory / "public.key", []
    with (
        Store.open(directory) as store,
        store.snapshot() as snapshot,
        serving(directory) as url,
        tempfile.TemporaryDirectory() as state,
    ):
        lengths, roster = list_lengths(store), read_roster(snapshot.connection, snapshot.number)
        runner, verifier = JobRunner(store, 0), Verifier(url, key, state=state)
        powers = Powers(partial(read_powers, snapshot.connection))
        longest = max((word for word in lengths if lengths[word] <= LONGEST_LIST), key=lengths.__getitem__)
        rarest = min(lengths, key=lengths.__getitem__)
        for group, scheme in enumerate(SCHEMES, 1):
            runner(SearchJob(snapshot.number, parse_query(f"{longest} {rarest}"), scheme))
            powers.between(group, 0, min(LONGEST_LIST, snapshot.digest.powers))

        for index, pair in enumerate(choose_pairs(lengths, count)):
            lists = {
                w: [roster[v].element for v in read_term_list(snapshot.connection, w, roster)] for w in pair
            }
            result = tuple(sorted(set(lists[pair[0]]).intersection(lists[pair[1]])))
            sampled, text = index % SAMPLE_STEP == 0, " ".join(pair)
            shape = {"total": sum(map(len, lists.values())), "results": len(result), "sampled": sampled}
            for scheme in SCHEMES if sampled else SCHEMES[:1]:
                proving = seconds(partial(runner, SearchJob(snapshot.number, parse_query(text), scheme)))
                answer = verifier.search(text, scheme=scheme)
                assert answer.count == len(result)
                (checking,) = best_of(3, partial(check_evidence, answer.evidence(), answer.key))
                figures = {
                    "prove_ms": 1000 * proving,
                    "verify_ms": 1000 * checking,
                    "proof_bytes": answer.proof_bytes,
                }
                points.append({"method": scheme, **shape, **figures})
            if sampled:
                query = Query(Statement(b"", b"", 0, (), (), result), lists)
                euclid = seconds(partial(prove_with_euclid, powers, query))
                points.append({"method": "paper with Euclid", **shape, "prove_ms": 1000 * euclid})
                plain = WholeLists(query)
                proving, checking = best_of(3, plain.prove, partial(plain.check, plain.prove()))
                figures = {
                    "prove_ms": 1000 * proving,
                    "verify_ms": 1000 * checking,
                    "proof_bytes": len(plain.prove()),
                }
                points.append({"method": "whole lists", **shape, **figures})
    return points


def summarise(points: list[dict]) -> None:
    compact = [point for point in points if point["method"] == "compact"]
    groups = {f"compact, all {len(compact)} queries": compact}
    groups |= {
        name: [each for each in points if each["method"] == name and each["sampled"]] for name in STYLES
    }

    def spread(group: list[dict], name: str) -> str:
        figures = [point[name] for point in group if name in point]
        return (
            f"{format_number(statistics.median(figures))} ({format_number(max(figures))})" if figures else ""
        )

    columns = ("total", "results", "prove_ms", "verify_ms", "proof_bytes")
    rows = [[label, *(spread(group, name) for name in columns)] for label, group in groups.items()]
    print(format_table(("median (largest)", *columns), rows), end="\n\n")
    print_table(
        [
            Row(
                "the largest compact proof",
                max(point["proof_bytes"] for point in compact),
                "bytes",
                at_most=3000,
            )
        ]
    )


def draw(points: list[dict], file: Path) -> None:
    figure = Figure(figsize=(12.6, 3.7), layout="constrained")
    panels = (
        ("total", "pages in both lists", "prove_ms", "cold proving time (ms)"),
        ("results", "results", "verify_ms", "verifying time (ms)"),
        ("results", "results", "proof_bytes", "proof size (bytes)"),
    )
    for axes, (x, x_label, y, y_label) in zip(figure.subplots(1, 3), panels, strict=True):
        for method, (colour, marker) in STYLES.items():
            shown = [point for point in points if point["method"] == method and y in point]
            xs, ys = ([point[name] for point in shown] for name in (x, y))
            axes.scatter(xs, ys, s=12, c=colour, marker=marker, label=method, alpha=0.7)
        axes.set(xlabel=x_label, ylabel=y_label, xscale="symlog" if x == "results" else "log", yscale="log")
        axes.set_xlim(left=-0.3 if x == "results" else None)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, metavar="DIR", help="a crawler's folder")
    parser.add_argument("--queries", type=int, default=200)
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="the points go beside it, as JSON")
    options = parser.parse_args()
    points = measure(options.directory, options.queries)
    summarise(points)
    if options.plot:
        options.plot.parent.mkdir(parents=True, exist_ok=True)
        options.plot.with_suffix(".json").write_text(json.dumps(points))
        draw(points, options.plot)


if __name__ == "__main__":
    main()
