"""Asking a live server."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from os import PathLike
from pathlib import Path
from typing import Self

from authcrawl_common.files import decode_user_text
from authcrawl_common.public_keys import PathOrText, read_note, tidy_note
from authcrawl_common.transport import DEFAULT_TIMEOUT_SECONDS, Transport, fetch_note
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.log.notes import Checkpoint, open_checkpoint
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_verifier._checks.trust import Fork, Freshness, TrustedLog
from authcrawl_verifier._client import paging, questions, ranges
from authcrawl_verifier._client.answers.diff import answer_diff, count_changes
from authcrawl_verifier._client.answers.history import answer_history
from authcrawl_verifier._client.answers.page import answer_coverage, answer_page
from authcrawl_verifier._client.answers.schemes import check_choice, postings_path
from authcrawl_verifier._client.answers.search import ProvedSearch
from authcrawl_verifier._client.answers.when import answer_when
from authcrawl_verifier._client.evidence import make_evidence
from authcrawl_verifier._client.exchange import Exchange, open_log
from authcrawl_verifier._client.inputs import Moment, load_trust, to_moment
from authcrawl_verifier._client.power_cache import PowerCache
from authcrawl_verifier._client.replies import (
    CHECKPOINT_PATH,
    RecordedReplies,
    if_served,
    parse_reply,
    path_for,
)
from authcrawl_verifier._client.state import State
from authcrawl_verifier._results import (
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
)


class Verifier:
    """Asks an untrusted server, and returns only what verifies under `key`. Threads may share one.

    Every method raises `Rejected`, `NoAnswer` or `UsageError`. Where a method takes `snapshot` and
    `at`, it answers for that number, or for the last snapshot sealed by that date, or else for the
    newest.
    """

    def __init__(
        self,
        server: str | Transport,
        key: PathOrText,
        *,
        state: str | PathLike[str] | None = None,
        max_age: timedelta | None = None,
        checkpoint: PathOrText | None = None,
        cosigners: Iterable[PathOrText] = (),
        tsa_root: PathOrText | None = None,
        backend: str = "arkworks",
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        witnesses: Iterable[PathOrText] = (),
        quorum: int | None = None,
    ) -> None:
        if not 0 < timeout < 10**6:
            raise UsageError("the timeout must be a positive number of seconds")
        self._trust = load_trust(key, backend, cosigners, tsa_root, witnesses, quorum)
        self._state = State(None if state is None else Path(state), self._trust.key)
        self._max_age = max_age
        self._checkpoint = checkpoint
        self._timeout = timeout
        self._transport = Transport(server, timeout) if isinstance(server, str) else server
        # Most questions meet the checkpoint of the one before, and are about its newest snapshot.
        self._open_log = lru_cache(1)(partial(open_log, self._trust.key))
        self._newest_digest: dict[Checkpoint, bytes] = {}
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
        at: Moment | None = None,
        scheme: str = "auto",
        top: int | None = None,
        offset: int = 0,
        limit: int | None = None,
        snippets: bool = False,
        prefer_postings: bool = False,
    ) -> SearchAnswer:
        """The pages that match, or the `top` best. An `offset` stays on the first page's snapshot."""
        check_choice(parse_query(query), scheme, top)
        if offset < 0 or (limit or 0) < 0:
            raise UsageError("the offset and the limit cannot be negative")
        question = questions.SearchQuestion(query, scheme, top, snapshot=snapshot, at=to_moment(at))
        is_of_newest = snapshot is None and at is None and not offset
        exchange = self._exchange((query, top) if top and is_of_newest else None)
        if offset:
            question = paging.as_first_page(self._state, question, exchange)
        answer = ProvedSearch(exchange, question, prefer_postings).page(
            offset, limit, snippets, self._state.pin_order
        )
        if limit is not None and not offset:
            paging.note_first_page(self._state, question, answer)
        return answer

    def page(
        self,
        url: str,
        *,
        snapshot: int | None = None,
        at: Moment | None = None,
        original: bool = False,
        screenshot: bool = False,
        wall: bool = False,
    ) -> PageAnswer:
        """A URL's text or outcome, or the proof that the crawler did not know it."""
        question = questions.PageQuestion(
            canonical_url(url),
            original,
            screenshot,
            wall,
            captured=original,
            strip=True,
            snapshot=snapshot,
            at=to_moment(at),
        )
        return answer_page(self._exchange(), question)

    def history(self, url: str) -> HistoryAnswer:
        """A URL's status in every snapshot."""
        question = questions.HistoryQuestion(canonical_url(url), strip=True)
        return answer_history(self._exchange(), question)

    def diff(
        self, old: int | Moment | None = None, new: int | Moment | None = None, *, texts: bool = True
    ) -> DiffAnswer:
        """Every URL whose entry differs between two snapshots: by default the newest and the one before."""
        start, end = ranges.dated(old), ranges.dated(new)
        exchange = self._exchange()
        last = ranges.number_of(exchange, end)
        first = max(1, last - 1) if old is None else ranges.number_of(exchange, start)
        return answer_diff(exchange, questions.DiffQuestion(first, last, texts), end)

    def when(
        self, query: str, *, first: int | Moment | None = None, last: int | Moment | None = None
    ) -> WhenAnswer:
        """Every period in which a page matched, in a range of snapshots or else in the whole log."""
        parse_query(query)
        end = ranges.dated(last)
        exchange = self._exchange()
        question = questions.WhenQuestion(
            query, ranges.first_number(exchange, first), ranges.number_of(exchange, end)
        )
        return answer_when(exchange, question, end)

    def coverage(self, *, snapshot: int | None = None, at: Moment | None = None) -> CoverageAnswer:
        """Every URL that is not plainly indexed, and why."""
        question = questions.CoverageQuestion(snapshot=snapshot, at=to_moment(at))
        return answer_coverage(self._exchange(), question)

    def snapshots(
        self, *, counts: bool = False, first: int | None = None, last: int | None = None
    ) -> list[Snapshot]:
        """The log or a part of it, oldest first. This does not claim that its last snapshot is fresh.

        With `counts`, each has its `changes`, proved by a diff with the one before.
        """
        exchange = self._exchange()
        first, last = first or 1, last or exchange.log.head.size
        start = max(1, first - 1 if counts else first)
        digests = {each.digest.number: each.digest for each in exchange.digests(start, last)}
        exchange.require_witnesses(last)
        return [
            Snapshot(
                digest, changes=count_changes(exchange, digests.get(number - 1), digest) if counts else None
            )
            for number, digest in digests.items()
            if number >= first
        ]

    def _search_pages(
        self,
        query: str,
        *,
        snapshot: int | None = None,
        at: Moment | None = None,
        scheme: str = "auto",
        top: int | None = None,
        limit: int | None = None,
        snippets: bool = False,
        prefer_postings: bool = False,
    ) -> Callable[[int], SearchAnswer]:
        """One proved search, from which to show the results at any offset."""
        check_choice(parse_query(query), scheme, top)
        question = questions.SearchQuestion(query, scheme, top, snapshot=snapshot, at=to_moment(at))
        search = ProvedSearch(self._exchange(), question, prefer_postings)
        return lambda offset: search.page(offset, limit, snippets, self._state.pin_order)

    def _checkpoint_of(self, number: int) -> bytes:
        """The signed checkpoint that ends with a snapshot, for its site's owner to cosign."""
        return self._exchange().own_checkpoint(number)[0]

    def _without_attestations(self) -> "Verifier":
        twin = copy(self)
        twin._trust = replace(self._trust, cosigners=(), stamp_roots=(), witnesses=(), quorum=0)
        return twin

    def _newest_number(self) -> int:
        return self._exchange().log.head.size

    def _exchange(self, best: tuple[str, int] | None = None) -> Exchange:
        """`best` is a query and a number of its best results, whose proof the question will need."""
        while True:
            # Both are read before the server's head, so that an honest server is never behind them.
            notes: list[str] = []
            published, remembered = self._published(notes), self._state.remembered()
            head, proof = self._head(best)
            log = self._open_log(head)
            fetch = RecordedReplies(partial(self._get, log))
            fetch.replies[CHECKPOINT_PATH] = head
            if best and proof:
                fetch.replies[postings_path(log.head.size, *best)] = proof
            if remembered:
                self._require_extends(log, *remembered, "the checkpoint seen before")
            if published:
                self._require_extends(log, *published, "the crawler's own checkpoint")
            if self._state.advance(remembered[0] if remembered else None, log.head, log.note):
                freshness = Freshness(datetime.now(UTC), self._max_age)
                return Exchange(self._trust, log, fetch, self._powers, make_evidence, freshness, notes=notes)

    def _head(self, best: tuple[str, int] | None) -> tuple[bytes, bytes | None]:
        """The reply of `checkpoint`, and that of `postings` where one request brings both."""
        reply = best and if_served(partial(self._transport.get, path_for("best", q=best[0], top=best[1])))
        if reply:
            both = parse_reply(reply)
            return encode_json({"checkpoint": both.text("checkpoint")}), both.text("postings").encode()
        return self._transport.get(CHECKPOINT_PATH), None

    def _get(self, log: TrustedLog, path: str) -> bytes:
        size = log.head.size
        if path != path_for(f"log/{size}/digests", first=size, count=1):
            return self._transport.get(path)
        if (reply := self._newest_digest.get(log.head)) is None:
            reply = self._transport.get(path)
            log.accept_digests(parse_reply(reply), size, 1)
            self._newest_digest = {log.head: reply}
        return reply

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

    def _published(self, notes: list[str]) -> tuple[Checkpoint, bytes] | None:
        source = self._checkpoint
        if source is None:
            return None
        if isinstance(source, str) and source.lower().startswith(("http://", "https://")):
            fetched, warning = fetch_note(source, self._timeout)
            notes += filter(None, [warning])
            if fetched is None:
                raise NoAnswer("there is no checkpoint at the URL given for it (HTTP 404)")
            note = tidy_note(decode_user_text(fetched, "the crawler's own checkpoint"))
        else:
            note = read_note(Path(source))
        try:
            return open_checkpoint(note, self._trust.key), note
        except Rejected as error:
            raise Rejected(f"from the crawler's own channel: {error}") from None
