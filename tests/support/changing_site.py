"""Six snapshots in which a small site goes through all that can happen to it over time.

The first two have no postings and no captures, as if release 1 had made them.
"""

from contextlib import contextmanager, nullcontext
from dataclasses import replace
from unittest.mock import patch

from authcrawl.collection import Collection
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched, Missed
from authcrawl.signing import sealing
from authcrawl_protocol.entries import Outcome, Source
from tests.support.collection import BASE, TextReader, as_html, full_crawl, observe

SAFE = "Notice\nThe water is safe to drink."
ABOUT = b"<title>About</title><p>We supply water.<p class=aside>It is safe to drink, we hope."
RATES = b"<title>Rates</title><p>The fee is 6. <a href=/pay>Pay</a>"
WALL = b"<title>Maintenance</title>Back soon"
SCREENSHOT = b"\x89PNG of the notice"


@contextmanager
def as_release_1():
    """Seal without the roots that release 1 lacks."""
    digest = sealing.Digest

    def without_new_roots(**fields):
        return replace(digest(**fields), capture_root=None, postings_root=b"", ranking="", same_marks=False)

    with patch.object(sealing, "Digest", side_effect=without_new_roots, decode=digest.decode):
        yield


def seal_with(directory, pages, run="crawl", spec=None, report=None):
    """As `collection.seal`, but bytes are a document too, and a tuple has more fields of its `Fetched`."""
    reader = TextReader()
    reader.spec = spec or FilterSpec()
    with Collection.open(directory, create=True) as collection:
        update = collection.begin(reader)
        for name, content in pages.items():
            body, more = content if isinstance(content, tuple) else (content, {})
            body = as_html(body) if type(body) is str else body
            if isinstance(body, bytes):
                document = Document(BASE + name, body, "text/html" if b"<" in body else "application/pdf")
                update.record(Fetched(document, reader.read(document), **more))
            else:
                update.record(observe(name, body))
        update.seal(run, (report or full_crawl()) if run == "crawl" else None)
        collection.publish()


def build_changing_site(directory):
    site = {
        "notice": SAFE,
        "about": ABOUT,
        "rates": RATES.replace(b"6", b"5"),
        "leaflet": b"%PDF-1.4 broken",
        "faq": Outcome.FAILED,
    }
    for changes, is_old in (
        ({}, True),
        ({"rates": RATES}, True),
        (
            {
                "notice": "Notice\nBoil the water.",
                "leaflet": b"%PDF-1.4 still broken",
                "faq": "Questions\nIs it safe to drink? Drink up.",
            },
            False,
        ),
        (
            {
                "notice": (SAFE, {"screenshot": SCREENSHOT}),
                "about": ABOUT + b"<!-- nonce -->",
                "faq": Missed(BASE + "faq", Outcome.FAILED, "a maintenance page", status=503, body=WALL),
            },
            False,
        ),
    ):
        site |= changes
        with as_release_1() if is_old else nullcontext():
            seal_with(directory, site)
    seal_with(directory, {"old-news": ("News\nIt was safe to drink.", {"source": Source.ARCHIVE})}, "add")
    site |= {"rates": RATES.replace(b"/pay", b"/pay-more"), "faq": None}
    report = replace(full_crawl(), scope={"prefixes": [BASE], "stripped_parameters": ["visit"]})
    seal_with(directory, site, spec=FilterSpec(exclude=(".aside",)), report=report)


def build_steady(directory):
    """Nine snapshots with a broken link, in which marks change only with the fourth and the seventh."""
    site = {"notice": SAFE, "faq": Outcome.FAILED, "leaflet": SAFE, "broken": Outcome.FAILED}
    changes = {2: {"notice": "Notice\nBoil it."}, 4: {"leaflet": Outcome.FAILED}, 7: {"faq": SAFE}}
    for number in range(1, 10):
        site |= {"news": f"News\nDay {number}"} | changes.get(number, {})
        seal_with(directory, site)
