"""Keeping a response that stands in for many pages from being signed as those pages.

A run passes each observation through `see` before it records it. Most walls show only once many pages
have been seen, so it also records what `verdict` gives, just before the seal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace

from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, LateFlaw, LateWall, Missed, Unchanged
from authcrawl.index.update import Update
from authcrawl.urls import host_of
from authcrawl.walls.answer_log import Sightings
from authcrawl.walls.challenges import CHALLENGE, LIKE_A_CHALLENGE, challenge_flaw, is_challenge
from authcrawl.walls.convergence import Answers, Group, end_of, find_groups, place_of
from authcrawl.walls.not_found_pages import Stencil
from authcrawl.walls.page_text import Wording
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
# With fewer, a line that varies would too often come out the same by chance.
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
        self.sightings = Sightings(update, stored)
        self._accept = accept
        self._probes: dict[str, Stencil | None] = {}  # by host, the text of a made-up address
        self._catch_all: set[str] = set()  # hosts where that is the seed's text
        self._like_probe: set[str] = set()
        self._doubts: dict[str, list[str]] = {}
        self._late_doubts: set[str] = set()
        self._reasons: dict[str, str] = {}  # of the documents that `see` turned down

    def see(self, observation: Seen) -> Seen:
        """What to record in its place."""
        url, sightings = observation.url, self.sightings
        if reason := self._refusal(observation):
            return self._turn_down(observation, Outcome.FAILED, reason)
        if isinstance(observation, Missed):
            if not observation.is_inconclusive:
                self._note_answer(url, observation.target)
            elif observation.outcome is Outcome.FAILED:
                sightings.failed.add(url)
            return observation
        self._note_answer(url)
        probe = self._probes.get(host := host_of(url))
        if probe or sightings.is_recrawl or host not in self._probes:
            sightings.note_text(observation, even_if_unchanged=bool(probe))
        doubts = list(filter(None, self._doubts_about(observation)))
        if probe and url in sightings.texts and probe.fits(sightings.texts[url]):
            self._like_probe.add(url)
            if host not in self._catch_all:
                return self._turn_down(observation, Outcome.GONE, SOFT_404)
            doubts.append(LIKE_ANY_ADDRESS)
        if doubts:
            self._doubts[url] = doubts
        return replace(observation, flaw="; ".join(doubts))

    def see_probe(self, probe: Seen, seed: str) -> bool:
        """Learn what a made-up address beside `seed`, which has been seen, gave. True asks for it again."""
        host, home = host_of(probe.url), end_of(seed, self.sightings.redirects)
        stencil, home_text = self._probes.setdefault(host, None), self.sightings.text_of(home)
        wants_more = False
        if isinstance(probe, Missed):
            # Many sites send an unknown address to the front page. A login takes the seed along.
            if probe.target and home != seed and place_of(probe.target, home) == place_of(home, home):
                stencil = Stencil(home_text) if home_text else None
        elif isinstance(probe, Fetched) and isinstance(page := probe.reading, Page):
            text = Wording(probe.url, page.record.title, page.text)
            if stencil:
                stencil.add(text, home_text)
            else:
                stencil = Stencil(text)
            # An application sends the same shell for its real routes.
            if page.record.token_count and not page.is_shell:
                self._probes[host] = stencil
                wants_more = len(stencil.samples) < (_MOST_SAMPLES if stencil.varies else 2)
        if stencil and home_text and stencil.fits(home_text):
            self._probes[host] = stencil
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

    def verdict(self, seeds: Iterable[str] = ()) -> Verdict:
        groups, verdict = sorted(self._groups(seeds), key=lambda group: len(group.converged)), Verdict()
        walls: dict[str, str] = {}
        for group in (group for group in groups if group.is_outage):
            walls |= dict.fromkeys(group.converged + group.others, self._describe(group.converged[0]))
        # A front page often has a notice of its own, and a file may get the wall under its own media type.
        for url in self._replaced_on(set(map(host_of, walls))) - walls.keys():
            walls[url] = self._describe(url)
        pages_by_wall = Counter(wall for url, wall in sorted(walls.items()) if self.sightings.had_text(url))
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
        if not is_empty or self._accept or not (old := self.sightings.old_text(observation.url)):
            return ""
        # A page that was only a title and a picture may get another title.
        has_title = isinstance(page, Page) and page.record.title
        return "" if old.text.strip() in ("", old.title if has_title else "") else EMPTY

    def _doubts_about(self, observation: Fetched | Unchanged) -> Iterator[str]:
        url, sightings = observation.url, self.sightings
        yield observation.flaw or ""
        if isinstance(observation, Fetched) and isinstance(observation.reading, Page):
            yield challenge_flaw(observation.document, observation.reading)
        elif isinstance(observation, Unchanged) and LIKE_A_CHALLENGE in sightings.stored_flaw(url):
            yield LIKE_A_CHALLENGE
        if not self._accept and CONVERGED in sightings.old_flaw(url) and sightings.is_as_before(url):
            yield CONVERGED

    def _turn_down(self, observation: Seen, outcome: Outcome, reason: str) -> Missed:
        self._reasons[observation.url] = reason
        if isinstance(observation, Missed):
            return replace(observation, outcome=outcome, reason=reason)
        # The notes describe the links of the version that is stored, which may stay.
        revisit = observation.revisit and replace(observation.revisit, notes="")
        if isinstance(observation, Unchanged):
            return Missed(observation.url, outcome, reason, revisit=revisit)
        served = (observation.status, observation.headers, observation.document.body)
        return Missed(observation.url, outcome, reason, "", observation.source, revisit, *served)

    def _note_answer(self, url: str, target: str = "") -> None:
        self.sightings.note_answer(url, target)
        self._doubts.pop(url, None)
        self._reasons.pop(url, None)
        self._like_probe.discard(url)

    def _groups(self, seeds: Iterable[str]) -> list[Group]:
        if self._accept:
            return []
        sightings, homes = self.sightings, self.sightings.homes(seeds)
        like_probe = set(filter(self._is_newly_like_probe, self._like_probe))
        answers = Answers(
            sightings.answered, sightings.texts, sightings.redirects, like_probe, sightings.failed
        )
        groups = list(find_groups(answers, homes, sightings.old_text))
        # Where only the front page answers, it has no second one to converge with.
        for home in homes & (like_probe | sightings.dead_ends):
            if sightings.answered == {home} and LIKE_ANY_ADDRESS not in sightings.old_flaw(home):
                groups.append(Group([home], [], is_outage=True))
        return groups

    def _is_newly_like_probe(self, url: str) -> bool:
        old, probe = self.sightings.old_text(url), self._probes.get(host_of(url))
        return not self.sightings.is_as_before(url) and not (old and probe and probe.fits(old))

    def _members(self, groups: Iterable[Group]) -> set[str]:
        """With the new pages that give a group's text, but not the page that it redirects to."""
        pages = self.sightings.texts.keys() - self.sightings.redirects.values()
        return {url for group in groups for url in (*group.converged, *pages.intersection(group.others))}

    def _replaced_on(self, hosts: Set[str]) -> set[str]:
        """The pages that have lost over half of their words."""
        texts = self.sightings.texts
        olds = {url: self.sightings.old_text(url) for url in texts if host_of(url) in hosts}
        return {url for url, old in olds.items() if old and 2 * old.share_kept_in(texts[url]) < 1}

    def _describe(self, url: str) -> str:
        if url in (redirects := self.sightings.redirects):
            return f"a redirect to {place_of(end_of(url, redirects), url)}"
        text = self.sightings.texts[url]
        quoted = " ".join((text.title or text.text)[:_QUOTED_CHARACTERS].split())
        return f'the page "{quoted}"' if quoted else "a page with no text"
