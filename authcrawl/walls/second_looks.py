"""Looking twice before signing a surprise: which pages are asked for again, and which reading counts.

The first reading has been recorded by then. The second takes its place, unless `keeps_first` says no.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field

from authcrawl.walls.answer_log import AnswerLog
from authcrawl.walls.differences import Difference, find_variants
from authcrawl.walls.notices import has_few_words_of, is_notice, own_text, sounds_like_a_notice
from authcrawl.walls.page_text import PageText
from authcrawl_verifier.presentation.page_edits import Version, are_shifts, page_edits

_MOST_LOOKS = 300
# Where that is too few for all, the pages with only a site-wide edit get this many more.
_SAMPLE = 30
# A line that came or went on this many pages is a site-wide edit.
_SITE_WIDE = 10

# Seconds between requests where there is no limit on the rate, without and with a notice.
_LEAST_PAUSE, _LEAST_PAUSE_AFTER_A_NOTICE = 0.01, 0.1
# Seconds for a notice to pass.
_LEAST_WAIT, _MOST_WAIT = 2.0, 10.0


def pauses(rate: float | None, has_notice: bool) -> tuple[float, float]:
    """The seconds before a host's first second look, and between the others: half of the crawl's `rate`."""
    pause = max(2 / rate if rate else 0, _LEAST_PAUSE_AFTER_A_NOTICE if has_notice else _LEAST_PAUSE)
    return max(pause, _LEAST_WAIT, min(10 * pause, _MOST_WAIT)) if has_notice else pause, pause


@dataclass
class Findings:
    variants: set[str] = field(default_factory=set)  # the readings differ, and neither is a notice
    noisy: dict[str, str] = field(default_factory=dict)  # only noise differs or changed, as in that line
    repeated: set[str] = field(default_factory=set)  # they are the same, noise aside
    steady: set[str] = field(default_factory=set)  # they are the same, numbers and times aside


class SecondLooks:
    def __init__(self, log: AnswerLog) -> None:
        self.first: dict[str, PageText | None] = {}  # of each page that was chosen; None if it gave no page
        self.awaited: set[str] = set()
        self.answered: set[str] = set()  # those that gave a second reading
        self.notices: set[str] = set()  # those whose first reading looks like one
        self._log = log
        self._considered: set[str] = set()
        self._shared: set[str] = set()
        self._pairs: dict[str, Difference] = {}
        self._edits: Counter[str] = Counter()

    def choose(self, surprises: Mapping[str, PageText | None], shared: Set[str]) -> list[str]:
        """Those to ask for again, the most suspect first. The `shared` gave the text of other pages."""
        due = {url: text for url, text in surprises.items() if url not in self._considered}
        self._considered.update(due)
        if not due or len(self.first) >= _MOST_LOOKS:
            return []
        olds = {url: self._log.old_text(url) for url in due}
        edits = {url: Difference(old, new).lines for url, new in due.items() if new and (old := olds[url])}
        self._edits.update(line for lines in edits.values() for line in lines)
        notices = {url for url, text in due.items() if text and self._looks_like_a_notice(text)}
        site_wide = {
            url
            for url in edits.keys() - notices - shared
            if all(self._edits[line] >= _SITE_WIDE for line in edits[url])
        }
        room = _MOST_LOOKS - len(self.first)
        # What is left of a shared text is flagged in any case, so single pages come before those.
        ranked = sorted(due.keys() - site_wide, key=lambda url: (url in shared, url not in notices, url))
        sample = sorted(site_wide)
        if len(due) > room:
            sample = sample[:: 1 + len(sample) // _SAMPLE]
        chosen = ranked[:room] + sample
        self.first.update((url, due[url]) for url in chosen)
        self.awaited.update(chosen)
        self.notices.update(notices.intersection(chosen))
        self._shared.update(shared)
        return chosen

    def keeps_first(self, url: str, second: PageText | None, has_failed: bool) -> bool:
        """`second` is None for a redirect or a "not found", and for a request that `has_failed`."""
        self.awaited.remove(url)
        first, frame = self.first[url], self._log.frame_of(url)
        is_suspect = url in self.notices or url in self._shared
        if has_failed or (first and not second and not is_suspect):
            return url not in self._log.redirects  # which the frontier has let go of
        self.answered.add(url)
        if not first or not second:
            return False
        if not is_suspect and is_notice(second, first, frame):
            return True
        was_notice = is_notice(first, second, frame) or (
            is_suspect and has_few_words_of(first, second, frame)
        )
        if was_notice and not self._looks_like_a_notice(second):
            return False
        self._pairs[url] = Difference(first, second)
        # Of two variants, the one nearer to the signed version stays.
        old = None if is_suspect else self._log.old_text(url)
        return old is not None and _distance(old, first) < _distance(old, second)

    def findings(self) -> Findings:
        variants = find_variants(self._pairs, self._edits, len(self._log.answered))
        repeated = self._pairs.keys() - variants
        noisy = {
            url: line
            for url in sorted(repeated)
            if (line := self._pairs[url].example or self._shifted_line(url))
        }
        return Findings(variants, noisy, repeated, {url for url in repeated if not self._pairs[url].lines})

    def count_unconfirmed(self, surprises: Iterable[str]) -> int:
        return len({*surprises, *self.first} - self.answered)

    def _shifted_line(self, url: str) -> str:
        """A daily shuffle, or "3 hours ago", is the same in both readings, and new in each crawl."""
        old, new = self._log.old_text(url), self.first[url]
        edits = page_edits(Version(old.text, (), True), Version(new.text, (), True)) if old and new else []
        return edits[0].new[0] if are_shifts(edits) else ""

    def _looks_like_a_notice(self, text: PageText) -> bool:
        old, frame = self._log.old_text(text.url), self._log.frame_of(text.url)
        return is_notice(text, old, frame) if old else sounds_like_a_notice(own_text(text.text, frame))


def _distance(old: PageText, new: PageText) -> tuple[int, bool]:
    return len(Difference(old, new).lines), old.text != new.text
