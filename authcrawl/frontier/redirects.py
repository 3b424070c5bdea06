"""A run's redirects. They are held until its end, since only then is it known which ones are loops."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from authcrawl.fetching.visits import MAX_HOPS, Visit
from authcrawl.index.observations import Missed
from authcrawl_protocol.entries import Outcome

# A loop often sets the cookie that ends it, or only wants another spelling of a URL.
_LOOP_ATTEMPTS = 3

LOOP = "a redirect loop"
TOO_MANY_HOPS = f"more than {MAX_HOPS} redirects lead here"


class Redirects:
    def __init__(self) -> None:
        self._held: dict[str, tuple[Visit, Missed]] = {}
        self._attempts: Counter[str] = Counter()

    def hold(self, visit: Visit, missed: Missed) -> list[Visit]:
        """Returns the visits to try again, if this redirect closes a loop."""
        self._held[visit.url] = visit, missed
        self._attempts[visit.url] += 1
        if not self._is_in_loop(visit.url) or self._attempts[visit.url] >= _LOOP_ATTEMPTS:
            return []
        return [replace(self._held.pop(url)[0], detours=True) for url in self.chain(visit.url)]

    def release(self, url: str) -> None:
        """The URL is being tried again."""
        self._held.pop(url, None)

    def chain(self, url: str) -> list[str]:
        """`url` and those that it leads through, each once, as far as a browser would follow."""
        urls = {url: None}
        while url in self._held and (url := self._held[url][1].target) and url not in urls:
            urls[url] = None
            if len(urls) > MAX_HOPS + 1:
                break
        return list(urls)

    def outcome(self, url: str) -> Missed | None:
        if url not in self._held:
            return None
        missed = self._held[url][1]
        loop = replace(missed, outcome=Outcome.FAILED, reason=LOOP, target="", status=0)
        return loop if self._is_in_loop(url) else missed

    def outcomes(self) -> Iterator[Missed]:
        return filter(None, map(self.outcome, self._held))

    def _is_in_loop(self, url: str) -> bool:
        last = self._held.get(self.chain(url)[-1])
        return last is not None and last[1].target == url
