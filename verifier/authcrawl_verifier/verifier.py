"""The public API. It joins the core's procedures to a source of replies, and decides nothing itself."""

from collections.abc import Callable, Iterable
from copy import copy
from datetime import UTC, datetime, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Self

from authcrawl_common.public_keys import PathOrText
from authcrawl_common.transport import DEFAULT_TIMEOUT_SECONDS, Transport
from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.core import questions
from authcrawl_verifier.core.inquiry import Begin, even_if_outdated
from authcrawl_verifier.core.live import Auditor
from authcrawl_verifier.core.procedures.diff import diff
from authcrawl_verifier.core.procedures.history import history
from authcrawl_verifier.core.procedures.page import page
from authcrawl_verifier.core.procedures.search import search
from authcrawl_verifier.core.procedures.snapshots import coverage, snapshots
from authcrawl_verifier.core.procedures.when import when
from authcrawl_verifier.core.verdicts import (
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    Listing,
    PageAnswer,
    SearchAnswer,
    Snapshot,
    WhenAnswer,
)
from authcrawl_verifier.sources.inputs import Moment, load_trust, range_start, to_choice, to_moment
from authcrawl_verifier.sources.server import BestInOneRequest, PowerCache, read_published
from authcrawl_verifier.sources.state import State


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
        self._transport = Transport(server, timeout) if isinstance(server, str) else server
        self._auditor = Auditor(
            self._trust,
            self._state,
            PowerCache(self._trust.curve, self._state, self._transport.get),
            partial(datetime.now, UTC),
            max_age,
            partial(read_published, checkpoint, timeout),
        )
        self._begin: Begin = partial(self._auditor.begin, self._transport.get)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def _reporting(self, on_reply: Callable[[bytes], None]) -> Self:
        """The same verifier, which also tells of each reply that it gets."""

        def fetch(path: str) -> bytes:
            on_reply(reply := self._transport.get(path))
            return reply

        twin = copy(self)
        twin._begin = partial(self._auditor.begin, fetch)
        return twin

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
        question = questions.SearchQuestion(query, scheme, top, snapshot=snapshot, at=to_moment(at))
        begin = self._begin
        if top and snapshot is None and at is None and not offset:
            begin = partial(self._auditor.begin, BestInOneRequest(self._transport.get, query, top))
        return search(begin, question, Listing(offset, limit, snippets), prefer_postings)

    def page(
        self,
        url: str,
        *,
        snapshot: int | None = None,
        at: Moment | None = None,
        original: bool = False,
        screenshot: bool = False,
        wall: bool = False,
        look: bool = False,
    ) -> PageAnswer:
        """A URL's text or outcome, or the proof that the crawler did not know it."""
        question = questions.PageQuestion(
            url,
            original,
            screenshot,
            wall,
            captured=original,
            strip=True,
            look=look,
            snapshot=snapshot,
            at=to_moment(at),
        )
        return page(self._begin, question)

    def history(self, url: str, *, allow_expired: bool = False) -> HistoryAnswer:
        """A URL's status in every snapshot. With `allow_expired`, too old a newest one only warns."""
        ask = partial(history, question=questions.HistoryQuestion(url, strip=True))
        return even_if_outdated(self._begin, ask) if allow_expired else ask(self._begin)

    def diff(
        self, old: int | Moment | None = None, new: int | Moment | None = None, *, texts: bool = True
    ) -> DiffAnswer:
        """Every URL whose entry differs between two snapshots: by default the newest and the one before."""
        return diff(self._begin, None if old is None else to_choice(old), to_choice(new), texts)

    def when(
        self,
        query: str,
        *,
        first: int | Moment | None = None,
        last: int | Moment | None = None,
        snippets: bool = False,
    ) -> WhenAnswer:
        """Every period in which a page matched, in a range of snapshots or else in the whole log."""
        return when(self._begin, query, range_start(first), to_choice(last), snippets)

    def coverage(self, *, snapshot: int | None = None, at: Moment | None = None) -> CoverageAnswer:
        """Every URL that is not plainly indexed, and why."""
        return coverage(self._begin, questions.CoverageQuestion(snapshot=snapshot, at=to_moment(at)))

    def snapshots(
        self, *, counts: bool = False, first: int | None = None, last: int | None = None
    ) -> list[Snapshot]:
        """The log or a part of it, oldest first. This does not claim that its last snapshot is fresh.

        The last must have the required attestations. With `counts`, each has its `changes`, proved by a
        diff with the one before.
        """
        return list(snapshots(self._begin, counts, first, last).snapshots)
