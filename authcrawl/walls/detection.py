"""Keeping a response that stands in for many pages from being signed as those pages.

A run passes each observation through `see` before it records it. Most walls show only once many pages
have been seen. So at its end it asks again for the pages that `choose_second_looks` names, if it can, and
it calls `record_verdict` just before the seal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace

from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, LateFlaw, LateWall, Missed, Seen, Unchanged
from authcrawl.index.states import doubt_in
from authcrawl.index.update import Update
from authcrawl.urls import host_of
from authcrawl.walls.answer_log import AnswerLog
from authcrawl.walls.challenges import CHALLENGE, LIKE_A_CHALLENGE, challenge_flaw, is_challenge
from authcrawl.walls.convergence import Answers, Group, end_of, find_groups, place_of
from authcrawl.walls.differences import Difference
from authcrawl.walls.made_up_addresses import LIKE_ANY_ADDRESS, MadeUpAddresses
from authcrawl.walls.page_text import PageText
from authcrawl.walls.second_looks import Findings, SecondLooks
from authcrawl.walls.shared_texts import SharedTexts
from authcrawl_protocol.entries import Outcome, PageEntry

IN_ITS_PLACE = "came in its place"
EMPTY = f"an empty page {IN_ITS_PLACE}"
SOFT_404 = "it answers as a made-up address does"
CONVERGED = "other pages, which used to differ, now give the same text"
SHARED = "several other addresses give the same short text, so it may be a notice in place of the page"
TWO_TEXTS = "asked twice, it gave two different texts"
UNCONFIRMED = "it looks like a notice in place of the page, and a second request gave no page"
NOT_READ_TWICE = "new or changed pages that were due a second look, and got none"

_COUNTED = {
    CHALLENGE: "bot challenges",
    EMPTY: "pages that came back empty",
    SOFT_404: "pages that answer as a made-up address does",
}
_COUNTED_DOUBTS = {
    CONVERGED: "pages that used to differ, and now give one text or redirect",
    SHARED: "pages that share a short text with several others",
    TWO_TEXTS: "pages that gave two different texts",
    UNCONFIRMED: "pages that look like a notice, and could not be read again",
}
_NO_CONTENT = (204, 205)
# Enough of a wall's title to recognise it.
_QUOTED_CHARACTERS = 60
# Every answer carries the coverage, and a wall may have another title on each page.
_MOST_NAMED_WALLS = 3


@dataclass
class Verdict:
    corrections: list[LateWall | LateFlaw] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # for the coverage
    outages: Counter[str] = field(default_factory=Counter)  # the pages behind each wall, by its description
    doubts: dict[str, list[str]] = field(default_factory=dict)  # the pages newly in doubt, by the reason
    noisy: dict[str, str] = field(default_factory=dict)  # pages that changed only in noise, as in that line


class Walls:
    def __init__(self, update: Update, stored: Mapping[str, PageEntry], accept: bool = False) -> None:
        """`stored` are the entries as the run begins. With `accept`, walls are the site's real state."""
        self.answer_log = AnswerLog(update, stored)
        self.made_up = MadeUpAddresses(self.answer_log)
        self.second_looks = SecondLooks(self.answer_log)
        self.withheld: set[str] = set()  # pages that may have been asked for without a cookie that they need
        self._shared = SharedTexts()
        self._compared_with: set[str] = set()  # the flaws of the signed pages that `_shared` knows
        self._converged: set[str] = set()  # at their first look
        self._lost: set[str] = set()  # pages that had text, and now give none
        self._has_first_looks = False  # since second looks were last chosen
        self._update = update
        self._accept = accept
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
                self._lost.update({url} & log.answered)
            elif observation.outcome is Outcome.FAILED:
                log.failed.add(url)
            return observation
        self._note_answer(url)
        log.note_frame(observation)
        is_compared = bool(self.made_up.answers.get(host := host_of(url)))
        if is_compared or log.is_recrawl or host not in self.made_up.answers:
            log.note_text(observation, even_if_unchanged=is_compared)
        self.made_up.compare(url)
        if url in self.made_up.gone:
            self._lost.update({url} & log.answered)
            return self._turn_down(observation, Outcome.GONE, SOFT_404)
        if url not in self.made_up.alike:
            self._note_short_text(observation)
        if doubts := list(dict.fromkeys(filter(None, self._doubts_about(observation)))):
            self._doubts[url] = doubts
        return replace(observation, flaw="; ".join(doubts))

    def keeps_first(self, observation: Seen) -> bool:
        """Whether this is a second look that must not be seen or recorded, since the first one counts."""
        if (url := observation.url) not in self.second_looks.awaited:
            return False
        is_refused = bool(self._refusal(observation))
        if isinstance(observation, Missed):
            return self.second_looks.keeps_first(url, None, is_refused or observation.is_inconclusive)
        return self.second_looks.keeps_first(url, self.answer_log.read(observation), is_refused)

    def see_probe(self, probe: Seen, seed: str) -> bool:
        wants_more = self.made_up.learn(probe, seed)
        if (home := end_of(seed, self.answer_log.redirects)) in self.made_up.alike - self.made_up.gone:
            self.doubt(home, LIKE_ANY_ADDRESS)
        return wants_more

    def doubt(self, url: str, flaw: str) -> None:
        """Add a doubt about a page that has been recorded."""
        if flaw not in (doubts := self._doubts.setdefault(url, [])):
            doubts.append(flaw)
            self._late_doubts.add(url)

    def may_surprise(self, url: str) -> bool:
        return url in self.answer_log.texts or url in self._lost or url in self._shared

    def choose_second_looks(self, seeds: Iterable[str]) -> list[str]:
        """Call it again after those, since their links may lead to more surprises."""
        if not self._has_first_looks:
            return []
        self._has_first_looks = False
        groups = self._groups(seeds)
        walls = self._walls(groups)
        self._converged |= self._members(groups) - walls.keys()
        surprises = self._surprises(walls.keys())
        return self.second_looks.choose(
            surprises, self._converged | self._shared.suspects().keys() | self.made_up.unsure
        )

    def record_verdict(self, seeds: Iterable[str] = ()) -> Verdict:
        """Call it on the update's thread, once all else has been recorded."""
        verdict = self.verdict(seeds)
        for correction in verdict.corrections:
            self._update.record(correction)
        return verdict

    def verdict(self, seeds: Iterable[str]) -> Verdict:
        groups, verdict = self._groups(seeds), Verdict()
        walls = self._walls(groups)
        pages_by_wall = Counter(wall for url, wall in sorted(walls.items()) if self.answer_log.had_text(url))
        for rank, (wall, pages) in enumerate(pages_by_wall.most_common()):
            verdict.outages[wall if rank < _MOST_NAMED_WALLS else "another form of it"] += pages
        verdict.counts.update({f"pages behind a wall ({wall})": n for wall, n in verdict.outages.items()})
        findings = self.second_looks.findings()
        self._judge_surprises(verdict, findings, self._members(groups), walls.keys())
        notices = {url for url, doubts in self._doubts.items() if SHARED in doubts}
        for url in self.made_up.alike - self.made_up.in_doubt(findings.steady, notices):
            if LIKE_ANY_ADDRESS in self._doubts.get(url, ()):
                self._doubts[url].remove(LIKE_ANY_ADDRESS)
                self._late_doubts.add(url)
        verdict.counts.update(_COUNTED[why] for url, why in self._reasons.items() if url not in walls)
        verdict.corrections += [LateWall(url, f"{wall} {IN_ITS_PLACE}") for url, wall in walls.items()]
        for url in self._late_doubts - walls.keys():
            verdict.corrections.append(LateFlaw(url, "; ".join(self._doubts.get(url, ()))))
        return verdict

    def _walls(self, groups: list[Group]) -> dict[str, str]:
        """The pages behind an outage, each with a description of its wall."""
        walls: dict[str, str] = {}
        for group in sorted(groups, key=lambda group: len(group.converged)):
            if group.is_outage:
                walls |= dict.fromkeys(group.converged + group.others, self._describe(group.converged[0]))
        # A front page often has a wall of its own, and a file may get the wall under its own media type.
        for url in self._replaced_on(set(map(host_of, walls))) - walls.keys():
            walls[url] = self._describe(url)
        return walls

    def _surprises(self, walled: Set[str]) -> dict[str, PageText | None]:
        """What each page gave that should be asked for again, or None where that was no page."""
        log = self.answer_log
        self._compare_with_signed_texts()
        texts = {new.url: new for _, new in log.changes()} | self._shared.suspects()
        texts |= {url: log.texts[url] for url in self._converged & log.texts.keys()}
        lost = dict.fromkeys(self._lost | self.withheld)
        surprises = texts | lost | dict(self.made_up.surprises())
        return {url: text for url, text in surprises.items() if url not in walled}

    def _judge_surprises(
        self, verdict: Verdict, findings: Findings, converged: Set[str], walled: Set[str]
    ) -> None:
        looks = self.second_looks
        verdict.counts[NOT_READ_TWICE] = looks.count_unconfirmed(self._surprises(walled))
        doubts = dict.fromkeys(findings.variants, TWO_TEXTS)
        if not self._accept:
            # A page gets one reason: the last here that it has.
            doubts = (
                dict.fromkeys(looks.notices - looks.answered, UNCONFIRMED)
                | doubts
                | dict.fromkeys(self._shared.doubtful(), SHARED)
                | dict.fromkeys(converged | (self._converged & findings.repeated), CONVERGED)
            )
        for url in sorted(doubts.keys() - walled):
            self.doubt(url, doubts[url])
            verdict.doubts.setdefault(doubts[url], []).append(url)
            verdict.counts[_COUNTED_DOUBTS[doubts[url]]] += 1
        verdict.counts = +verdict.counts
        # A clock may tick too slowly for a second look. One page alone has more likely got a new date.
        changes = self.answer_log.changes()
        ticks = {new.url: Difference(old, new).example for old, new in changes if old.keys[0] == new.keys[0]}
        noisy = (ticks if len(ticks) > 1 else {}) | findings.noisy
        verdict.noisy = {url: line for url, line in noisy.items() if url not in doubts and url not in walled}

    def _note_short_text(self, observation: Fetched | Unchanged) -> None:
        url, log = observation.url, self.answer_log
        if url in log.texts and (old := log.old_text(url)) and old.keys[1] == log.texts[url].keys[1]:
            return  # as it was signed, numbers aside
        if isinstance(observation, Unchanged):
            if log.is_new(observation) and (text := log.read(observation)):
                self._shared.note_text(url, text.title, text.text, log.frame_of(url))
        # A shell is flagged already, and an application sends the same one for all its routes.
        elif isinstance(page := observation.reading, Page) and not page.is_shell and log.is_new(observation):
            if page.record.media_type.startswith("image/"):
                return  # a drawing has copies, and is no notice
            self._shared.note_text(url, page.record.title, page.text, log.frame_of(url))

    def _compare_with_signed_texts(self) -> None:
        """Old pages count among the paths too. Reading all of them is worth its time only for a notice."""
        flaw = "" if self._shared.has_new_notice else SHARED
        if self._shared and flaw not in self._compared_with:
            self._compared_with.add(flaw)
            for text in self.answer_log.signed_texts(flaw):
                frame = self.answer_log.frame_of(text.url)
                self._shared.note_text(text.url, text.title, text.text, frame, is_new=False)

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
        if observation.flaw is None:  # an earlier half of the run recorded the page
            yield from doubt_in(log.stored_flaw(url)).split("; ")
        else:
            yield observation.flaw
        if isinstance(observation, Fetched) and isinstance(observation.reading, Page):
            yield challenge_flaw(observation.document, observation.reading)
        elif isinstance(observation, Unchanged) and LIKE_A_CHALLENGE in log.stored_flaw(url):
            yield LIKE_A_CHALLENGE
        if url in self.made_up.alike:
            yield LIKE_ANY_ADDRESS  # the verdict may take this back
        for lasting in () if self._accept else (CONVERGED, SHARED):
            if lasting in log.old_flaw(url) and log.is_as_before(url):
                yield lasting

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
        self._shared.note_answer(url)
        self.made_up.forget(url)
        self._lost.discard(url)
        self._has_first_looks |= url not in self.second_looks.first

    def _groups(self, seeds: Iterable[str]) -> list[Group]:
        if self._accept or not self.answer_log.is_recrawl:
            return []
        log, homes = self.answer_log, self.answer_log.homes(seeds)
        like_probe = self.made_up.newly_alike()
        answers = Answers(log.answered, log.texts, log.redirects, like_probe, log.failed)
        groups = list(find_groups(answers, homes, log.old_text))
        # If only the front page answers, there is no other page for it to converge with.
        for home in homes & (like_probe | log.dead_ends):
            if log.answered == {home} and LIKE_ANY_ADDRESS not in log.old_flaw(home):
                groups.append(Group([home], [], is_outage=True))
        return groups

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
