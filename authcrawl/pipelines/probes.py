"""Asking for an address that cannot exist, to learn how a site says "not found"."""

import secrets

from authcrawl.fetching.visits import Reply, Visit
from authcrawl.pipelines.indexer import Indexer
from authcrawl.pipelines.stages import FilterPipeline, PageItem
from authcrawl.urls import origin_of, usable_url

# A site may add a slash, or a language, before it answers.
_MOST_HOPS = 2


class Probe:
    def __init__(self, seed: str, home: str) -> None:
        """`home` is where the seed's redirects end."""
        self._name = secrets.token_hex(12)
        self.url = f"{home.partition('?')[0].rpartition('/')[0]}/{self._name}"
        self.is_due = True
        self._seed = seed
        self._hops = 0

    async def read(self, reply: Reply, indexer: Indexer) -> None:
        url, target = self.url, usable_url(reply.target)
        is_respelled = self._name in target.partition("?")[0] and origin_of(target) == origin_of(url)
        if is_respelled and self._hops < _MOST_HOPS:
            self.url, self._hops, self.is_due = target, self._hops + 1, target != url
            return
        await FilterPipeline(indexer).process_page(item := PageItem(Visit(url, url), reply))
        self.is_due = indexer.walls.see_probe(item.observation, self._seed)
        # Another address each time, since a site may choose its answer by the address.
        self.url = url.replace(self._name, name := secrets.token_hex(12))
        self._name = name
