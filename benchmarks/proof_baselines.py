"""What the two schemes are measured against: the paper's own method, and sending whole lists."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

from authcrawl_protocol.encoding import SCALAR_BYTES, encode_scalar, pack, split, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_server.accumulators.commitments import Committer
from authcrawl_server.accumulators.polynomials import set_polynomial
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.prover import default_threads
from benchmarks.proof_workload import Query


def prove_with_euclid(powers: Powers, query: Query) -> bytes:
    """A two-term `paper` proof, with the same threaded commitments but cofactors from FLINT's xgcd."""
    result = set(query.statement.result)
    first, second = (
        set_polynomial([x for x in pages if x not in result]) for pages in query.elements.values()
    )
    with ThreadPoolExecutor(default_threads()) as pool:
        committer = Committer(powers, pool, default_threads())
        witnesses = [committer.start(first, group=2), committer.start(second, group=2)]
        witnesses += [committer.start(cofactor) for cofactor in first.xgcd(second)[1:]]
        coefficients = set_polynomial(query.statement.result).coeffs()
        return b"".join([*(encode_scalar(int(c)) for c in coefficients), *(w.encode() for w in witnesses)])


class WholeLists:
    """The crawler signs a hash of each list. The server sends all that the result leaves out of each."""

    def __init__(self, query: Query) -> None:
        self._result = set(map(encode_scalar, query.statement.result))
        self._lists = [sorted(map(encode_scalar, pages)) for pages in query.elements.values()]
        self._signed = [hashlib.sha256(b"".join(pages)).digest() for pages in self._lists]

    def prove(self) -> bytes:
        return pack(b"".join([page for page in pages if page not in self._result]) for pages in self._lists)

    def check(self, proof: bytes) -> None:
        rests = [split(rest, SCALAR_BYTES, "a list") for rest in unpack(proof, "the proof")]
        hashes = [hashlib.sha256(b"".join(sorted([*rest, *self._result]))).digest() for rest in rests]
        if hashes != self._signed or set(rests[0]).intersection(*rests[1:]):
            raise Rejected("the lists do not give this result")
