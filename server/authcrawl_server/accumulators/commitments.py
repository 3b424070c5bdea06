"""KZG commitments, computed on other threads while the caller goes on with its polynomials."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any

from authcrawl_protocol.accumulators.arkworks_curve import to_scalar
from authcrawl_server.accumulators.polynomials import Polynomial
from authcrawl_server.accumulators.powers import POINT_TYPES, GroupNumber, Powers

# Below this many points, handing a share to another thread costs more than it saves.
MIN_SHARE = 32
# arkworks copies its points and expands its scalars. This bounds that to some 20 MB a thread.
MAX_SHARE = 32_768


@dataclass(frozen=True)
class Commitment:
    """A commitment under way."""

    group: GroupNumber
    shares: list[Future[Any]]

    def point(self) -> Any:
        return sum((share.result() for share in self.shares), POINT_TYPES[self.group].identity())

    def encode(self) -> bytes:
        return bytes(self.point().to_compressed_bytes())


@dataclass(frozen=True)
class Committer:
    """arkworks releases the interpreter's lock during a multi-scalar multiplication; FLINT never does."""

    powers: Powers
    pool: Executor
    threads: int

    def start(self, polynomial: Polynomial, group: GroupNumber = 1) -> Commitment:
        coefficients = polynomial.coeffs()
        size = min(MAX_SHARE, max(MIN_SHARE, -(-len(coefficients) // self.threads)))
        multiply: Callable[..., Any] = POINT_TYPES[group].multiexp_unchecked
        shares = []
        for start in range(0, len(coefficients), size):
            scalars = [to_scalar(int(coefficient)) for coefficient in coefficients[start : start + size]]
            points = self.powers.between(group, start, start + len(scalars))
            shares.append(self.pool.submit(multiply, points, scalars))
        return Commitment(group, shares)
