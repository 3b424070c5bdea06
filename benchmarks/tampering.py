"""Change every byte of each stored evidence file in turn. It must be rejected, or verify as before."""

import argparse
import random
from collections import Counter

from authcrawl_verifier import Rejected, check_evidence
from benchmarks.measure import Row, print_table
from tests.support.fuzz_targets import FIXTURES, KEY


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=1, help="other values to try for each byte, up to 255")
    values, chance, outcomes = parser.parse_args().values, random.Random(1), Counter()
    for file in sorted((FIXTURES / "evidence").iterdir()):
        evidence = file.read_bytes()
        honest = check_evidence(evidence, KEY.encode())
        # Other ASCII first, since a byte above it mostly fails as UTF-8 before any other check.
        for position, byte in enumerate(evidence):
            for mask in (chance.sample(range(1, 128), 127) + list(range(128, 256)))[:values]:
                try:
                    answer = check_evidence(
                        evidence[:position] + bytes([byte ^ mask]) + evidence[position + 1 :], KEY.encode()
                    )
                except Rejected:
                    outcomes["rejected"] += 1
                else:
                    outcomes["same" if answer == honest else "different"] += 1
    print_table(
        [
            Row("rejected", outcomes["rejected"]),
            Row("verified as the same answer", outcomes["same"]),
            Row("verified as another answer", outcomes["different"], at_most=0),
        ]
    )


if __name__ == "__main__":
    main()
