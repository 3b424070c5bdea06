"""Beginning a question to a server: its checkpoint must continue every checkpoint that the auditor knows."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.notes import Checkpoint, VerifierKey, note_body, read_checkpoint
from authcrawl_verifier.core.accumulators.powers import PowerSupply
from authcrawl_verifier.core.evidence import make_evidence
from authcrawl_verifier.core.inquiry import Inquiry, Live, Memory, Trust
from authcrawl_verifier.core.log import Fork, Freshness, TrustedLog, digests_path
from authcrawl_verifier.core.replies import CHECKPOINT_PATH, Fetch, RecordedReplies, parse_reply, path_for

# By key: the checkpoint that is remembered under it, with its note.
_Known = dict[VerifierKey, tuple[Checkpoint, bytes] | None]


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
        # Most questions meet the checkpoint of the one before: its reply, its log, and its digest's reply.
        self._last_opened: tuple[bytes, TrustedLog, bytes] | None = None

    def begin(self, fetch: Fetch) -> Inquiry:
        while True:
            # 1. Read the known checkpoints first, so that an honest server is never behind them.
            published = self._published()
            known = self._remembered()
            # 2. Check the signature of the server's checkpoint, following any hand-overs (S1, S8, N2).
            replies = RecordedReplies(fetch)
            log = self._open_log(replies)
            # 3. Check that it continues them all (S2), those under the log's other keys too (N3).
            others = {key: self._memory.of(key).remembered() for key in log.chain.keys if key not in known}
            for remembered in filter(None, (known | others).values()):
                self._require_extends(fetch, log, *remembered, "the checkpoint seen before")
            if published:
                own = _open_published(log, published.note)
                self._require_extends(fetch, log, own, published.note, "the crawler's own checkpoint")
            self._require_successors(log, known)
            # 4. Remember it. If another verifier has meanwhile remembered a third, check against that too.
            if all(self._remember(log, known | others)):
                break
        live = Live(Freshness(self._clock(), self._max_age), self._memory)
        inquiry = Inquiry(self._trust, log, replies, self._powers, make_evidence, live)
        if published and published.cached_seconds:
            inquiry.warn("checkpoint_cached", address=published.address, seconds=published.cached_seconds)
        return inquiry

    def _remembered(self) -> _Known:
        """Under the auditor's key, and under each that was seen to succeed it."""
        known: _Known = {}
        key: VerifierKey | None = self._trust.key
        while key and key not in known:
            known[key] = self._memory.of(key).remembered()
            key = self._memory.of(key).successor()
        return known

    def _open_log(self, replies: RecordedReplies) -> TrustedLog:
        head, opened = replies(CHECKPOINT_PATH), self._last_opened
        log = opened[1] if opened and opened[0] == head else TrustedLog(self._trust.key, replies)
        path = digests_path(log.head.size, log.head.size, 1)
        if opened and opened[1] is log:
            replies.replies[path] = opened[2]
        self._last_opened = head, log, replies(path)
        return log

    def _require_successors(self, log: TrustedLog, known: _Known) -> None:
        """N3: a key that has handed the log over may sign nothing later, and no other hand-over."""
        following = dict(pairwise(log.chain.keys))
        for key in log.chain.keys:
            # What was read before the head counts, so that an honest server is never behind it.
            successor = dict(pairwise(known)).get(key) if key in known else self._memory.of(key).successor()
            if successor in (None, following.get(key)):
                continue
            kept = self._memory.keep_fork((self._memory.of(key).remembered() or (None, b""))[1], log.note)
            raise Rejected(
                "fork: this log was handed over to a new key, and the server's log goes on without that "
                f"key, so someone may still be signing with the old one; both checkpoints are kept in {kept}"
            )

    def _remember(self, log: TrustedLog, known: _Known) -> Iterator[bool]:
        """N3: each key keeps the last checkpoint that it signed. Tells of each whether that succeeded."""
        notes = {each.old_key: note for each, note in log.followed.items()} | {log.chain.keys[-1]: log.note}
        for each in log.followed:
            self._memory.of(each.old_key).note_successor(each.new_key)
        olds = {key: each[0] for key, each in known.items() if each}
        for key, note in notes.items():
            yield self._memory.of(key).advance(olds.get(key), read_checkpoint(note_body(note)), note)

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


def _open_published(log: TrustedLog, note: bytes) -> Checkpoint:
    try:
        return log.chain.open(note)
    except Rejected as error:
        raise Rejected(f"from the crawler's own channel: {error}") from None
