"""What the prover does besides algebra: its cache, its powers and its partner process."""

import random
import subprocess
import sys

import pytest

from authcrawl_protocol.encoding import ORDER
from authcrawl_server.accumulators import commitments, polynomials, powers
from authcrawl_server.accumulators.polynomials import X, set_polynomial
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.prover import Prover
from authcrawl_server.accumulators.solvers import MIN_SHARED_ELEMENTS, Solver, SolverPair
from authcrawl_server.accumulators.term_lists import COEFFICIENT_BYTES, ENTRY_BYTES, PolynomialCache
from tests.support.accumulators import EXAMPLE, check, claim, load_powers, prove

PAGES = [random.Random(seed).randrange(ORDER) for seed in range(2 * MIN_SHARED_ELEMENTS + 77)]
LARGE = {"a": PAGES[:600], "b": PAGES[:30] + PAGES[500:], "c": PAGES[20:40], "all": PAGES}


class Store:
    def __init__(self):
        self.reads = []

    def load(self, group, start, stop):
        self.reads.append((group, start, stop))
        return load_powers(group, start, stop)


@pytest.mark.parametrize(
    ("scheme", "wanted", "unwanted"),
    [
        ("paper", ["a", "b"], []),
        ("compact", ["c", "all"], []),
        ("compact", ["b", "all"], ["c"]),
        ("compact", ["all"], ["a"]),
        ("compact", ["a", "b"], ["c"]),
    ],
)
def test_large_proofs_are_the_same_on_one_core_or_many_and_cold_or_warm(scheme, wanted, unwanted):
    statement = claim(wanted, unwanted, index=LARGE)
    proof = Prover(Powers(load_powers), cache_bytes=0, threads=1).prove(scheme, statement, LARGE)
    check(scheme, statement, proof)
    prover = Prover(Powers(load_powers), threads=3)
    reordered = {term: pages[::-1] for term, pages in LARGE.items()}
    assert prover.prove(scheme, statement, reordered) == proof
    assert prover.prove(scheme, statement, LARGE) == proof


def test_the_memory_savers_for_very_long_lists_change_no_proof(monkeypatch):
    statement = claim(["a", "b"], index=LARGE)
    expected = prove("compact", statement, LARGE)
    monkeypatch.setattr(polynomials, "MAX_KEPT_SUBTREE", 40)
    monkeypatch.setattr(commitments, "MAX_SHARE", 100)
    monkeypatch.setattr(powers, "POINTS_PER_READ", 70)
    assert Prover(Powers(load_powers), threads=1).prove("compact", statement, LARGE) == expected


def test_powers_are_read_once_and_only_as_far_as_needed():
    store = Store()
    prover = Prover(Powers(store.load))
    assert store.reads == []
    for _ in range(2):
        prover.prove("compact", claim(["memory"]), EXAMPLE)
    assert store.reads == [(1, 0, 1), (1, 1, 3)]
    prover.prove("paper", claim(["memory"]), EXAMPLE)
    assert store.reads[2:] == [(2, 0, 1)]


def test_a_store_with_too_few_powers_is_named():
    prover = Prover(Powers(lambda group, start, stop: load_powers(group, start, min(stop, 2))))
    with pytest.raises(ValueError, match="lacks some of the G1 powers"):
        prover.prove("compact", claim(["disk"]), EXAMPLE)


def test_the_paper_prover_refuses_unwanted_terms():
    with pytest.raises(ValueError, match="cannot prove"):
        prove("paper", claim(["disk"], ["ram"]))


@pytest.mark.parametrize("result", [[1, 4, 7, 9], [1, 4, 9], [1]])
def test_a_false_statement_does_not_spoil_later_proofs(result):
    prover = Prover(Powers(load_powers))
    prover.prove("compact", claim(["memory", "disk"], result=result), EXAMPLE)
    statement = claim(["memory", "disk"])
    check("compact", statement, prover.prove("compact", statement, EXAMPLE))


def test_the_cache_drops_the_least_recently_used_and_skips_what_cannot_fit():
    cache = PolynomialCache(2 * (ENTRY_BYTES + 2 * COEFFICIENT_BYTES))
    built = []
    for key in "abacabLab":
        polynomial = X**100 if key == "L" else X + ord(key)
        assert (
            cache.get(key.encode(), lambda key=key, made=polynomial: built.append(key) or made) == polynomial
        )
    assert "".join(built) == "abcbL"


@pytest.fixture
def partners(monkeypatch):
    """Every partner process that starts."""
    started = []

    class Recorded(subprocess.Popen):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return started


def test_one_partner_starts_for_large_sets_only_and_ends_with_its_owner(partners):
    SolverPair(parallel=False).set_polynomial(PAGES)
    shared = SolverPair(parallel=True)
    shared.set_polynomial(PAGES[: MIN_SHARED_ELEMENTS - 1])
    assert partners == []
    assert shared.set_polynomial(PAGES) == shared.set_polynomial(PAGES) == set_polynomial(PAGES)
    del shared
    assert [partner.returncode is None for partner in partners] == [False]


def test_a_partner_that_dies_is_replaced(partners):
    shared = SolverPair(parallel=True)
    shared.split(Solver.build_tree, PAGES)
    partners[0].kill()
    partners[0].wait()
    with pytest.raises(RuntimeError, match="partner process ended"):
        shared.run(Solver.solve, len(PAGES), (X, X, X), (X, X, X))
    assert shared.set_polynomial(PAGES) == set_polynomial(PAGES)


def test_a_reply_to_a_failed_step_is_never_taken_for_the_next():
    shared = SolverPair(parallel=True)
    with pytest.raises(TypeError):
        shared.run(Solver.product, len(PAGES), None, [1])
    assert shared.set_polynomial(PAGES) == set_polynomial(PAGES)


def test_the_partner_leaves_quietly_when_the_prover_is_killed():
    program = """
import os
from authcrawl_server.accumulators.solvers import SolverPair
solvers = SolverPair(parallel=True)
print(solvers.set_polynomial(range(1000)).degree(), flush=True)
os._exit(0)
"""
    # The partner shares this standard error, so reading it to its end waits for the partner too.
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("1000\n", "")
