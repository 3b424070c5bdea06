"""Building collections without a crawl, and reading what a folder holds."""

from html import escape
from pathlib import Path

from authcrawl.filters.reader import Reader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.index.collection import Collection
from authcrawl.index.observations import CrawlReport, Fetched, Missed
from authcrawl.store.contents import read_content
from authcrawl.store.database import Store
from authcrawl.store.postings import read_postings, read_roster
from authcrawl_verifier._protocol.analyzer import tokenize
from authcrawl_verifier._protocol.entries import Outcome

BASE = "https://example.org/"


class TextReader:
    """The filter in this process, for tests of the index that have no need of a worker."""

    spec = FilterSpec()

    def read(self, document):
        return Reader(self.spec).read(document)

    def read_all(self, documents):
        return ((document, self.read(document)) for document in documents)


def as_html(text):
    """The first line is the title, and each other line a paragraph."""
    title, *lines = map(escape, text.split("\n"))
    return (f"<title>{title}</title>" + "".join(f"<p>{line}" for line in lines)).encode()


def observe(name, content):
    """Text makes a page, an outcome a miss, and None a 404."""
    url = name if "://" in name else BASE + name
    if content is None or isinstance(content, Outcome):
        return Missed(url, content or Outcome.GONE, "by the test")
    document = Document(url, as_html(content), "text/html; charset=utf-8")
    return Fetched(document, TextReader().read(document))


def full_crawl(lifetime=None):
    return CrawlReport((BASE,), {"prefixes": [BASE]}, {}, "finished", True, lifetime=lifetime)


def seal(directory, pages, report=None, db=None):
    """Seal one snapshot in which `pages`, a dict of names to what `observe` takes, have changed."""
    with Collection.open(Path(directory), db=db, create=True) as collection:
        update = collection.begin(TextReader())
        for name, content in pages.items():
            update.record(observe(name, content))
        return update.seal("crawl" if report else "add", report)


def latest_digest(directory):
    with Store.open(Path(directory)) as store, store.snapshot() as snapshot:
        return snapshot.digest


def sealed_pages(directory, number=None):
    with Store.open(Path(directory)) as store, store.snapshot(number) as snapshot:
        return {entry.url: entry for entry in snapshot.entries()}


def page_text(directory, url):
    element = sealed_pages(directory)[url].element
    with Store.open(Path(directory)) as store, store.snapshot() as snapshot:
        return read_content(snapshot.connection, element).text


def pages_with(directory, word, number=None):
    """The URLs whose postings hold every token of `word`."""
    with Store.open(Path(directory)) as store, store.snapshot(number) as snapshot:
        roster = read_roster(snapshot.connection, snapshot.number)
        lists = [set(read_postings(snapshot.connection, token, roster)) for token in tokenize(word)]
        elements = {roster[version].element for version in set.intersection(*lists)}
        return {entry.url for entry in snapshot.entries() if entry.element in elements}
