"""Building collections without a crawl, and reading what a folder holds."""

from html import escape
from io import BytesIO
from pathlib import Path

from PIL import Image

from authcrawl.collection import Collection
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.fsck.audit import Audit
from authcrawl.index.observations import CrawlReport, Fetched, Listed, Missed, Observation
from authcrawl.signing.keys import load_keys
from authcrawl_protocol.assets import Asset, Kind
from authcrawl_protocol.captures import Capture
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_store.accumulators.term_lists import read_roster, read_term_list
from authcrawl_store.assets import read_assets
from authcrawl_store.contents import read_content
from authcrawl_store.database import Store

BASE = "https://example.org/"


class TextReader:
    """The filter in this process, for tests of the index that have no need of a worker."""

    spec = FilterSpec()

    def read(self, document):
        return DocumentReader(self.spec).read(document)

    def read_all(self, documents):
        return ((document, self.read(document)) for document in documents)


def as_html(text):
    """The first line is the title, and each other line a paragraph."""
    title, *lines = map(escape, text.split("\n"))
    return (f"<title>{title}</title>" + "".join(f"<p>{line}" for line in lines)).encode()


def observe(name, content):
    """Text makes a page, an outcome a miss, and None a 404. An observation stays as it is."""
    if isinstance(content, Observation):
        return content
    url = name if "://" in name else BASE + name
    if content is None or isinstance(content, Outcome):
        return Missed(url, content or Outcome.GONE, "by the test")
    document = Document(url, as_html(content), "text/html; charset=utf-8")
    return Fetched(document, TextReader().read(document))


def served(name, body, reader=None, **fields):
    """A response with exactly these bytes of HTML. `fields` are those of `Fetched`."""
    document = Document(BASE + name, body, "text/html")
    return Fetched(document, (reader or TextReader()).read(document), **fields)


def asset(name, body, kind=Kind.PICTURE, **fields):
    """An entry of a list, with its bytes. A `body` of None could not be had."""
    had = {"status": 200, "body_hash": hash_body(body)} if body else {"status": 503, "reason": "HTTP 503"}
    content_type = {Kind.PICTURE: "image/png", Kind.STYLE: "text/css"}.get(kind, "") if body else ""
    usual = {"counts": kind is Kind.PICTURE, "content_type": content_type, **had}
    return Asset(name if ":" in name else BASE + name, kind, **usual | fields), body


def png(colour, size=(120, 80)):
    file = BytesIO()
    Image.new("RGB", size, colour).save(file, "PNG")
    return file.getvalue()


def full_crawl(lifetime=None):
    return CrawlReport((BASE,), {"prefixes": [BASE]}, {}, "finished", True, lifetime=lifetime)


def seal(directory, pages, report=None, db=None, assets=None, observed=None):
    """Seal one snapshot in which `pages`, a dict of names to what `observe` takes, have changed.

    With `assets`, the snapshot keeps lists, and each page named there gets that list: see `asset`.
    """
    with Collection.open(Path(directory), db=db, create=True) as collection:
        update = collection.begin(TextReader(), assets=assets is not None)
        for name, content in pages.items():
            update.record(observe(name, content))
        for name, listed in (assets or {}).items():
            for _, body in listed:
                update.keep_asset(body or b"")
            update.record(Listed(BASE + name, tuple(each for each, _ in listed)))
        sealed = update.seal("crawl" if report else "add", report, observed)
        collection.publish()
        return sealed


def erase(directory, names=None, matching=None, reason="by order of a court", db=None, tamper=None):
    """Seal an erasure of those pages, or of the versions that match. `tamper` may return another plan."""
    with Collection.open(Path(directory), db=db) as collection:
        update = collection.begin(TextReader(), resumable=False, assets=None, keeps_filter=True)
        urls = names and {BASE + name for name in names}
        plan = update.plan_erasure(reason, urls, matching and parse_query(matching))
        update.erase(tamper(plan) if tamper else plan)
        sealed = update.seal("remove")
        collection.publish()
        assert collection.store.scrub() == []
        return sealed


def rotate(directory, db=None):
    """Seal a hand-over. Returns the keys that it retired."""
    retired = load_keys(Path(directory))
    with Collection.open(Path(directory), db=db) as collection:
        collection.begin_handover(TextReader()).seal("add")
        collection.publish()
    return retired


def latest_digest(directory):
    with Store.open(Path(directory)) as store, store.snapshot() as snapshot:
        return snapshot.digest


def sealed_pages(directory, number=None):
    with Store.open(Path(directory)) as store, store.snapshot(number) as snapshot:
        return {entry.url: entry for entry in snapshot.entries()}


def captured(directory, name, number=None):
    """The bodies of a URL's own last answer and of its wall. None stands for one that it lacks."""
    with Store.open(Path(directory)) as store, store.snapshot(number) as snapshot:
        capture = snapshot.captures().get(name if "://" in name else BASE + name, Capture(name))
        return tuple(each and snapshot.body(each.body_hash) for each in (capture.served, capture.wall))


def faults(directory):
    """What `fsck` finds, a line for each."""
    is_unsettled = (directory / "secret.key.next").exists()
    keys = load_keys(directory, latest_digest(directory).handovers if is_unsettled else ())
    with Store.open(directory) as store, store.engine.connect() as connection:
        return "\n".join(Audit(connection, directory, keys.signer.verifier_key, keys.trapdoor).faults())


def page_text(directory, url):
    element = sealed_pages(directory)[url].element
    with Store.open(Path(directory)) as store, store.snapshot() as snapshot:
        return read_content(snapshot.connection, element).text


def pages_with(directory, word, number=None):
    """The URLs that are in the term list of every token of `word`."""
    with Store.open(Path(directory)) as store, store.snapshot(number) as snapshot:
        roster = read_roster(snapshot.connection, snapshot.number)
        lists = [set(read_term_list(snapshot.connection, token, roster)) for token in tokenize(word)]
        elements = {roster[version].element for version in set.intersection(*lists)}
        return {entry.url for entry in snapshot.entries() if entry.element in elements}


def listed_assets(directory, number=None):
    """Each page's list, by URL."""
    with Store.open(Path(directory)) as store, store.snapshot(number) as snapshot:
        return {url: read_assets(snapshot.connection, leaf) for url, leaf in snapshot.asset_leaves().items()}
