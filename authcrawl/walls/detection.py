"""Keeping a response that stands in for many pages from being signed as those pages.

A run passes each observation through `see` before it records it. Most walls show only once many pages
have been seen, so it also calls `record_verdict`, just before the seal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace

from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, LateFlaw, LateWall, Missed, Unchanged
from authcrawl.index.update import Update
from authcrawl.urls import host_of
from authcrawl.walls.answer_log import AnswerLog
from authcrawl.walls.challenges import CHALLENGE, LIKE_A_CHALLENGE, challenge_flaw, is_challenge
from authcrawl.walls.convergence import Answers, Group, end_of, find_groups, place_of
from authcrawl.walls.not_found_pages import NotFoundPage
from authcrawl.walls.page_text import PageText
from authcrawl_protocol.entries import Outcome, PageEntry

IN_ITS_PLACE = "came in its place"
EMPTY = f"an empty page {IN_ITS_PLACE}"
SOFT_404 = "it answers as a made-up address does"
LIKE_ANY_ADDRESS = "a made-up address gives the same text"
CONVERGED = "other pages, which used to differ, now give the same text"

_COUNTED = {
    CHALLENGE: "bot challenges",
    EMPTY: "pages that came back empty",
    SOFT_404: "pages that answer as a made-up address does",
}
_NO_CONTENT = (204, 205)
# Enough of a wall's title to recognise it.
_QUOTED_CHARACTERS = 60
# Every answer carries the coverage, and a wall may have another title on each page.
_MOST_NAMED_WALLS = 3
# Requests for the made-up address. With fewer, a varying line would too often repeat by chance.
_MOST_SAMPLES = 4

Seen = Fetched | Unchanged | Missed


@dataclass
class Verdict:
    corrections: list[LateWall | LateFlaw] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # for the coverage
    outages: Counter[str] = field(default_factory=Counter)  # the pages behind each wall, by its description


class Walls:
    def __init__(self, update: Update, stored: Mapping[str, PageEntry], accept: bool = False) -> None:
        """`stored` are the entries as the run begins. With `accept`, walls are the site's real state."""
        self.answer_log = AnswerLog(update, stored)
        self._update = update
        self._accept = accept
        self._probes: dict[str, NotFoundPage | None] = {}  # by host, the text of a made-up address
        self._catch_all: set[str] = set()  # hosts where that is the seed's text
        self._like_probe: set[str] = set()
        self._doubts: dict[str, list[str]] = {}
        self._late_doubts: set[str] = set()
        self._reasons: dict[str, str] = {}  # of the documents that `see` turned down

    def see(self, observation: Seen) -> Seen:
        """The observation to record: this one, with any doubts, or a miss if it is not the page."""
        url, log = observation.url, self.answer_log
        if reason := self._refusal(observation):
            return self._turn_down(observation, Outcome.FAILED, reason)
        if isinstance(observation, Missed):
            if not observation.is_inconclusive:
                self._note_answer(url, observation.target)
            elif observation.outcome is Outcome.FAILED:
                log.failed.add(url)
            return observation
        self._note_answer(url)
        probe = self._probes.get(host := host_of(url))
        if probe or log.is_recrawl or host not in self._probes:
            log.note_text(observation, even_if_unchanged=bool(probe))
        doubts = list(filter(None, self._doubts_about(observation)))
        if probe and url in log.texts and probe.fits(log.texts[url]):
            self._like_probe.add(url)
            if host not in self._catch_all:
                return self._turn_down(observation, Outcome.GONE, SOFT_404)
            doubts.append(LIKE_ANY_ADDRESS)
        if doubts:
            self._doubts[url] = doubts
        return replace(observation, flaw="; ".join(doubts))

    def see_probe(self, probe: Seen, seed: str) -> bool:
        """Learn what a made-up address beside `seed`, which has been seen, gave. True asks for it again."""
        host, home = host_of(probe.url), end_of(seed, self.answer_log.redirects)
        not_found, home_text = self._probes.setdefault(host, None), self.answer_log.text_of(home)
        wants_more = False
        if isinstance(probe, Missed):
            # Many sites send an unknown address to the front page. A login would redirect the seed too.
            if probe.target and home != seed and place_of(probe.target, home) == place_of(home, home):
                not_found = NotFoundPage(home_text) if home_text else None
        elif isinstance(probe, Fetched) and isinstance(page := probe.reading, Page):
            text = PageText(probe.url, page.record.title, page.text)
            if not_found:
                not_found.add(text, home_text)
            else:
                not_found = NotFoundPage(text)
            # An application sends the same shell for its real routes.
            if page.record.token_count and not page.is_shell:
                self._probes[host] = not_found
                wants_more = len(not_found.samples) < (_MOST_SAMPLES if not_found.varies else 2)
        if not_found and home_text and not_found.fits(home_text):
            self._probes[host] = not_found
            self._catch_all.add(host)
            self._like_probe.add(home)
            self.doubt(home, LIKE_ANY_ADDRESS)
        return wants_more

    def is_like_probe(self, url: str) -> bool:
        return url in self._like_probe

    def doubt(self, url: str, flaw: str) -> None:
        """Add a doubt about a page that has been recorded."""
        if flaw not in (doubts := self._doubts.setdefault(url, [])):
            doubts.append(flaw)
            self._late_doubts.add(url)

    def worth_another_try(self, seeds: Iterable[str]) -> list[str]:
        """The pages that converged outside an outage: a limit on the rate of requests does that."""
        return sorted(self._members(group for group in self._groups(seeds) if not group.is_outage))

    def record_verdict(self, seeds: Iterable[str] = ()) -> Verdict:
        """Call it on the update's thread, once all else has been recorded."""
        verdict = self.verdict(seeds)
        for correction in verdict.corrections:
            self._update.record(correction)
        return verdict

    def verdict(self, seeds: Iterable[str]) -> Verdict:
        groups, verdict = sorted(self._groups(seeds), key=lambda group: len(group.converged)), Verdict()
        walls: dict[str, str] = {}
        for group in (group for group in groups if group.is_outage):
            walls |= dict.fromkeys(group.converged + group.others, self._describe(group.converged[0]))
        # A front page often has a wall of its own, and a file may get the wall under its own media type.
        for url in self._replaced_on(set(map(host_of, walls))) - walls.keys():
            walls[url] = self._describe(url)
        pages_by_wall = Counter(wall for url, wall in sorted(walls.items()) if self.answer_log.had_text(url))
        for rank, (wall, pages) in enumerate(pages_by_wall.most_common()):
            verdict.outages[wall if rank < _MOST_NAMED_WALLS else "another form of it"] += pages
        verdict.counts.update({f"pages behind a wall ({wall})": n for wall, n in verdict.outages.items()})
        for url in self._members(groups) - walls.keys():
            verdict.counts["pages that used to differ, and now give one text or redirect"] += 1
            self.doubt(url, CONVERGED)
        verdict.counts.update(_COUNTED[why] for url, why in self._reasons.items() if url not in walls)
        verdict.corrections += [LateWall(url, f"{wall} {IN_ITS_PLACE}") for url, wall in walls.items()]
        for url in self._late_doubts - walls.keys():
            verdict.corrections.append(LateFlaw(url, "; ".join(self._doubts.get(url, ()))))
        return verdict

    def _refusal(self, observation: Seen) -> str:
        page = observation.reading if isinstance(observation, Fetched) else None
        if isinstance(observation, Fetched) and isinstance(page, Page):
            if is_challenge(observation.document, page):
                return CHALLENGE
            is_empty = not page.links and page.text.strip() in ("", page.record.title)
        elif isinstance(observation, Fetched):
            is_empty = not observation.document.body.strip()
        else:
            is_empty = isinstance(observation, Missed) and observation.status in _NO_CONTENT
        if not is_empty or self._accept or not (old := self.answer_log.old_text(observation.url)):
            return ""
        # A page that was only a title and a picture may get another title.
        has_title = isinstance(page, Page) and page.record.title
        return "" if old.text.strip() in ("", old.title if has_title else "") else EMPTY

    def _doubts_about(self, observation: Fetched | Unchanged) -> Iterator[str]:
        url, log = observation.url, self.answer_log
        yield observation.flaw or ""
        if isinstance(observation, Fetched) and isinstance(observation.reading, Page):
            yield challenge_flaw(observation.document, observation.reading)
        elif isinstance(observation, Unchanged) and LIKE_A_CHALLENGE in log.stored_flaw(url):
            yield LIKE_A_CHALLENGE
        if not self._accept and CONVERGED in log.old_flaw(url) and log.is_as_before(url):
            yield CONVERGED

    def _turn_down(self, observation: Seen, outcome: Outcome, reason: str) -> Missed:
        self._reasons[observation.url] = reason
        if isinstance(observation, Missed):
            return replace(observation, outcome=outcome, reason=reason)
        # The notes describe the links of the version that is stored, which may stay.
        hints = observation.hints and replace(observation.hints, notes="")
        if isinstance(observation, Unchanged):
            return Missed(observation.url, outcome, reason, hints=hints)
        served = (observation.status, observation.headers, observation.document.body)
        return Missed(observation.url, outcome, reason, "", observation.source, hints, *served)

    def _note_answer(self, url: str, target: str = "") -> None:
        self.answer_log.note_answer(url, target)
        self._doubts.pop(url, None)
        self._reasons.pop(url, None)
        self._like_probe.discard(url)

    def _groups(self, seeds: Iterable[str]) -> list[Group]:
        if self._accept:
            return []
        log, homes = self.answer_log, self.answer_log.homes(seeds)
        like_probe = set(filter(self._is_newly_like_probe, self._like_probe))
        answers = Answers(log.answered, log.texts, log.redirects, like_probe, log.failed)
        groups = list(find_groups(answers, homes, log.old_text))
        # If only the front page answers, there is no other page for it to converge with.
        for home in homes & (like_probe | log.dead_ends):
            if log.answered == {home} and LIKE_ANY_ADDRESS not in log.old_flaw(home):
                groups.append(Group([home], [], is_outage=True))
        return groups

    def _is_newly_like_probe(self, url: str) -> bool:
        old, probe = self.answer_log.old_text(url), self._probes.get(host_of(url))
        return not self.answer_log.is_as_before(url) and not (old and probe and probe.fits(old))

    def _members(self, groups: Iterable[Group]) -> set[str]:
        """The pages that converged, and new ones with the same text, but not the target of a redirect."""
        pages = self.answer_log.texts.keys() - self.answer_log.redirects.values()
        return {url for group in groups for url in (*group.converged, *pages.intersection(group.others))}

    def _replaced_on(self, hosts: Set[str]) -> set[str]:
        """The pages that have lost over half of their words."""
        texts = self.answer_log.texts
        olds = {url: self.answer_log.old_text(url) for url in texts if host_of(url) in hosts}
        return {url for url, old in olds.items() if old and 2 * old.share_kept_in(texts[url]) < 1}

    def _describe(self, url: str) -> str:
        if url in (redirects := self.answer_log.redirects):
            return f"a redirect to {place_of(end_of(url, redirects), url)}"
        text = self.answer_log.texts[url]
        quoted = " ".join((text.title or text.text)[:_QUOTED_CHARACTERS].split())
        return f'the page "{quoted}"' if quoted else "a page with no text"
