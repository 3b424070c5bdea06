"""A6: did the pictures on the pages of a `not change` rule change, in any snapshot since the last look?"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from authcrawl_protocol.errors import NoAnswer, VerifierError
from authcrawl_verifier.core.breaches import PAGES_QUOTED, Fault, Keep, check_each, titles_of
from authcrawl_verifier.core.guarded_pictures import Guarded, compare_guarded
from authcrawl_verifier.core.inquiry import Begin, even_if_outdated
from authcrawl_verifier.core.procedures.diff import diff
from authcrawl_verifier.core.procedures.history import history
from authcrawl_verifier.core.questions import (
    Dated,
    HistoryQuestion,
    QueryRule,
)
from authcrawl_verifier.core.replies import if_served
from authcrawl_verifier.core.verdicts import (
    Answer,
    AssetChange,
    Finding,
    NotKept,
    PageAssets,
    SearchAnswer,
)
from authcrawl_verifier.vocabulary import (
    CodedWarning,
    first_few,
    name_asset,
    name_snapshots,
    warning,
)


class PictureCheck:
    """It is apart from the check of the texts, so that neither's failure hides the other's breach."""

    def __init__(
        self, begin: Begin, rule: QueryRule, search: Callable[[int], SearchAnswer], start: int
    ) -> None:
        self._begin = begin
        self._rule = rule
        self._search = search
        self._start = start
        self._seen: dict[int, Guarded] = {}  # by snapshot
        self._not_kept: set[int] = set()
        self._withheld: list[int] = []
        self._unshown: list[VerifierError] = []

    def add_to(self, texts: Finding, numbers: Sequence[int], keep: Keep) -> Finding:
        found = check_each(texts.name, (each for each in numbers if each != self._start), self._check, keep)
        # A search that failed for the texts has failed again.
        failures = [each for each in found.failures if str(each) not in map(str, texts.failures)]
        if self._rule.pictures and self._not_kept:
            reason = (
                f"no pictures were kept in {name_snapshots(self._not_kept)}; a crawl with --assets keeps them"
            )
            failures.append(NotKept(f"pictures = true cannot be checked, since {reason}"))
        if self._rule.pictures and self._withheld:
            reason = (
                f"the server does not give the signed lists or captures for {name_snapshots(self._withheld)}"
            )
            failures.append(NoAnswer(f"pictures = true cannot be checked, since {reason}"))
        changed: dict[str, dict[AssetChange, None]] = defaultdict(dict)
        for _, seen in sorted(self._seen.items()):
            for url, changes in seen.changed.items():
                changed[url] |= dict.fromkeys(changes)
        doubts = tuple(self._doubts(each for changes in changed.values() for each in changes))
        return replace(
            texts,
            breaches=tuple(sorted((*texts.breaches, *found.breaches), key=lambda each: each.first)),
            failures=(*texts.failures, *failures, *self._unshown),
            warnings=(*texts.warnings, *dict.fromkeys([*doubts, *self._gaps()])),
            doubts=(*texts.doubts, *doubts),
            pictures=tuple(PageAssets(url, tuple(changed[url])) for url in sorted(changed)),
        )

    def _check(self, number: int) -> Fault | None:
        before, answer = self._search(self._start), self._search(number)
        old, new = before.snapshot._digest, answer.snapshot._digest
        was = {hit.url: hit for hit in before.results}
        hits = [
            (was[hit.url], hit) for hit in sorted(answer.results, key=lambda hit: hit.url) if hit.url in was
        ]
        self._not_kept |= {each.number for each in (old, new) if not each.asset_root}
        if (seen := if_served(partial(compare_guarded, self._begin(), old, new, hits))) is None:  # A7
            self._withheld.append(number)
            return None
        self._seen[number] = seen
        if not (self._rule.pictures and seen.changed):
            return None
        return Fault(
            f"the pictures are not those of snapshot {self._start}",
            (before, *self._showing(seen, number), answer),
            titles_of(hit for _, hit in hits if hit.url in seen.changed),
            tuple(repr([each.hashes for each in changes]) for changes in seen.changed.values()),
            pictures=tuple(PageAssets(*each) for each in seen.changed.items()),
        )

    def _showing(self, seen: Guarded, number: int) -> Iterator[Answer]:
        """The searches show only that the pages match. A breach is reported even without these answers."""
        try:
            yield diff(self._begin, Dated(snapshot=self._start), Dated(snapshot=number), with_texts=True)
            for url in seen.looked_back[:PAGES_QUOTED]:
                yield even_if_outdated(self._begin, partial(history, question=HistoryQuestion(url)))
        except VerifierError as error:
            self._unshown.append(error)

    def _doubts(self, changes: Iterable[AssetChange]) -> Iterator[CodedWarning]:
        if not self._rule.pictures and (where := self._where(lambda seen: seen.changed)):
            names = first_few(dict.fromkeys(name_asset(each.url) for each in changes), PAGES_QUOTED)
            yield warning("watch_pictures_changed", pictures=names, **where)
        if where := self._where(lambda seen: seen.other_bytes):
            yield warning("watch_bytes_changed", **where)
        if where := self._where(lambda seen: seen.restyled):
            yield warning("watch_styles_changed", **where)
        if self._withheld:
            yield warning("assets_missing")
        if any(seen.has_lost_one for seen in self._seen.values()):
            yield from self._gaps()

    def _gaps(self) -> Iterator[CodedWarning]:
        """A quiet watch prints this only when a picture is lost, since a site may refuse one for years."""
        if where := self._where(lambda seen: seen.not_compared):
            yield warning("watch_pictures_not_compared", **where)

    def _where(self, pages_in: Callable[[Guarded], Collection[str]]) -> dict[str, str]:
        found = {number: pages_in(seen) for number, seen in self._seen.items() if pages_in(seen)}
        urls = sorted({url for each in found.values() for url in each})
        return {"snapshots": name_snapshots(found), "pages": first_few(urls, PAGES_QUOTED)} if found else {}
