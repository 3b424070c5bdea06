"""Verifying 80 results: in process, in pairings, and `authcrawl-verify check` as a whole process."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from py_arkworks_bls12381 import GT, G1Point, G2Point

from authcrawl_verifier import Verifier, check_evidence
from benchmarks.measure import Row, best_of, print_table
from tests.support.collection import seal
from tests.support.commands import BIN, serving

RESULTS = 80
LENGTHS = (200, 4000)


def words_of(page: int) -> str:
    """Both words of each length are on the first 80 pages, and otherwise on even and on odd pages."""
    sides = "ab" if page < RESULTS else "ab"[page % 2]
    return " ".join(f"{side}{length}" for length in LENGTHS if page < 2 * length - RESULTS for side in sides)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        key, saved = folder / "public.key", folder / "evidence.json"
        seal(
            folder,
            {f"docs/page-{n}.html": f"The title of page {n}\n{words_of(n)}" for n in range(2 * LENGTHS[-1])},
        )
        with serving(folder) as url:
            answers = [Verifier(url, key, state=folder).search(f"a{length} b{length}") for length in LENGTHS]
            assert [answer.count for answer in answers] == [RESULTS] * len(LENGTHS)
            checks = [partial(check_evidence, answer.evidence(), answer.key) for answer in answers]
            saved.write_bytes(answers[-1].evidence())
        pairing, short, long = best_of(200, partial(GT.pairing, G1Point(), G2Point()), *checks)

        # As installed, with its bytecode compiled.
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        process = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True, env=environment)
        baseline, check = best_of(
            20,
            partial(process, [sys.executable, "-c", "import httpx"]),
            partial(process, [BIN / "authcrawl-verify", "check", saved, "--key", key]),
        )
    print_table(
        [
            Row("verifying 80 results, from bytes to verdict", 1000 * long, "ms"),
            Row(f"the same in pairings, lists of {LENGTHS[0]:,}", short / pairing, "pairings", at_most=5),
            Row(f"the same in pairings, lists of {LENGTHS[1]:,}", long / pairing, "pairings", at_most=5),
            Row("`authcrawl-verify check`, whole process", 1000 * check, "ms"),
            Row('that, over `python -c "import httpx"`', check / baseline, "times", at_most=2.5),
        ]
    )


if __name__ == "__main__":
    main()
