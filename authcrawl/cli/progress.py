"""The line that shows how far a crawl has come."""

from time import monotonic

from authcrawl.spiders.crawl import Crawl
from authcrawl_protocol.entries import Outcome, Source

_BAR_CHARACTERS = 24
# Before this, the speed is that of starting up.
_SETTLING_SECONDS = 1


class ProgressBar:
    """A first crawl cannot know the site's size, so it only counts."""

    def __init__(self, crawl: Crawl) -> None:
        self._crawl = crawl
        self._began = monotonic()
        entries = (known.entry for known in crawl.indexer.known.values() if crawl.indexer.update.number > 1)
        due = (each for each in entries if each.outcome not in (Outcome.SKIPPED, Outcome.REMOVED))
        self._expected = min(sum(each.source is Source.CRAWL for each in due), crawl.config.max_pages)

    def line(self) -> str:
        crawl = self._crawl
        fetched = crawl.handed_out - len(crawl.open_visits)
        done, found = crawl.resumed + fetched, crawl.resumed + crawl.handed_out
        if done and not crawl.open_visits:
            return f"{done:,} of {found:,} URLs; indexing"
        if not self._expected:
            return f"{done:,} of {found:,} URLs"
        total, elapsed = max(found, self._expected), monotonic() - self._began
        seconds_left = elapsed * (total - done) / fetched if fetched and elapsed > _SETTLING_SECONDS else None
        return draw_bar(done, total, seconds_left)


def draw_bar(done: int, total: int, seconds_left: float | None) -> str:
    bar = ("#" * (_BAR_CHARACTERS * done // total)).ljust(_BAR_CHARACTERS, "-")
    line = f"[{bar}] {100 * done // total:3}%  {done:,} of {total:,} URLs"
    if seconds_left is None:
        return line
    minutes, seconds = divmod(round(seconds_left), 60)
    hours, minutes = divmod(minutes, 60)
    left = (
        f"{hours} h {minutes} min" if hours else f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
    )
    return f"{line}, {left} left"
