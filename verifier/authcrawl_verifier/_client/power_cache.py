"""The powers that the `paper` scheme needs: from memory, else the state folder, else the server."""

import threading
from collections.abc import Callable
from contextlib import suppress

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.encoding import G1_BYTES
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.wire import BATCH_POWERS
from authcrawl_verifier._checks.powers import CheckedPowers
from authcrawl_verifier._client.replies import parse_reply, path_for
from authcrawl_verifier._client.state import State


class PowerCache:
    def __init__(self, curve: Curve, state: State, fetch: Callable[[str], bytes]) -> None:
        self._curve = curve
        self._state = state
        self._fetch = fetch
        self._checked: dict[bytes, CheckedPowers] = {}
        self._lock = threading.Lock()

    def __call__(self, public_point: bytes, count: int) -> CheckedPowers:
        with self._lock:
            if public_point not in self._checked:
                self._checked[public_point] = CheckedPowers(self._curve, public_point)
            powers = self._checked[public_point]
            if len(powers) < count:
                with suppress(Rejected):
                    saved = self._state.cached_powers(public_point)
                    powers.extend(saved[len(powers) * G1_BYTES : count * G1_BYTES])
            if len(powers) < count:
                self._download(powers, count)
                self._state.cache_powers(
                    public_point, b"".join(map(self._curve.g1.encode, powers.first(count)))
                )
            return powers

    def _download(self, powers: CheckedPowers, count: int) -> None:
        for start in range(len(powers), count, BATCH_POWERS):
            size = min(BATCH_POWERS, count - start)
            reply = parse_reply(self._fetch(path_for("powers", first=start, count=size)))
            powers.extend(reply.binary("powers", size * G1_BYTES))
