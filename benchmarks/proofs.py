"""Proving and checking, without trees, store or HTTP: the targets, and the paper's experiments.

An MSM is one single-threaded G1 multi-scalar multiplication as long as the query's longest list.
A cold proof has no term polynomial cached, and has the powers in memory.
"""

import argparse
import dataclasses
import json
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from py_arkworks_bls12381 import GT, G1Point, G2Point

from authcrawl_protocol.accumulators.statement import SCHEMES
from benchmarks.measure import Row, best_of, format_number, format_table, print_table
from benchmarks.proof_baselines import WholeLists, prove_with_euclid
from benchmarks.proof_plots import draw
from benchmarks.proof_workload import Query, Workload

# Euclid's time grows with the square of the shorter list, to minutes for the longest ones here.
EUCLID_LIMIT = 8_000
CHECK_REPEATS = 5

Shape = tuple[tuple[int, ...], int]  # the lists' sizes, and the result's


def shapes(full: bool) -> dict[str, list[Shape]]:
    results = (1, 100, 400, 800, 1200, 1600, 1900) if full else (500, 1200, 1900)
    equal = (125, 500, 2000, 8000, 32_000) if full else (125, 500, 2000)
    frequent = (2000, 4000, 8000, 16_000, 32_000) if full else (2000, 4000)
    return {
        "result size": [((2000, 2000), count) for count in results],
        "equal lists": [((size, size), 100) for size in equal],
        "rare and frequent": [((size // 10, size), 100) for size in frequent],
    }


def timed_proof(prove: Callable[[], bytes], repeats: int = 1) -> tuple[float, bytes]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        proof = prove()
        times.append(time.perf_counter() - start)
    return min(times), proof


def euclid(workload: Workload, query: Query) -> tuple[float, bytes]:
    workload.load_powers("paper", query)
    return timed_proof(partial(prove_with_euclid, workload.powers, query))


def targets(workload: Workload, repeats: int) -> list[Row]:
    def compact(query: Query) -> Callable[[], bytes]:
        prove = workload.cold_proof("compact", query)
        workload.verification("compact", query, prove())()
        return prove

    two, five = workload.query((2000,) * 2, 100), workload.query((2000,) * 5, 100)
    short, long = workload.query((800, 800), 80), workload.query((8000, 8000), 80)
    uneven = workload.query((800, 8000), 100)
    msm_2000, two_time, five_time = best_of(3 * repeats, workload.one_msm(2000), compact(two), compact(five))
    msm_8000, short_time, long_time, uneven_time = best_of(
        repeats, workload.one_msm(8000), compact(short), compact(long), compact(uneven)
    )
    euclid_time, euclid_proof = euclid(workload, long)
    workload.verification("paper", long, euclid_proof)()
    checks = [workload.verification("compact", q, workload.cold_proof("compact", q)()) for q in (short, long)]
    pairing, short_check, long_check = best_of(50, partial(GT.pairing, G1Point(), G2Point()), *checks)
    return [
        Row("one MSM of 2,000", 1000 * msm_2000, "ms"),
        Row("one MSM of 8,000", 1000 * msm_8000, "ms"),
        Row("one pairing", 1000 * pairing, "ms"),
        Row("cold proof, 2,000 x 2,000", two_time / msm_2000, "MSM", at_most=4.5),
        Row("cold proof, 8,000 x 8,000", long_time / msm_8000, "MSM", at_most=7),
        Row("the same with Euclid, over that", euclid_time / long_time, "times", at_least=10),
        Row("cold proof, 800 x 8,000", uneven_time / msm_8000, "MSM", at_most=2.5),
        Row("cold proof, 5 x 2,000 over 2 x 2,000", five_time / two_time, "times", at_most=1.3),
        Row("cold proof, 8,000 x 8,000 over 800 x 800", long_time / short_time, "times", at_most=15),
        Row("checking the proof alone, 80 results, lists of 800", short_check / pairing, "pairings"),
        Row("checking the proof alone, 80 results, lists of 8,000", long_check / pairing, "pairings"),
    ]


def compare(workload: Workload, shape: Shape, repeats: int) -> list[dict[str, Any]]:
    """Every method's figures for one query."""
    sizes, results = shape
    query = workload.query(sizes, results)

    def point(method: str, proving: float, proof: bytes, check: Callable[[], None]) -> dict[str, Any]:
        return {
            "method": method,
            "shortest": sizes[0],
            "longest": sizes[-1],
            "results": results,
            "prove_ms": 1000 * proving,
            "verify_ms": 1000 * best_of(CHECK_REPEATS, check)[0],
            "proof_bytes": len(proof),
        }

    points = []
    for scheme in SCHEMES:
        proving, proof = timed_proof(workload.cold_proof(scheme, query), repeats)
        points.append(point(scheme, proving, proof, workload.verification(scheme, query, proof)))
    if sizes[0] <= EUCLID_LIMIT:
        proving, proof = euclid(workload, query)
        points.append(
            point("paper with Euclid", proving, proof, workload.verification("paper", query, proof))
        )
    lists = WholeLists(query)
    proving, proof = timed_proof(lists.prove, CHECK_REPEATS)
    return [*points, point("whole lists", proving, proof, partial(lists.check, proof))]


def print_points(points: Sequence[dict[str, Any]]) -> None:
    rows = [[cell if isinstance(cell, str) else format_number(cell) for cell in p.values()] for p in points]
    print(format_table(list(points[0]), rows), flush=True)


def against_whole_lists(points: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Where sending the lists beats `compact`. It takes no time to prove, so a fast link favours it."""
    rows = []
    compacts, plains = ([p for p in points if p["method"] == name] for name in ("compact", "whole lists"))
    for compact, plain in zip(compacts, plains, strict=True):
        saved_ms = compact["prove_ms"] + compact["verify_ms"] - plain["prove_ms"] - plain["verify_ms"]
        extra_bits = 8 * (plain["proof_bytes"] - compact["proof_bytes"])
        rows.append(
            {
                "lists of": plain["longest"],
                "times the bytes": plain["proof_bytes"] / compact["proof_bytes"],
                "times the verifying": plain["verify_ms"] / compact["verify_ms"],
                "beats a cold proof above (Mbit/s)": extra_bits / saved_ms / 1000,
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="more points, longer lists and more repeats")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write proofs.json and the plots here")
    options = parser.parse_args()
    if options.out:
        try:
            options.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.exit(2, f"cannot make {options.out}: {error.strerror}\n")

    workload = Workload()
    rows = targets(workload, repeats=7 if options.full else 2)
    print_table(rows)
    experiments: dict[str, Sequence[dict[str, Any]]] = {}
    for name, queries in shapes(options.full).items():
        print(f"\n{name.capitalize()}")
        experiments[name] = [
            p for shape in queries for p in compare(workload, shape, 2 if options.full else 1)
        ]
        print_points(experiments[name])
    print("\nWhole lists against compact, 100 results")
    print_points(against_whole_lists(experiments["equal lists"]))

    if options.out:
        report = {"targets": [{**dataclasses.asdict(row), "met": row.met} for row in rows], **experiments}
        (options.out / "proofs.json").write_text(json.dumps(report, indent=1) + "\n")
        draw(experiments, options.out)


if __name__ == "__main__":
    main()
