"""Where a cold compact proof's wall time goes, in MSMs, on one core and on two."""

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from unittest.mock import patch

from authcrawl_server.accumulators.commitments import Commitment, Committer
from authcrawl_server.accumulators.solvers import Congruence, SolverPair
from benchmarks.measure import best_of, format_table, seconds
from benchmarks.proof_workload import Workload

SHAPES = ((2000, 2000), (800, 8000))
REPEATS = 15
# None of these calls another.
STAGES = {
    "polynomials from their roots": (SolverPair, "split"),
    "interpolating v": (Congruence, "solve"),
    "handing coefficients to arkworks": (Committer, "start"),
    "waiting for commitments": (Commitment, "point"),
}
TOTAL = "the whole proof"


def stage_seconds(prove: Callable[[], bytes]) -> dict[str, float]:
    spent: Counter[str] = Counter()

    def timed(stage: str, method: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: object) -> object:
            start = time.perf_counter()
            result = method(*arguments)
            spent[stage] += time.perf_counter() - start
            return result

        return call

    with ExitStack() as patches:
        for stage, (owner, name) in STAGES.items():
            patches.enter_context(patch.object(owner, name, timed(stage, getattr(owner, name))))
        total = seconds(prove)
    return {**spent, "other arithmetic": total - spent.total(), TOTAL: total}


def profile(sizes: tuple[int, int], threads: int) -> dict[str, float]:
    workload = Workload(threads)
    prove, msm = workload.cold_proof("compact", workload.query(sizes, 100)), workload.one_msm(sizes[-1])
    rounds = [(seconds(msm), stage_seconds(prove)) for _ in range(REPEATS)]
    unit = min(msm_seconds for msm_seconds, _ in rounds)
    best = min((stages for _, stages in rounds), key=lambda stages: stages[TOTAL])
    return {stage: spent / unit for stage, spent in best.items()}


def two_at_once() -> float:
    """1 on two whole cores, and 2 on one."""
    msm = Workload().one_msm(2000)
    with ThreadPoolExecutor(2) as threads:
        one, two = best_of(REPEATS, msm, lambda: list(threads.map(lambda _: msm(), range(2))))
    return two / one


def main() -> None:
    columns = {
        f"{sizes[0]:,} x {sizes[1]:,}, {cores}": profile(sizes, threads)
        for sizes in SHAPES
        for threads, cores in ((1, "one core"), (2, "two cores"))
    }
    stages = next(iter(columns.values()))
    rows = [[stage, *(f"{column[stage]:.2f}" for column in columns.values())] for stage in stages]
    print(format_table(("MSMs", *columns), rows))
    print(f"\nTwo MSMs at once take {two_at_once():.2f} times as long as one.")


if __name__ == "__main__":
    main()
