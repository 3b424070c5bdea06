"""Asking a live server."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Self

from authcrawl_verifier._checks.search import check_scheme
from authcrawl_verifier._checks.trust import Fork, TrustedLog
from authcrawl_verifier._client import questions
from authcrawl_verifier._client.answers import Answerer
from authcrawl_verifier._client.evidence import Transcript, make_evidence
from authcrawl_verifier._client.exchange import (
    CHECKPOINT_PATH,
    Exchange,
    Freshness,
    open_log,
    parse_reply,
    path_for,
)
from authcrawl_verifier._client.files import decode_user_text
from authcrawl_verifier._client.inputs import PathOrText, load_trust, read_note, tidy_note, to_moment
from authcrawl_verifier._client.power_cache import PowerCache
from authcrawl_verifier._client.state import State
from authcrawl_verifier._client.transport import DEFAULT_TIMEOUT_SECONDS, Transport, fetch_checkpoint
from authcrawl_verifier._errors import NoAnswer, Rejected, UsageError
from authcrawl_verifier._protocol.notes import Checkpoint, open_checkpoint
from authcrawl_verifier._protocol.query import parse_query
from authcrawl_verifier._protocol.urls import canonical_url
from authcrawl_verifier._results import (
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    SearchAnswer,
    Snapshot,
)

When = datetime | date | str | None


class Verifier:
    """Asks an untrusted server, and returns only what verifies under `key`. Threads may share one.

    Every method raises `Rejected`, `NoAnswer` or `UsageError`. Where a method takes `snapshot` and
    `at`, it answers for that number, or for the last snapshot sealed by that date, or else for the
    newest.
    """

    def __init__(
        self,
        server: str,
        key: PathOrText,
        *,
        state: str | PathLike[str] | None = None,
        max_age: timedelta | None = None,
        checkpoint: PathOrText | None = None,
        cosigners: Iterable[PathOrText] = (),
        tsa_root: PathOrText | None = None,
        backend: str = "arkworks",
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
    ) -> None:
        if not 0 < timeout < 10**6:
            raise UsageError("the timeout must be a positive number of seconds")
        self._trust = load_trust(key, backend, cosigners, tsa_root)
        self._state = State(None if state is None else Path(state), self._trust.key)
        self._max_age = max_age
        self._checkpoint = checkpoint
        self._timeout = timeout
        self._transport = Transport(server, timeout)
        self._powers = PowerCache(self._trust.curve, self._state, self._transport.get)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def search(
        self,
        query: str,
        *,
        snapshot: int | None = None,
        at: When = None,
        scheme: str = "compact",
        offset: int = 0,
        limit: int | None = None,
        snippets: bool = False,
    ) -> SearchAnswer:
        """The pages that match. For further pages of results, pass the first one's snapshot number."""
        check_scheme(parse_query(query), scheme)
        if offset < 0 or (limit or 0) < 0:
            raise UsageError("the offset and the limit cannot be negative")
        question = questions.Search(query, scheme, snapshot=snapshot, at=to_moment(at))
        return self._answerer(question).search(question, offset, limit, snippets)

    def page(
        self, url: str, *, snapshot: int | None = None, at: When = None, original: bool = False
    ) -> PageAnswer:
        """A URL's text or outcome, or the proof that the crawler did not know it."""
        question = questions.Page(canonical_url(url), original, snapshot=snapshot, at=to_moment(at))
        return self._answerer(question).page(question)

    def history(self, url: str) -> HistoryAnswer:
        """A URL's status in every snapshot."""
        question = questions.History(canonical_url(url))
        return self._answerer(question).history(question)

    def diff(self, old: int, new: int, *, texts: bool = True) -> DiffAnswer:
        """Every URL whose entry differs between two snapshots."""
        question = questions.Diff(old, new, texts)
        return self._answerer(question).diff(question)

    def coverage(self, *, snapshot: int | None = None, at: When = None) -> CoverageAnswer:
        """Every URL that is not plainly indexed, and why."""
        question = questions.Coverage(snapshot=snapshot, at=to_moment(at))
        return self._answerer(question).coverage(question)

    def snapshots(self) -> list[Snapshot]:
        """The log, oldest first. This does not claim that its last snapshot is fresh."""
        exchange = self._exchange()
        return [Snapshot(trusted.digest) for trusted in exchange.digests(1, exchange.log.head.size)]

    def _checkpoint_of(self, number: int) -> bytes:
        """The signed checkpoint that ends with a snapshot, for its site's owner to cosign."""
        return self._exchange().own_checkpoint(number)[0]

    def _answerer(self, question: questions.Question) -> Answerer:
        exchange = self._exchange()
        return Answerer(exchange, lambda: make_evidence(exchange, question), self._state.pin_order)

    def _without_attestations(self) -> "Verifier":
        twin = copy(self)
        twin._trust = replace(self._trust, cosigners=(), stamp_roots=())
        return twin

    def _exchange(self) -> Exchange:
        while True:
            # Both are read before the server's head, so that an honest server is never behind them.
            published, remembered = self._published(), self._state.remembered()
            fetch = Transcript(self._transport.get)
            log = open_log(self._trust.key, fetch(CHECKPOINT_PATH))
            if remembered:
                self._require_extends(log, *remembered, "the checkpoint seen before")
            if published:
                self._require_extends(log, *published, "the crawler's own checkpoint")
            if self._state.advance(remembered[0] if remembered else None, log.head, log.note):
                freshness = Freshness(datetime.now(UTC), self._max_age)
                return Exchange(self._trust, log, fetch, self._powers, freshness)

    def _require_extends(self, log: TrustedLog, known: Checkpoint, note: bytes, known_as: str) -> None:
        proof: list[bytes] = []
        if known.size < log.head.size:
            reply = self._transport.get(path_for(f"log/{log.head.size}/consistency/{known.size}"))
            proof = parse_reply(reply).hashes("consistency")
        try:
            log.check_extends(known, proof, known_as)
        except Fork as fork:
            kept = self._state.keep_fork(note, log.note)
            raise Rejected(f"{fork}; both signed checkpoints are kept in {kept}") from None

    def _published(self) -> tuple[Checkpoint, bytes] | None:
        source = self._checkpoint
        if source is None:
            return None
        if isinstance(source, str) and source.lower().startswith(("http://", "https://")):
            if (fetched := fetch_checkpoint(source, self._timeout)) is None:
                raise NoAnswer("there is no checkpoint at the URL given for it (HTTP 404)")
            note = tidy_note(decode_user_text(fetched, "the crawler's own checkpoint"))
        else:
            note = read_note(Path(source))
        try:
            return open_checkpoint(note, self._trust.key), note
        except Rejected as error:
            raise Rejected(f"from the crawler's own channel: {error}") from None
