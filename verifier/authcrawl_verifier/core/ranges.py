"""Which page versions match a query in each snapshot of a range."""

import re
from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus
from itertools import groupby

from authcrawl_protocol.errors import Declined, NoAnswer, UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query
from authcrawl_protocol.wire import MAX_RANGE
from authcrawl_verifier.core import schemes
from authcrawl_verifier.core.amendments import check_results, postings_route
from authcrawl_verifier.core.contents import Contents
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.log import TrustedDigest
from authcrawl_verifier.core.postings.ranges import VersionMatch, check_range
from authcrawl_verifier.core.replies import is_unserved, parse_reply, path_for

_Run = Sequence[TrustedDigest]
# By term root: the proved leaves of the query's terms, or None where they are not known.
_Leaves = Mapping[bytes, Sequence[bytes | None] | None]


class RangeSearch:
    """H2: every snapshot of the range is settled, by its postings or else by its accumulators."""

    def __init__(self, inquiry: Inquiry, query: Query, snapshots: _Run) -> None:
        self._inquiry = inquiry
        self._query = query
        self._unsettled = {trusted.digest.number: trusted for trusted in snapshots}
        self.contents = Contents(inquiry, snapshots[-1].digest.number)
        self.matches: list[VersionMatch] = []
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
        schemes.warn_of_secret(
            inquiry, [each.digest for each in self._unsettled.values()], snapshots[-1].digest
        )
        spans = ((match.element, range(match.first, match.last + 1)) for match in self.matches)
        check_results(inquiry, self.contents, query, spans)

    def _runs_with_postings(self) -> Iterator[_Run]:
        if self._inquiry.saved_paths is not None:
            yield from self._saved_runs(self._inquiry.saved_paths)
            return
        for has_postings, group in groupby(
            self._unsettled.values(), lambda each: bool(each.digest.postings_root)
        ):
            run = list(group) if has_postings else []
            yield from (run[start : start + MAX_RANGE] for start in range(0, len(run), MAX_RANGE))

    def _saved_runs(self, paths: Sequence[str]) -> Iterator[_Run]:
        """The ranges that the evidence's writer chose."""
        for path in paths:
            if ends := re.match(
                r"/v1/(?:amended/[0-9]+/)?snapshots/([0-9]{1,9})/postings/([0-9]{1,9})\?", path
            ):
                first, last = map(int, ends.groups())
                run = [each for number, each in self._unsettled.items() if first <= number <= last]
                if run and path == self._path(run) and all(each.digest.postings_root for each in run):
                    yield run

    def _path(self, run: _Run) -> str:
        numbers = range(run[0].digest.number, run[-1].digest.number + 1)
        return path_for(f"{postings_route(self._inquiry, numbers)}/{numbers[-1]}", q=self._query.text)

    def _by_postings(self, run: _Run) -> None:
        try:
            raw = self._inquiry.fetch(self._path(run))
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
        erasures = self._inquiry.erasures(run[0].digest.number)
        found = check_range([trusted.digest for trusted in run], self._query, reply, erasures)
        self.matches += found.matches
        self.contents.known_records |= found.records
        self.proof_bytes += schemes.proof_bytes(raw, reply, found.records.values())
        for trusted in run:
            self._unsettled.pop(trusted.digest.number, None)

    def _by_accumulators(self, snapshots: _Run) -> None:
        if any(trusted.digest.postings_root for trusted in snapshots):
            self._inquiry.warn("postings_missing_in_range")
        # Each root is asked about in the first snapshot that has it.
        by_root = {trusted.digest.term_root: trusted.digest for trusted in reversed(snapshots)}
        leaves = {
            root: schemes.term_leaves(self._inquiry, digest, self._query) for root, digest in by_root.items()
        }
        runs: list[list[TrustedDigest]] = []
        for snapshot in snapshots:
            if not (runs and _has_same_results(runs[-1][-1].digest, snapshot.digest, leaves, self._inquiry)):
                runs.append([])
            runs[-1].append(snapshot)
        for run in runs:
            found = schemes.by_accumulators(self._inquiry, run[0], self._query, "compact", self.contents)
            first, last = run[0].digest.number, run[-1].digest.number
            self.matches += [VersionMatch(element, first, last) for element, _ in found.window(0, None)]
            self.proof_bytes += found.proof_bytes


def _has_same_results(old: Digest, new: Digest, leaves: _Leaves, inquiry: Inquiry) -> bool:
    """H3, X5: whether the search that settles a snapshot settles the next one too."""
    known = leaves[old.term_root]
    same_lists = old.term_root == new.term_root or (known is not None and known == leaves[new.term_root])
    was, now = map(inquiry.erasures(old.number).versions_in, (old.number, new.number))
    return same_lists and (old.number + 1, old.public_point, was) == (new.number, new.public_point, now)
