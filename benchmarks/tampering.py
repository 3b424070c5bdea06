"""Change each byte of each kind of evidence in turn. It must never verify as another answer."""

import argparse
import json
import random
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from authcrawl_verifier import check_evidence
from benchmarks.measure import Row, print_table
from tests.support.altering import DIFFERENT, LESS, OTHER_QUESTION, REJECTED, SAME, outcome_of
from tests.support.fuzz_targets import FIXTURES, KEY

VECTORS = FIXTURES.parent.parent / "vectors" / "v2"


def honest_files() -> Iterator[tuple[Path, dict[str, object]]]:
    """Release 1's evidence and the valid test vectors, each with what its reader brings."""
    for file in sorted((FIXTURES / "evidence").iterdir()):
        yield file, {"key": KEY.encode()}
    index = json.loads((VECTORS / "index.json").read_text())
    for vector in index["vectors"]:
        if vector["valid"]:
            witnesses = {name: vector[name] for name in ("witnesses", "quorum") if name in vector}
            yield VECTORS / vector["file"], {"key": index["key"], **witnesses}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=1, help="other values to try for each byte, up to 255")
    parser.add_argument("--step", type=int, default=10, help="after the question, change every so many bytes")
    options, chance, outcomes = parser.parse_args(), random.Random(1), Counter()
    files = list(honest_files())
    for file, trust in files:
        evidence = file.read_bytes()
        honest, replies = check_evidence(evidence, **trust), evidence.index(b'"replies"')
        for position in [*range(replies), *range(replies, len(evidence), options.step)]:
            # Other ASCII first, since a byte above it mostly fails as UTF-8 before any other check.
            for mask in [*chance.sample(range(1, 128), 127), *range(128, 256)][: options.values]:
                outcomes[outcome_of(evidence, honest, position, mask, **trust)] += 1
    print_table(
        [
            Row("files", len(files)),
            *(Row(name, outcomes[name]) for name in (REJECTED, SAME, LESS, OTHER_QUESTION)),
            Row(DIFFERENT, outcomes[DIFFERENT], at_most=0),
        ]
    )


if __name__ == "__main__":
    main()
