"""What a live question fetches beside its plain requests, or in place of them."""

import threading
from contextlib import suppress
from functools import partial
from pathlib import Path

from authcrawl_common.files import decode_user_text
from authcrawl_common.public_keys import PathOrText, read_note, tidy_note
from authcrawl_common.transport import fetch_note
from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.encoding import G1_BYTES
from authcrawl_protocol.errors import NoAnswer, Rejected
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.wire import BATCH_POWERS
from authcrawl_verifier.core.accumulators.powers import CheckedPowers
from authcrawl_verifier.core.live import Published
from authcrawl_verifier.core.replies import CHECKPOINT_PATH, Fetch, if_served, parse_reply, path_for
from authcrawl_verifier.sources.state import State


def read_published(source: PathOrText | None, timeout: float) -> Published | None:
    """The crawler's own checkpoint, from a URL or a file."""
    if source is None:
        return None
    if not (isinstance(source, str) and source.lower().startswith(("http://", "https://"))):
        return Published(read_note(Path(source)))
    body, address, cached_seconds = fetch_note(source, timeout)
    if body is None:
        raise NoAnswer("there is no checkpoint at the URL given for it (HTTP 404)")
    return Published(
        tidy_note(decode_user_text(body, "the crawler's own checkpoint")), address, cached_seconds
    )


class BestInOneRequest:
    """Replies for the best results of the newest snapshot, whose proof comes with the checkpoint."""

    def __init__(self, fetch: Fetch, query: str, top: int) -> None:
        self._fetch = fetch
        self._asked = {"q": query, "top": top}
        self._proof = b""

    def __call__(self, path: str) -> bytes:
        best = path_for("best", **self._asked)
        if path == CHECKPOINT_PATH:
            self._proof = b""
            if reply := if_served(partial(self._fetch, best)):
                both = parse_reply(reply)
                self._proof = both.text("postings").encode()
                return encode_json({"checkpoint": both.text("checkpoint")})
        is_of_proof = path.endswith(f"/postings?{best.partition('?')[2]}")
        return self._proof if self._proof and is_of_proof else self._fetch(path)


class PowerCache:
    """The powers that the `paper` scheme needs: from memory, else the state folder, else the server."""

    def __init__(self, curve: Curve, state: State, fetch: Fetch) -> None:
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
            # An older server has only the route for a log that has had one secret.
            own, only = (
                path_for(route, first=start, count=size)
                for route in (f"powers/{powers.public_point.hex()}", "powers")
            )
            reply = if_served(partial(self._fetch, own)) or self._fetch(only)
            powers.extend(parse_reply(reply).binary("powers", size * G1_BYTES))
