"""Holding verified answers against a policy."""

from collections.abc import Iterator
from dataclasses import dataclass

from authcrawl_verifier._client.policy import BE_EMPTY, MATCH, CoverageRule, Policy, Rule
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._protocol.coverage_text import OUTCOME_LABELS
from authcrawl_verifier._results import Answer, CoverageAnswer, SearchAnswer


@dataclass(frozen=True)
class Finding:
    name: str
    breach: str = ""  # empty if the rule holds
    urls: tuple[str, ...] = ()
    answers: tuple[Answer, ...] = ()  # that show the breach


def apply_policy(
    verifier: Verifier, policy: Policy, scheme: str, newest: CoverageAnswer, baseline: int
) -> Iterator[Finding]:
    """Every rule is asked of `newest`'s snapshot; `baseline` is the one that the last watch saw."""
    number = newest.snapshot.number
    for rule in policy.rules:
        answer = verifier.search(rule.query, snapshot=number, scheme=scheme)
        if rule.must == BE_EMPTY:
            urls = tuple(hit.url for hit in answer.results)
            yield Finding(rule.name, "it has results", urls, (answer,)) if urls else Finding(rule.name)
        elif rule.must == MATCH:
            yield _must_match(rule, answer)
        else:
            # Without a fixed snapshot, a change that was undone between two watches counts too.
            numbers = range(baseline, number) if rule.since is None else [rule.since]
            earlier = [verifier.search(rule.query, snapshot=each, scheme=scheme) for each in numbers]
            yield _must_not_change(rule, [*earlier, answer])
    if policy.coverage:
        breach = "; ".join(_coverage_faults(policy.coverage, newest))
        yield Finding("coverage", breach, (), (newest,) if breach else ())


def _must_match(rule: Rule, answer: SearchAnswer) -> Finding:
    # A stale page may well be gone: it is no sign that the site still says this.
    current = {hit.url for hit in answer.results if not hit.stale_since}
    if missing := tuple(url for url in rule.urls if url not in current):
        return Finding(rule.name, "pages that must match do not, or are stale", missing, (answer,))
    if not current:
        return Finding(
            rule.name, "only stale pages match" if answer.count else "nothing matches", (), (answer,)
        )
    return Finding(rule.name)


def _must_not_change(rule: Rule, answers: list[SearchAnswer]) -> Finding:
    def results(answer: SearchAnswer) -> set[tuple[str, str]]:
        return {(hit.url, "" if rule.ignore_edits else hit.version) for hit in answer.results}

    first = answers[0]
    for later in answers[1:]:
        if urls := sorted({url for url, _ in results(first) ^ results(later)}):
            breach = (
                f"the results changed between snapshots {first.snapshot.number} and {later.snapshot.number}"
            )
            return Finding(rule.name, breach, tuple(urls), (first, later))
    return Finding(rule.name)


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
