"""A flipped bit in the store is never signed or published, and after a repair the crawl goes on."""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from benchmarks.measure import Row, print_table
from tests.support.bit_flips import flip_bench


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flips", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--in-file", action="store_true", help="flip bits of SQLite's file, and not of values"
    )
    arguments = parser.parse_args()
    trials, failures = [], 0
    with tempfile.TemporaryDirectory() as folder, flip_bench(Path(folder)) as bench:
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.flips):
            try:
                trials.append(bench.trial(seed, arguments.in_file))
            except Exception:
                failures += 1
                print(f"Seed {seed} failed:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
    counts = Counter(f"{each.place}: {each.run}, {each.repair}" for each in trials)
    totals = Counter(f"all: {outcome}" for each in trials for outcome in (each.run, each.repair))
    rows = [*sorted(counts.items()), *sorted(totals.items()), ("all: failed", failures)]
    print_table(Row(name, count, "flips") for name, count in rows)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
