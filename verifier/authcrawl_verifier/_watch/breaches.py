"""Finding where a policy's rules were broken, in every snapshot since the last look."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from authcrawl_protocol.errors import VerifierError
from authcrawl_protocol.query import parse_query
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._client.warnings.query import about_query, about_spelling
from authcrawl_verifier._results import Answer, CoverageAnswer, Hit, SearchAnswer
from authcrawl_verifier._watch.policy import BE_EMPTY, MATCH, NOT_CHANGE, CoverageRule, QueryRule, WatchPolicy
from authcrawl_verifier.vocabulary.coverage import OUTCOME_LABELS

# For one rule. One bad snapshot must not hide the others, and a dead server must not cost a timeout for each.
_MAX_FAILURES = 3


@dataclass(frozen=True)
class Breach:
    """One fault, which stood in consecutive snapshots."""

    fault: str
    first: int
    last: int
    titles: Mapping[str, str]  # of the pages at fault, by URL
    answers: tuple[Answer, ...]  # that show it
    versions: tuple[str, ...] = ()  # where an edit is the fault, so that a second edit is a second breach

    @property
    def identity(self) -> tuple[object, ...]:
        return self.fault, tuple(self.titles), self.versions

    def describe(self) -> str:
        span = (
            f"snapshot {self.first}" if self.first == self.last else f"snapshots {self.first} to {self.last}"
        )
        return f"in {span}, {self.fault}"


@dataclass
class Finding:
    """How one rule fared."""

    name: str
    breaches: list[Breach] = field(default_factory=list)  # oldest first
    failures: list[VerifierError] = field(default_factory=list)  # why it could not be checked everywhere
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the warnings that it may guard nothing


def apply_policy(
    verifier: Verifier, policy: WatchPolicy, scheme: str, newest: CoverageAnswer, baseline: int
) -> Iterator[Finding]:
    """Rules must hold in every snapshot after `baseline`, or a breach could be undone between two looks."""
    last = newest.snapshot.number
    numbers = range(min(baseline + 1, last), last + 1)
    # The newest checkpoint, whose attestations have been checked, commits to every snapshot before it.
    asker = verifier._without_attestations()
    for rule in policy.rules:
        yield _QueryCheck(asker, rule, scheme, baseline).run(numbers)
    if coverage := policy.coverage:

        def check(number: int) -> Breach | None:
            answer = newest if number == last else asker.coverage(snapshot=number)
            fault = "; ".join(_coverage_faults(coverage, answer))
            return _breach(fault, answer, ()) if fault else None

        yield _check_each("coverage", numbers, check)


def _check_each(name: str, numbers: Iterable[int], check: Callable[[int], Breach | None]) -> Finding:
    finding = Finding(name)
    # Newest first, so that a breach which still stands is found even if the server then fails.
    for number in sorted(numbers, reverse=True):
        try:
            breach = check(number)
        except VerifierError as error:
            finding.failures.append(error)
            if len(finding.failures) == _MAX_FAILURES:
                break
            continue
        later = finding.breaches[0] if finding.breaches else None
        if breach and later and (later.first, later.identity) == (number + 1, breach.identity):
            finding.breaches[0] = replace(
                breach, last=later.last, answers=(*breach.answers, later.answers[-1])
            )
        elif breach:
            finding.breaches.insert(0, breach)
    return finding


class _QueryCheck:
    def __init__(self, verifier: Verifier, rule: QueryRule, scheme: str, baseline: int) -> None:
        self._verifier = verifier
        self._rule = rule
        self._compared_with = baseline if rule.since is None else rule.since
        self._search = cache(lambda number: verifier.search(rule.query, snapshot=number, scheme=scheme))
        self._has_matched = False

    def run(self, numbers: range) -> Finding:
        rule = self._rule
        # A `since` that is still to come must fail, and not leave the rule with nothing to check.
        first = min(rule.since or 0, numbers[-1])
        finding = _check_each(rule.name, (each for each in numbers if each >= first), self._check)
        understood = parse_query(rule.query).understood
        finding.doubts += about_spelling(rule.query, understood)
        if rule.must == NOT_CHANGE and not (self._has_matched or finding.failures):
            finding.doubts.append("it matches no page, before or now, and so guards nothing; is it mistyped?")
        finding.warnings += dict.fromkeys([*about_query(rule.query, understood), *finding.doubts])
        return finding

    def _ask(self, number: int) -> SearchAnswer:
        answer = self._search(number)
        self._has_matched |= answer.count > 0
        return answer

    def _check(self, number: int) -> Breach | None:
        answer = self._ask(number)
        if self._rule.must == BE_EMPTY:
            return _breach("it has results", answer, answer.results) if answer.count else None
        if self._rule.must == MATCH:
            return self._unmatched(answer)
        return self._changed(self._ask(self._compared_with), answer)

    def _unmatched(self, answer: SearchAnswer) -> Breach | None:
        # A stale or archived copy is no sign that the site still says this.
        current = {hit.url for hit in answer.results if not hit.stale_since and hit.source != "archive"}
        if missing := sorted(set(self._rule.urls) - current):
            breach = _breach("pages that must match do not, or only as old copies", answer, ())
            return replace(breach, titles=dict.fromkeys(missing, ""))
        if current:
            return None
        return _breach("only old copies match" if answer.count else "nothing matches", answer, ())

    def _changed(self, before: SearchAnswer, answer: SearchAnswer) -> Breach | None:
        old, new = (
            {hit.url: "" if self._rule.ignore_edits else hit.version for hit in each.results}
            for each in (before, answer)
        )
        changed = {url for url, _ in old.items() ^ new.items()}
        if changed and before.snapshot.filter != answer.snapshot.filter:
            diff = self._verifier.diff(before.snapshot.number, answer.snapshot.number, texts=False)
            changed -= {change.url for change in diff.reread}
        if changed:
            fault = f"the results are not those of snapshot {before.snapshot.number}"
            hits = [hit for hit in (*before.results, *answer.results) if hit.url in changed]
            versions = tuple(new.get(url, "gone") for url in sorted(changed))
            return replace(_breach(fault, answer, hits), answers=(before, answer), versions=versions)
        # Stale counts as changed: a site could shut the crawler out of a page, and then edit it.
        stale = [hit for hit in answer.results if hit.stale_since]
        return _breach("results could not be fetched, and may have changed", answer, stale) if stale else None


def _breach(fault: str, answer: Answer, hits: Iterable[Hit]) -> Breach:
    number = answer.snapshot.number
    titles = {hit.url: hit.title for hit in sorted(hits, key=lambda hit: hit.url)}
    return Breach(fault, number, number, titles, (answer,))


def _coverage_faults(rule: CoverageRule, answer: CoverageAnswer) -> Iterator[str]:
    snapshot = answer.snapshot
    coverage = snapshot.coverage
    if rule.whole_site and coverage.last_full != snapshot.number:
        yield "this snapshot did not visit the whole site"
    if snapshot.pages < rule.min_pages:
        yield f"{snapshot.pages:,} pages are searchable, under the minimum of {rule.min_pages:,}"
    for outcome, limit in rule.at_most.items():
        if (count := coverage.outcomes.get(outcome, 0)) > limit:
            yield f"{count:,} {OUTCOME_LABELS[outcome]}, over the limit of {limit:,}"
