"""Requests that show how a host behaves, made after the seeds and before their links.

They find how it answers a made-up address, and whether cookies add a trail of visited pages to its text.
"""

import json

from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.frontier.frontier import Frontier, Rounds
from authcrawl.frontier.seeds import Seeds
from authcrawl.frontier.trails import TrailTest
from authcrawl.pipelines.indexer import Indexer
from authcrawl.pipelines.probes import Probe
from authcrawl.urls import host_of

_NOTE = "hosts_without_cookies"


class HostChecks:
    """These visits leave no entry in the snapshot."""

    def __init__(self, indexer: Indexer, frontier: Frontier, seeds: Seeds) -> None:
        self.trail_tests: dict[str, TrailTest] = {}  # by host
        self._indexer = indexer
        self._frontier = frontier
        self._seeds = seeds
        self._probes: dict[str, Probe] = {}  # by URL

    def rounds(self, starts: list[str]) -> Rounds:
        yield from self._probe_rounds(starts)
        update, hosts = self._indexer.update, self._frontier.hosts_without_cookies
        if (earlier := json.loads(update.notes or "{}").get(_NOTE)) is not None:
            hosts.update(earlier)  # as the first half of a resumed run found
            return
        for host, test in sorted(self.trail_tests.items()):
            yield from test.rounds(self._frontier.scope)
            if test.has_found_trail:
                hosts.add(host)
        update.notes = json.dumps({_NOTE: sorted(hosts)})

    def has_sent(self, visit: Visit) -> bool:
        return visit.role is Role.TRIAL or visit.url in self._probes

    async def read(self, visit: Visit, reply: Reply) -> None:
        if probe := self._probes.get(visit.url):
            await probe.read(reply, self._indexer)
        else:
            await self.trail_tests[host_of(visit.url)].read(visit, reply, self._indexer.pool)

    def _probe_rounds(self, starts: list[str]) -> Rounds:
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
