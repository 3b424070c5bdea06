"""Which page versions match a query in each snapshot of a range."""

import re
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from itertools import groupby

from authcrawl_protocol.errors import Declined, NoAnswer, UsageError
from authcrawl_protocol.query import Query
from authcrawl_protocol.wire import MAX_RANGE
from authcrawl_verifier._checks.periods import runs_with_equal_results
from authcrawl_verifier._checks.postings.ranges import Stay, check_range
from authcrawl_verifier._checks.trust import TrustedDigest
from authcrawl_verifier._client import warnings
from authcrawl_verifier._client.answers import schemes
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.replies import is_unserved, parse_reply, path_for

_Run = Sequence[TrustedDigest]


class RangeSearch:
    """H2: every snapshot of the range is settled, by its postings or else by its accumulators."""

    def __init__(self, exchange: Exchange, query: Query, snapshots: _Run) -> None:
        self._exchange = exchange
        self._query = query
        self._unsettled = {trusted.digest.number: trusted for trusted in snapshots}
        self.contents = schemes.Contents(exchange, snapshots[-1].digest.number)
        self.stays: list[Stay] = []
        self.proof_bytes = 0
        without = [each.digest.number for each in snapshots if not each.digest.postings_root]
        if query.needs_postings and without:
            raise UsageError(
                f"snapshot {without[0]} was made without postings, which prefixes and very many "
                f"alternatives need; start the range after snapshot {without[-1]}"
            )
        for run in list(self._runs_with_postings()):
            self._by_postings(run)
        self._by_accumulators(list(self._unsettled.values()))

    def _runs_with_postings(self) -> Iterator[_Run]:
        if self._exchange.saved_paths is not None:
            yield from self._saved_runs(self._exchange.saved_paths)
            return
        for has_postings, group in groupby(
            self._unsettled.values(), lambda each: bool(each.digest.postings_root)
        ):
            run = list(group) if has_postings else []
            yield from (run[start : start + MAX_RANGE] for start in range(0, len(run), MAX_RANGE))

    def _saved_runs(self, paths: Sequence[str]) -> Iterator[_Run]:
        """The ranges that the evidence's writer chose."""
        for path in paths:
            if ends := re.match(r"/v1/snapshots/([0-9]{1,9})/postings/([0-9]{1,9})\?", path):
                first, last = map(int, ends.groups())
                run = [each for number, each in self._unsettled.items() if first <= number <= last]
                if run and path == self._path(run) and all(each.digest.postings_root for each in run):
                    yield run

    def _path(self, run: _Run) -> str:
        return path_for(
            f"snapshots/{run[0].digest.number}/postings/{run[-1].digest.number}", q=self._query.text
        )

    def _by_postings(self, run: _Run) -> None:
        try:
            raw = self._exchange.fetch(self._path(run))
        except Declined as error:
            if error.status == HTTPStatus.UNPROCESSABLE_ENTITY and len(run) > 1:
                self._by_postings(run[: len(run) // 2])
                self._by_postings(run[len(run) // 2 :])
            elif not is_unserved(error):
                raise
            elif self._query.needs_postings:
                raise NoAnswer(
                    f"this question needs the signed postings, which the server does not give: {error}"
                ) from None
            return
        reply = parse_reply(raw)
        matches = check_range([trusted.digest for trusted in run], self._query, reply)
        self.stays += matches.stays
        self.contents.known_records |= matches.records
        self.proof_bytes += schemes.proof_bytes(raw, reply, matches.records.values())
        for trusted in run:
            self._unsettled.pop(trusted.digest.number, None)

    def _by_accumulators(self, snapshots: _Run) -> None:
        if any(trusted.digest.postings_root for trusted in snapshots):
            self._exchange.notes.append(warnings.NO_POSTINGS_IN_RANGE)
        # Each root is asked about in the first snapshot that has it.
        by_root = {trusted.digest.term_root: trusted.digest for trusted in reversed(snapshots)}
        leaves = {
            root: schemes.term_leaves(self._exchange, digest, self._query) for root, digest in by_root.items()
        }
        for run in runs_with_equal_results(snapshots, leaves):
            matches = schemes.by_accumulators(self._exchange, run[0], self._query, "compact", self.contents)
            first, last = run[0].digest.number, run[-1].digest.number
            self.stays += [Stay(element, first, last) for element, _ in matches.window(0, None)]
            self.proof_bytes += matches.proof_bytes
