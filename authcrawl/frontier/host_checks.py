"""What a run learns of each host: how it answers a made-up address, and where a visitor gets its cookies."""

import json
from dataclasses import replace
from os.path import commonprefix

from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.frontier.frontier import Frontier, Rounds
from authcrawl.frontier.seeds import Seeds
from authcrawl.pipelines.indexer import Indexer
from authcrawl.pipelines.probes import Probe
from authcrawl.urls import host_of
from authcrawl_protocol.entries import Outcome

_NOTE = "entrances"
# For each host. A page that is refused may be asked for again after each of them.
_MOST_ENTRANCES = 3
_MOST_COOKIES = 20


class HostChecks:
    """The visits for made-up addresses come after the seeds, and leave no entry in the snapshot."""

    def __init__(self, indexer: Indexer, frontier: Frontier, seeds: Seeds) -> None:
        self._indexer = indexer
        self._frontier = frontier
        self._seeds = seeds
        self._probes: dict[str, Probe] = {}  # by URL
        # By host and cookie, the depth and link of the first page that sets it. A resumed run skips it.
        noted = json.loads(indexer.update.notes or "{}").get(_NOTE, {})
        self._entrances: dict[str, dict[str, tuple[int, str]]] = {
            host: {name: tuple(place) for name, place in places.items()} for host, places in noted.items()
        }

    def note_cookies(self, visit: Visit, reply: Reply) -> None:
        is_served = reply.outcome in (Outcome.INDEXED, Outcome.REDIRECT)
        if not (reply.cookies_set and is_served and visit.role is Role.PAGE) or self.has_sent(visit):
            return
        places, here = self._entrances.setdefault(host_of(visit.url), {}), (visit.depth, visit.fetch_url)
        for name in reply.cookies_set:
            if here < places[name] if name in places else len(places) < _MOST_COOKIES:
                places[name] = here
                update = self._indexer.update
                update.notes = json.dumps(json.loads(update.notes or "{}") | {_NOTE: self._entrances})

    def with_entrances(self, visit: Visit) -> Visit:
        """Each visit names them, since the worker that gets it may never have seen them."""
        if not (self._entrances and (places := self._entrances.get(host_of(visit.url)))):
            return visit
        first, *others = dict.fromkeys(link for _, link in sorted(places.values()))
        others.sort(key=lambda link: -len(commonprefix([link, visit.fetch_url])))  # noqa: RUF071
        return replace(visit, entrances=(first, *others)[:_MOST_ENTRANCES])

    def has_sent(self, visit: Visit) -> bool:
        return visit.url in self._probes

    async def read(self, visit: Visit, reply: Reply) -> None:
        await self._probes[visit.url].read(reply, self._indexer)

    def rounds(self, starts: list[str]) -> Rounds:
        """One made-up address for each host that a seed has reached."""
        probes: dict[str, Probe] = {}
        for seed in starts:
            home = self._frontier.redirects.chain(seed)[-1]
            missed = self._seeds.misses.get(home)
            if home not in self._seeds.left_for.values() and (not missed or missed.status):
                probes.setdefault(host_of(home), Probe(seed, home))
        excludes = self._frontier.scope.excludes
        while due := [probe for probe in probes.values() if probe.is_due and not excludes(probe.url)]:
            for probe in due:
                self._probes[probe.url], probe.is_due = probe, False
            yield [Visit(probe.url, probe.url) for probe in due]
