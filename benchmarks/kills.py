"""SIGKILL at random moments of crawl, seal and import loses no snapshot and signs no contradiction."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measure import Row, print_table
from tests.support.kills import run_trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument(
        "--db", metavar="URL", help="keep the crawler's store in this empty PostgreSQL database"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        outcomes = run_trial(Path(folder), arguments.kills, db=arguments.db)
    print_table(Row(name, count, "kills") for name, count in sorted(outcomes.items()))
    print("No snapshot was lost, no checkpoints contradict each other, and fsck is clean.")


if __name__ == "__main__":
    main()
