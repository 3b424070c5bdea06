"""What follows for the pages that answer as a made-up address does. A page that may be real is never gone."""

from collections import Counter
from collections.abc import Iterable, Iterator, Set

from authcrawl.filters.types import Page
from authcrawl.index.observations import Fetched, Missed, Seen
from authcrawl.urls import host_of
from authcrawl.walls.answer_log import AnswerLog
from authcrawl.walls.convergence import end_of, place_of
from authcrawl.walls.not_found_pages import NotFoundPage
from authcrawl.walls.notices import sounds_like_a_notice
from authcrawl.walls.page_text import PageText
from authcrawl.walls.shared_texts import LEAST_PATHS, without_alias

LIKE_ANY_ADDRESS = "a made-up address gives the same text"

# With fewer requests, a varying line would too often repeat by chance.
_MOST_SAMPLES = 4
# The other pages that make a front page real. A notice may link to a few, such as the site's terms.
_PAGES_OF_A_SITE, _PAGES_BEHIND_A_NOTICE = 3, 10


class MadeUpAddresses:
    def __init__(self, log: AnswerLog) -> None:
        self.answers: dict[str, NotFoundPage | None] = {}  # by host
        self.alike: set[str] = set()  # the pages that give the same
        self.gone: set[str] = set()  # some of those
        self.unsure: set[str] = set()  # others of those, which are not the front page over again
        self._unlike: set[str] = set()
        self._fronts: dict[str, str] = {}  # by host, where the seed ends, if that page gives the same
        self._walled_hosts: set[str] = set()
        self._log = log

    def learn(self, probe: Seen, seed: str) -> bool:
        """From what a made-up address beside `seed`, which has been seen, gave. True asks for another."""
        host, home = host_of(probe.url), end_of(seed, self._log.redirects)
        answer, home_text = self.answers.setdefault(host, None), self._log.text_of(home)
        wants_more = False
        if isinstance(probe, Missed):
            # Many sites send an unknown address to the front page. A login would redirect the seed too.
            if probe.target and home != seed and place_of(probe.target, home) == place_of(home, home):
                answer = NotFoundPage(home_text) if home_text else None
        elif isinstance(probe, Fetched) and isinstance(page := probe.reading, Page):
            text = PageText(probe.url, page.record.title, page.text)
            if answer:
                answer.add(text, home_text)
            else:
                answer = NotFoundPage(text, self._log.frame_of(probe.url))
            # An application sends the same shell for its real routes.
            if page.record.token_count and not page.is_shell:
                self.answers[host] = answer
                is_plain = answer.says_so and not answer.varies
                wants_more = len(answer.samples) < (2 if is_plain else _MOST_SAMPLES)
        if answer and home_text and answer.fits(home_text):
            self.answers[host], self._fronts[host] = answer, home
            self.alike.add(home)
        return wants_more

    def forget(self, url: str) -> None:
        for urls in (self.alike, self.gone, self.unsure, self._unlike):
            urls.discard(url)

    def compare(self, url: str) -> None:
        """Sort a page whose text the log has just noted."""
        answer, text = self.answers.get(host := host_of(url)), self._log.texts.get(url)
        if not (answer and text and answer.fits(text)):
            self._unlike.add(url)
            return
        self.alike.add(url)
        if host not in self._fronts:
            was_unsure = LIKE_ANY_ADDRESS in self._log.old_flaw(url) and not answer.says_so
            is_unsure = was_unsure or host in self._walled_hosts or answer.may_be_real(text)
            (self.unsure if is_unsure else self.gone).add(url)

    def surprises(self) -> Iterator[tuple[str, PageText | None]]:
        """The pages to ask for again, each with its text unless it was taken for gone."""
        # Most links of a site do not lead nowhere, so a text that does not say so is then a wall.
        gone, others = Counter(map(host_of, self.gone)), Counter(map(host_of, self._unlike))
        for host, answer in self.answers.items():
            if answer and not answer.says_so and gone[host] >= max(LEAST_PATHS, others[host]):
                self._walled_hosts.add(host)
        yield from ((url, None) for url in self.gone if host_of(url) in self._walled_hosts)
        for url in self.unsure:
            if not self._log.is_as_before(url) or (self._is_random(url) and not self._was_real(url)):
                yield url, self._log.texts[url]

    def in_doubt(self, steady: Set[str], notices: Set[str]) -> set[str]:
        """`steady` pages gave one text at two looks. `notices` are the pages that count for no real ones."""
        homes = {without_alias(home) for home in self._fronts.values() if self._leads_on(home, notices)}
        # Where made-up addresses give another page each time, a text that stays is the address's own.
        own = {url for url in filter(self._is_random, self.unsure) if url in steady or self._was_real(url)}
        return {url for url in self.alike - self.gone - own if without_alias(url) not in homes}

    def links_to_follow(self, url: str, links: Iterable[str]) -> list[str] | None:
        """None for all. A "not found" page's relative links would make up ever deeper addresses."""
        if url not in self.alike:
            return None
        return [link for link in links if url in self.unsure and link.count("/") <= url.count("/")]

    def newly_alike(self) -> set[str]:
        def was_alike(url: str) -> bool:
            old, answer = self._log.old_text(url), self.answers.get(host_of(url))
            return self._log.is_as_before(url) or bool(old and answer and answer.fits(old))

        return {url for url in self.alike if not was_alike(url)}

    def _is_random(self, url: str) -> bool:
        answer = self.answers[host_of(url)]
        return answer is not None and answer.varies and not answer.is_a_notice

    def _was_real(self, url: str) -> bool:
        return self._log.is_as_before(url) and LIKE_ANY_ADDRESS not in self._log.old_flaw(url)

    def _leads_on(self, home: str, notices: Set[str]) -> bool:
        is_notice = (text := self._log.text_of(home)) is not None and sounds_like_a_notice(text.text)
        pages = sum(host_of(url) == host_of(home) for url in self._unlike - self.alike - notices)
        return pages >= (_PAGES_BEHIND_A_NOTICE if is_notice else _PAGES_OF_A_SITE)
