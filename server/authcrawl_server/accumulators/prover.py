"""The server's way in to both schemes."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from authcrawl_protocol.accumulators.statement import Scheme, Statement
from authcrawl_server.accumulators.cache import PolynomialCache
from authcrawl_server.accumulators.commitments import Committer
from authcrawl_server.accumulators.compact import prove_compact
from authcrawl_server.accumulators.lists import Lists
from authcrawl_server.accumulators.paper import prove_paper
from authcrawl_server.accumulators.parallel import SolverPair
from authcrawl_server.accumulators.powers import Powers

# Room for the polynomials of some 600,000 postings.
DEFAULT_CACHE_BYTES = 64 * 2**20
# Polynomial work runs on two cores, and beyond this many threads it is most of a proof's time.
MAX_DEFAULT_THREADS = 8

_PROVERS = {"compact": prove_compact, "paper": prove_paper}


def default_threads() -> int:
    return min(os.cpu_count() or 1, MAX_DEFAULT_THREADS)


class Prover:
    """Proves one conjunction at a time, for any snapshot under one key. `threads=1` keeps to one core."""

    def __init__(
        self, powers: Powers, cache_bytes: int = DEFAULT_CACHE_BYTES, threads: int | None = None
    ) -> None:
        self._powers = powers
        self._cache = PolynomialCache(cache_bytes)
        self._threads = threads or default_threads()
        self._solvers = SolverPair(parallel=self._threads > 1)

    def prove(self, scheme: Scheme, statement: Statement, elements: Mapping[str, Sequence[int]]) -> bytes:
        """`elements` has each term's whole list, in any order. A false statement gets a proof that fails."""
        lists = Lists(statement, elements, self._cache, self._solvers)
        with ThreadPoolExecutor(self._threads, thread_name_prefix="msm") as pool:
            return _PROVERS[scheme](statement, lists, Committer(self._powers, pool, self._threads))
