"""Really sealed snapshots with their real prover, beside the same pages for the plain reference."""

import json
from functools import cache

from authcrawl.collection import Collection
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_server.jobs import JobRunner, NeighboursJob, PostingsJob, RangeJob
from authcrawl_store.contents import read_content, read_records
from authcrawl_store.database import Store
from authcrawl_verifier.core.postings.search import check_postings
from tests.support.collection import TextReader, observe
from tests.support.postings_reference import PlainManifest, PlainPage, plain_search

# Snapshot 3 has an old segment with lists of three blocks and some dead pages, and a young one.
WORKED_STEPS = [
    {
        **{f"{n:03}": f"Page\ncommon {'red fox' if n % 5 else 'fox and red'} w{n:03}" for n in range(300)},
        **{f"{n:03}": f"Page\ncommon rare w{n:03}" for n in (7, 150, 200)},
        **{f"{n:03}": "Page\ncommon twin" for n in (10, 30, 290)},
        "299": "Common\ncommon",
    },
    {"150": None, "once": "Once\nrare", "new": "Red fox\nrare"},
    {"once": None, "020": "Page\ncommon twin", "040": "Page\ncommon twin"},
]


class History:
    """Each of `steps` is one snapshot's changes, as `seal` takes them. Everything is by snapshot number."""

    def __init__(self, directory, steps):
        self.directory, self.digests = directory, {}
        with Collection.open(directory, create=True) as collection:
            for number, changes in enumerate(steps, 1):
                update = collection.begin(TextReader())
                for name, content in changes.items():
                    update.record(observe(name, content))
                self.digests[number] = update.seal("add").digest
            collection.publish()
        self.store = Store.open(directory)
        self._prove = JobRunner(self.store, 2**24)
        self._page, self.pages, self.manifest = map(cache, (self._page, self.pages, self.manifest))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.close()

    def _page(self, element):
        with self.store.engine.connect() as connection:
            return PlainPage(*read_content(connection, element))

    def pages(self, number):
        with self.store.snapshot(number) as snapshot:
            return [self._page(entry.element) for entry in snapshot.entries() if entry.element]

    def manifest(self, number):
        return self.manifest(number - 1).next(self.pages(number)) if number else PlainManifest()

    def reply(self, number, query, top=None):
        return json.loads(self._prove(PostingsJob(number, parse_query(query), top)))

    def range_reply(self, numbers, query):
        return json.loads(self._prove(RangeJob(numbers, parse_query(query))))

    def neighbours_reply(self, number, word):
        return json.loads(self._prove(NeighboursJob(number, word)))

    def check(self, number, query, top, reply):
        return check_postings(self.digests[number], parse_query(query), top, Fields(reply, "the reply"))

    def results(self, ranking, start=0, stop=None):
        return [(result.record.url, result.score) for result in ranking.window(start, stop, self._records)]

    def _records(self, elements):
        with self.store.engine.connect() as connection:
            return dict(zip(elements, read_records(connection, elements), strict=True))

    def expected(self, number, query):
        return plain_search(self.pages(number), parse_query(query))
