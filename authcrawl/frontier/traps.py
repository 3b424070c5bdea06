"""Budgets for the addresses that a site multiplies: filters, sort orders, calendars and its own tools.

A link on a page that gave new text is always followed. Any other waits here until those are done, and is
then followed while its pattern has a budget left. New text, on a page or just behind it, renews that budget.
"""

from collections import Counter
from collections.abc import Container, Iterator, Set
from dataclasses import dataclass, replace
from enum import IntEnum

from authcrawl.fetching.visits import Visit
from authcrawl.frontier.patterns import Pattern, can_multiply, is_numbered_page, listing_of, pattern_of

# Addresses of one pattern in a row that may give nothing new. A calendar is read over a year each way.
BUDGET = 30

CUT = "a pattern that was cut"
_SEVERAL = ("*",)


class Suspicion(IntEnum):
    """Why a link waits. Of two links to one address, the lesser counts."""

    NOTHING_NEW = 1  # its page gave no new text, or it is a guess
    BEHIND_NOFOLLOW = 2  # its page is marked nofollow, or was itself reached only that way
    NOFOLLOW = 3


@dataclass(frozen=True, slots=True)
class _Lead:
    visit: Visit
    suspicion: Suspicion
    source: str  # the page that links to it
    is_guess: bool  # only click handlers and menus name it
    pattern: Pattern


@dataclass(frozen=True, slots=True)
class _Budget:
    """Identifies a budget."""

    pattern: Pattern
    is_for_tools: bool  # for addresses that only nofollow links lead to, such as a wiki's edit and diff pages

    @property
    def reason(self) -> str:
        why = "only nofollow leads there" if self.is_for_tools else "it gave no more new text"
        return f"{CUT}, {self.pattern}: {why}"


class Traps:
    def __init__(self, follows_all: bool) -> None:
        self._follows_all = follows_all
        self._leads: dict[str, _Lead] = {}
        self._admitted: dict[str, _Lead] = {}
        self._paid_by: dict[str, _Budget] = {}
        self._left: dict[_Budget, int] = {}
        self._behind_nofollow: set[str] = set()
        self._wrong_guesses: set[str] = set()
        self._articles: set[Pattern] = set()  # of pages that no nofollow marks or leads to
        self._fruitful: set[Pattern] = set()  # of pages that gave new text
        self._listings: set[str] = set()  # whose further pages are never cut

    def add(self, visit: Visit, suspicion: Suspicion, source: str, is_guess: bool) -> None:
        if is_guess and visit.url in self._wrong_guesses:
            return
        if (lead := self._leads.get(visit.url)) is None:
            self._leads[visit.url] = _Lead(visit, suspicion, source, is_guess, pattern_of(visit.url))
        elif suspicion < lead.suspicion or visit.depth < lead.visit.depth or is_guess < lead.is_guess:
            visit, suspicion = replace(visit, depth=self.least_depth(visit)), min(suspicion, lead.suspicion)
            self._leads[visit.url] = _Lead(visit, suspicion, source, is_guess and lead.is_guess, lead.pattern)

    def least_depth(self, visit: Visit) -> int:
        return (
            min(visit.depth, self._leads[visit.url].visit.depth) if visit.url in self._leads else visit.depth
        )

    def is_waiting(self, url: str) -> bool:
        return url in self._leads

    def is_guess(self, url: str) -> bool:
        return url in self._admitted and self._admitted[url].is_guess

    def note_wrong_guess(self, url: str) -> None:
        del self._admitted[url]
        self._wrong_guesses.add(url)

    def is_behind_nofollow(self, url: str) -> bool:
        return url in self._behind_nofollow

    def note_recrawl(self, url: str) -> None:
        """A known page is fetched whatever the budget, but its links get no more trust for that."""
        if (lead := self._leads.get(url)) and self._is_tool(lead):
            self._behind_nofollow.add(url)

    def note_redirect(self, url: str, target: str) -> None:
        if url in self._behind_nofollow:
            self._behind_nofollow.add(target)

    def note_page(self, url: str, is_nofollow: bool) -> None:
        if url not in self._paid_by and url not in self._behind_nofollow:
            if (listing := listing_of(url)).count("&") <= 1:  # a mix of filters must first give new text
                self._listings.add(listing)
            if not is_nofollow:
                self._articles.add(pattern_of(url))

    def reward(self, novel: Set[str]) -> None:
        """Renew the budgets that paid for these pages, and for the pages that led to them."""
        earned: Counter[_Budget] = Counter()
        for url in novel - self._behind_nofollow:
            self._fruitful.add(pattern_of(url))
            self._listings.add(listing_of(url))
            source = self._admitted[url].source if url in self._admitted else ""
            earned.update({self._paid_by[each] for each in (url, source) if each in self._paid_by})
        for budget, pages in earned.items():
            # Doubling keeps the rounds few where every address is a page.
            self._left[budget] = max(self._left[budget], BUDGET, 2 * pages)

    def next_visits(self, seen: Container[str]) -> list[Visit]:
        """Empty once every budget is spent. Tools come last, since a plain link may yet lead to them."""
        self._leads = {url: lead for url, lead in sorted(self._leads.items()) if url not in seen}
        for wants_tools in (False, True):
            leads = [lead for lead in self._leads.values() if self._is_tool(lead) == wants_tools]
            if visits := [lead.visit for lead in leads if self._admit(lead)]:
                return visits
        return []

    def remaining(self) -> Iterator[tuple[Visit, str]]:
        """The links that still wait, each with why it was cut, or "" if its turn has not come."""
        for lead in self._leads.values():
            if lead.is_guess:
                continue
            budget = self._budget_for(lead)
            is_cut = budget and self._left.get(budget, BUDGET) <= 0
            yield lead.visit, budget.reason if budget and is_cut else ""

    def _admit(self, lead: _Lead) -> bool:
        url = lead.visit.url
        if budget := self._budget_for(lead):
            if self._left.setdefault(budget, BUDGET) <= 0:
                return False
            self._left[budget] -= 1
            self._paid_by[url] = budget
            if budget.is_for_tools:
                self._behind_nofollow.add(url)
        self._admitted[url] = self._leads.pop(url)
        return True

    def _is_tool(self, lead: _Lead) -> bool:
        """A wiki's index is marked nofollow, but the addresses that it lists are those of articles."""
        if lead.suspicion is Suspicion.BEHIND_NOFOLLOW:
            return lead.pattern not in self._articles
        return lead.suspicion is Suspicion.NOFOLLOW

    def _budget_for(self, lead: _Lead) -> _Budget | None:
        url, (path, actions, names) = lead.visit.url, lead.pattern
        if self._follows_all or (is_numbered_page(url) and listing_of(url) in self._listings):
            return None
        if self._is_tool(lead):
            # One tool serves every article, and takes any mix of parameters.
            names = () if actions else names if len(names) <= 2 else _SEVERAL
            return _Budget(Pattern("*" if "?" in url else path, actions, names), True)
        if not can_multiply(url):
            return None
        is_mix = len(names) > 1 and lead.pattern not in self._fruitful
        return _Budget(Pattern(path, actions, _SEVERAL if is_mix else names), False)
