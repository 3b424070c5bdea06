"""Beginning a question to a server: its checkpoint must continue every checkpoint that the auditor knows."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.notes import Checkpoint, open_checkpoint
from authcrawl_verifier.core.accumulators.powers import PowerSupply
from authcrawl_verifier.core.evidence import make_evidence
from authcrawl_verifier.core.inquiry import Inquiry, Live, Memory, Trust
from authcrawl_verifier.core.log import Fork, Freshness, TrustedLog, open_log
from authcrawl_verifier.core.replies import CHECKPOINT_PATH, Fetch, RecordedReplies, parse_reply, path_for


class Published(NamedTuple):
    """A checkpoint from the crawler's own channel, not yet checked."""

    note: bytes
    address: str = ""
    cached_seconds: int = 0  # its age, if a cache gave it in the crawler's place


class Auditor:
    def __init__(
        self,
        trust: Trust,
        memory: Memory,
        powers: PowerSupply,
        clock: Callable[[], datetime],
        max_age: timedelta | None,
        published: Callable[[], Published | None],
    ) -> None:
        self._trust = trust
        self._memory = memory
        self._powers = powers
        self._clock = clock
        self._max_age = max_age
        self._published = published
        # Most questions meet the checkpoint of the one before, and are about its newest snapshot.
        self._open_log = lru_cache(1)(partial(open_log, trust.key))
        self._newest_digest: dict[Checkpoint, bytes] = {}

    def begin(self, fetch: Fetch) -> Inquiry:
        while True:
            # 1. Read the known checkpoints first, so that an honest server is never behind them.
            published = self._published()
            own = self._open_published(published.note) if published else None
            remembered = self._memory.remembered()
            # 2. Check the signature of the server's checkpoint (S1).
            head = fetch(CHECKPOINT_PATH)
            log = self._open_log(head)
            # 3. Check that it continues both (S2).
            if remembered:
                self._require_extends(fetch, log, *remembered, "the checkpoint seen before")
            if published and own:
                self._require_extends(fetch, log, own, published.note, "the crawler's own checkpoint")
            # 4. Remember it. If another verifier has meanwhile remembered a third, check against that too.
            if self._memory.advance(remembered[0] if remembered else None, log.head, log.note):
                break
        replies = RecordedReplies(partial(self._fetch, fetch, log))
        replies.replies[CHECKPOINT_PATH] = head
        live = Live(Freshness(self._clock(), self._max_age), self._memory)
        inquiry = Inquiry(self._trust, log, replies, self._powers, make_evidence, live)
        if published and published.cached_seconds:
            inquiry.warn("checkpoint_cached", address=published.address, seconds=published.cached_seconds)
        return inquiry

    def _open_published(self, note: bytes) -> Checkpoint:
        try:
            return open_checkpoint(note, self._trust.key)
        except Rejected as error:
            raise Rejected(f"from the crawler's own channel: {error}") from None

    def _require_extends(
        self, fetch: Fetch, log: TrustedLog, known: Checkpoint, note: bytes, known_as: str
    ) -> None:
        proof: list[bytes] = []
        if known.size < log.head.size:
            reply = fetch(path_for(f"log/{log.head.size}/consistency/{known.size}"))
            proof = parse_reply(reply).hashes("consistency")
        try:
            log.check_extends(known, proof, known_as)
        except Fork as fork:
            kept = self._memory.keep_fork(note, log.note)
            raise Rejected(f"{fork}; both signed checkpoints are kept in {kept}") from None

    def _fetch(self, fetch: Fetch, log: TrustedLog, path: str) -> bytes:
        """The newest digest is fetched once for each checkpoint. A wrong one is not kept."""
        size = log.head.size
        if path != path_for(f"log/{size}/digests", first=size, count=1):
            return fetch(path)
        if (reply := self._newest_digest.get(log.head)) is None:
            reply = fetch(path)
            log.accept_digests(parse_reply(reply), size, 1)
            self._newest_digest = {log.head: reply}
        return reply
