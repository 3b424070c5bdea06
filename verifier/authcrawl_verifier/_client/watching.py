"""Holding verified answers against a policy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from authcrawl_verifier._client.policy import BE_EMPTY, NOT_CHANGE, CoverageRule, Policy, Rule
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._errors import VerifierError
from authcrawl_verifier._protocol.coverage_text import OUTCOME_LABELS
from authcrawl_verifier._results import Answer, CoverageAnswer, SearchAnswer


@dataclass(frozen=True)
class Finding:
    name: str
    breach: str = ""
    urls: tuple[str, ...] = ()
    answers: tuple[Answer, ...] = ()  # that show the breach
    failure: VerifierError | None = None  # why the rule could not be checked


def apply_policy(
    verifier: Verifier, policy: Policy, scheme: str, newest: CoverageAnswer, baseline: int
) -> Iterator[Finding]:
    """Rules must hold in every snapshot after `baseline`, or a breach could be undone between two watches."""
    last = newest.snapshot.number
    # The newest checkpoint, whose attestations have been checked, commits to every snapshot before it.
    asker = verifier._without_attestations()
    for rule in policy.rules:

        def ask(number: int, rule: Rule = rule) -> SearchAnswer:
            return asker.search(rule.query, snapshot=number, scheme=scheme)

        # Newest first, so that a breach which still stands is the one reported.
        numbers = range(last, min(baseline, last - 1), -1)
        # A server that fails one rule must not bury the breach of another.
        try:
            before = ask(baseline if rule.since is None else rule.since) if rule.must == NOT_CHANGE else None
            found = (_breach(rule, before, ask(number)) for number in numbers if number >= (rule.since or 0))
            yield next(filter(None, found), Finding(rule.name))
        except VerifierError as error:
            yield Finding(rule.name, failure=error)
    if policy.coverage:
        breach = "; ".join(_coverage_faults(policy.coverage, newest))
        yield Finding("coverage", breach, (), (newest,) if breach else ())


def _breach(rule: Rule, before: SearchAnswer | None, answer: SearchAnswer) -> Finding | None:
    def finding(fault: str, urls: Iterable[str], *earlier: Answer) -> Finding:
        breach = f"in snapshot {answer.snapshot.number}, {fault}"
        return Finding(rule.name, breach, tuple(sorted(set(urls))), (*earlier, answer))

    def versions(of: SearchAnswer) -> set[tuple[str, str]]:
        return {(hit.url, "" if rule.ignore_edits else hit.version) for hit in of.results}

    if rule.must == BE_EMPTY:
        return finding("it has results", (hit.url for hit in answer.results)) if answer.count else None
    if before is None:
        # A stale or archived copy is no sign that the site still says this.
        current = {hit.url for hit in answer.results if not hit.stale_since and hit.source != "archive"}
        if missing := set(rule.urls) - current:
            return finding("pages that must match do not, or only as old copies", missing)
        return (
            None if current else finding("only old copies match" if answer.count else "nothing matches", ())
        )
    if changed := versions(before) ^ versions(answer):
        fault = f"the results are not those of snapshot {before.snapshot.number}"
        return finding(fault, (url for url, _ in changed), before)
    # Or a site could shut the crawler out of a page, and then edit it.
    stale = [hit.url for hit in answer.results if hit.stale_since]
    return finding("results could not be fetched, and may have changed", stale) if stale else None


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
