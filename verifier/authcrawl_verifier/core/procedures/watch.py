"""Did a site keep a policy's rules, in every snapshot since the last look?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from authcrawl_protocol.errors import NoAnswer
from authcrawl_protocol.query import parse_query
from authcrawl_verifier.core.advice import WARNING_CODES
from authcrawl_verifier.core.breaches import PAGES_QUOTED, Fault, Keep, check_each, titles_of
from authcrawl_verifier.core.inquiry import Begin, Inquiry
from authcrawl_verifier.core.issuer import Issuer
from authcrawl_verifier.core.log import Outdated
from authcrawl_verifier.core.passages import PASSAGES
from authcrawl_verifier.core.procedures.diff import diff
from authcrawl_verifier.core.procedures.page import compare
from authcrawl_verifier.core.procedures.search import search
from authcrawl_verifier.core.procedures.snapshots import coverage
from authcrawl_verifier.core.procedures.watch_pictures import PictureCheck
from authcrawl_verifier.core.query_warnings import about_query, about_spelling
from authcrawl_verifier.core.questions import (
    BE_EMPTY,
    MATCH,
    NOT_CHANGE,
    CoverageQuestion,
    CoverageRule,
    Dated,
    QueryRule,
    SearchQuestion,
    WatchPolicy,
)
from authcrawl_verifier.core.verdicts import (
    Comparison,
    CoverageAnswer,
    Finding,
    Hit,
    Listing,
    SearchAnswer,
    WatchVerdict,
    is_old_copy,
)
from authcrawl_verifier.core.warnings import DOUBT_CODES
from authcrawl_verifier.vocabulary import (
    OUTCOME_LABELS,
    CodedWarning,
    name_snapshots,
    warning,
)


def watch(
    begin: Begin, policy: WatchPolicy, scheme: str, checked: Sequence[int], keep: Keep, notifies: bool
) -> WatchVerdict:
    """`checked` has the numbers of snapshots up to which earlier looks have checked this policy."""
    # 1. Check the newest snapshot, with its attestations. A stopped crawl must not hide what it last held.
    inquiry, outdated = begin(), None
    try:
        newest = coverage(lambda: inquiry, CoverageQuestion())
    except Outdated as error:
        outdated = error
        newest = coverage(lambda: inquiry, CoverageQuestion(snapshot=inquiry.log.head.size))
    # 2. Take every snapshot since the last look, or a breach could come and go between two looks.
    last = newest.snapshot.number
    baseline = max((number for number in checked if number < last), default=max(1, last - 1))
    numbers = range(min(baseline + 1, last), last + 1)

    # 3. Check each rule in each of them. The newest commits to the others, so only it needs attestations.
    def begin_earlier() -> Inquiry:
        return begin().without_attestations()

    findings = [
        _QueryCheck(begin_earlier, rule, scheme, baseline).run(numbers, keep) for rule in policy.rules
    ]
    if limits := policy.coverage:

        def check_coverage(number: int) -> Fault | None:
            answer = newest if number == last else coverage(begin_earlier, CoverageQuestion(snapshot=number))
            faults = "; ".join(_coverage_faults(limits, answer))
            return Fault(faults, (answer,)) if faults else None

        findings.append(check_each("coverage", numbers, check_coverage, keep))
    # 4. Warn.
    warnings = [warning("watch_outdated", reason=outdated)] if outdated else []
    for finding in findings:
        warnings += [CodedWarning(code, f"{finding.name}: {text}") for code, text in finding.warnings]
    warnings += newest._warnings
    if notifies and not (newest.snapshot.expires or (inquiry.live and inquiry.live.freshness.max_age)):
        warnings.append(warning("watch_no_expiry"))
    return WatchVerdict(newest, baseline, tuple(findings), outdated, tuple(warnings), _issuer=Issuer.CORE)


class _QueryCheck:
    def __init__(self, begin: Begin, rule: QueryRule, scheme: str, baseline: int) -> None:
        self._begin = begin
        self._rule = rule
        self._compared_with = baseline if rule.since is None else rule.since
        self._scheme = scheme
        self._search = cache(self._search_in)
        self._advice: list[CodedWarning] = []
        self._has_matched = False
        self._doubted: dict[str, list[int]] = defaultdict(list)  # the snapshots for each code of a warning

    def _search_in(self, number: int) -> SearchAnswer:
        """A query that cannot match guards nothing. The newest snapshot, which comes first, shows that."""
        question = SearchQuestion(self._rule.query, self._scheme, snapshot=number)
        advises = self._search.cache_info().currsize == 0
        answer = search(lambda: replace(self._begin(), advises=advises), question, Listing())
        self._advice += (each for each in answer._warnings if each.code in (*WARNING_CODES, *DOUBT_CODES))
        return answer

    def run(self, numbers: range, keep: Keep) -> Finding:
        rule = self._rule
        # A `since` that is still to come must fail, and not leave the rule with nothing to check.
        first = min(rule.since or 0, numbers[-1])
        due = [each for each in numbers if each >= first]
        finding = check_each(rule.name, due, self._check, keep)
        understood = parse_query(rule.query).understood
        doubts = [*about_spelling(rule.query, understood), *self._advice]
        if rule.must == NOT_CHANGE and not (self._has_matched or finding.failures):
            doubts.append(warning("watch_guards_nothing"))
        doubts += (warning(code, snapshots=name_snapshots(each)) for code, each in self._doubted.items())
        warnings = dict.fromkeys([*about_query(rule.query, understood), *doubts])
        finding = replace(finding, warnings=tuple(warnings), doubts=tuple(doubts))
        if rule.must == NOT_CHANGE and (rule.pictures or not rule.ignore_edits):
            return PictureCheck(self._begin, rule, self._search, self._compared_with).add_to(
                finding, due, keep
            )
        return finding

    def _ask(self, number: int) -> SearchAnswer:
        answer = self._search(number)
        self._has_matched |= answer.count > 0
        return answer

    def _check(self, number: int) -> Fault | None:
        answer = self._ask(number)
        if self._rule.must == BE_EMPTY:
            quote = partial(_with_passages, answer, PAGES_QUOTED)
            return (
                Fault("it has results", (answer,), titles_of(answer.results), (), quote)
                if answer.count
                else None
            )
        if self._rule.must == MATCH:
            return self._unmatched(answer)
        return self._changed(self._ask(self._compared_with), answer)

    def _unmatched(self, answer: SearchAnswer) -> Fault | None:
        current = {hit.url for hit in answer.results if not is_old_copy(hit)}
        if missing := sorted(set(self._rule.urls) - current):
            words = "pages that must match do not, or only as old copies"
            return Fault(words, (answer,), dict.fromkeys(missing, ""))
        if not current:
            return Fault("only old copies match" if answer.count else "nothing matches", (answer,))
        try:
            if not self._is_plainly_said(answer):
                self._doubted["watch_match_in_doubt"].append(answer.snapshot.number)
        except NoAnswer:
            self._doubted["watch_match_unread"].append(answer.snapshot.number)
        return None

    def _is_plainly_said(self, answer: SearchAnswer) -> bool:
        """A promise that was struck out or hidden still matches. The first few pages usually settle it."""
        for limit in (PAGES_QUOTED, answer.count if self._rule.urls else PASSAGES):
            hits = _with_passages(answer, limit).values()
            plain = {hit.url for hit in hits if not is_old_copy(hit) and hit.doubts == ()}
            if plain and plain.issuperset(self._rule.urls):
                return True
        return False

    def _compared(self, urls: Sequence[str], start: Dated, end: Dated) -> dict[str, Comparison]:
        found = {url: compare(self._begin, url, start, end) for url in urls[:PAGES_QUOTED]}
        # Where a page is missing, the answer may be for its address without stripped parameters.
        return {url: each for url, each in found.items() if each.before.url == each.after.url == url}

    def _changed(self, before: SearchAnswer, answer: SearchAnswer) -> Fault | None:
        old, new = (
            {hit.url: "" if self._rule.ignore_edits else hit.version for hit in each.results}
            for each in (before, answer)
        )
        changed = {url for url, _ in old.items() ^ new.items()}
        start, end = (Dated(snapshot=each.snapshot.number) for each in (before, answer))
        if changed and before.snapshot.filter != answer.snapshot.filter:
            changed -= {change.url for change in diff(self._begin, start, end, with_texts=False).reread}
        if changed:
            return Fault(
                f"the results are not those of snapshot {before.snapshot.number}",
                (before, answer),
                titles_of(hit for hit in (*before.results, *answer.results) if hit.url in changed),
                tuple(new.get(url, "gone") for url in sorted(changed)),
                partial(self._compared, sorted(changed), start, end),
            )
        # Stale counts as changed: a site could shut the crawler out of a page, and then edit it.
        if stale := titles_of(hit for hit in answer.results if hit.stale_since):
            return Fault("results could not be fetched, and may have changed", (answer,), stale)
        return None


def _with_passages(answer: SearchAnswer, limit: int) -> dict[str, Hit]:
    return {hit.url: hit for hit in answer._relisted(Listing(limit=limit, snippets=True)).results}


def _coverage_faults(rule: CoverageRule, answer: CoverageAnswer) -> Iterator[str]:
    snapshot = answer.snapshot
    if rule.whole_site and snapshot.coverage.last_full != snapshot.number:
        yield "this snapshot did not visit the whole site"
    if snapshot.pages < rule.min_pages:
        yield f"{snapshot.pages:,} pages are searchable, under the minimum of {rule.min_pages:,}"
    for outcome, limit in rule.at_most.items():
        if (count := snapshot.coverage.outcomes.get(outcome, 0)) > limit:
            yield f"{count:,} {OUTCOME_LABELS[outcome]}, over the limit of {limit:,}"
