"""What each URL held through the whole log, and which stored content that names."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from authcrawl_protocol.assets import AssetLeaf, decode_assets
from authcrawl_protocol.captures import Capture
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_protocol.entries import PageEntry
from authcrawl_protocol.erasures import ErasedPage, Erasures
from authcrawl_store.bodies import read_body
from authcrawl_store.captures import part_hashes
from authcrawl_store.contents import each_record
from authcrawl_store.merkle import TreeName, lacks_tree, signed_tree
from authcrawl_store.snapshots import newest_number, read_digest

_TREES = (TreeName.PAGES, TreeName.CAPTURES, TreeName.ASSETS)


class Holding(NamedTuple):
    """A longest run of snapshots in which one URL had the same leaves."""

    first: int
    last: int
    entry: PageEntry
    capture: Capture | None
    assets: AssetLeaf | None

    @property
    def hashes(self) -> list[bytes]:
        """Those that the leaves themselves name."""
        element = encode_scalar(self.entry.element) if self.entry.element else b""
        named = (element, self.entry.body_hash, self.assets.list_hash if self.assets else b"")
        return list(filter(None, (*named, *part_hashes(self.capture))))

    def erased_by(self, erasures: Erasures) -> list[ErasedPage]:
        found = erasures.pages_at(self.entry.url, [self.first])
        return [page for _, page in found if self.last <= page.last and page.element == self.entry.element]


def read_holdings(connection: Connection) -> Iterator[Holding]:
    """Of all sealed snapshots, as far as the store has their trees. Each URL's come oldest first."""
    current: dict[bytes, tuple[int, list[bytes | None]]] = {}
    trees = [signed_tree(connection, name, None) for name in _TREES]
    newest = newest_number(connection)
    for number in range(1, newest + 1):
        digest = read_digest(connection, number)
        changes: defaultdict[bytes, dict[int, bytes | None]] = defaultdict(dict)
        for place, name in enumerate(_TREES):
            tree = signed_tree(connection, name, None if lacks_tree(connection, name, digest) else digest)
            for key, _, value in tree.changes_since(trees[place]):
                changes[key][place] = value
            trees[place] = tree
        for key, changed in changes.items():
            first, leaves = current.get(key, (0, [None] * len(_TREES)))
            yield from _holding(first, number - 1, *leaves)
            current[key] = number, [changed.get(place, leaf) for place, leaf in enumerate(leaves)]
    for first, leaves in current.values():
        yield from _holding(first, newest, *leaves)


def _holding(first: int, last: int, *leaves: bytes | None) -> Iterator[Holding]:
    entry, capture, assets = leaves
    if entry:
        others = Capture.decode(capture) if capture else None, AssetLeaf.decode(assets) if assets else None
        yield Holding(first, last, PageEntry.decode(entry), *others)


class Named(NamedTuple):
    hashes: dict[bytes, str]  # of all content, each with the URL of a page that has it
    asset_urls: set[str]


def named_by(connection: Connection, holdings: Iterable[Holding]) -> Named:
    hashes: dict[bytes, str] = {}
    elements, lists, asset_urls = set(), {}, set[str]()
    for each in holdings:
        hashes |= dict.fromkeys(each.hashes, each.entry.url)
        elements.add(each.entry.element)
        if each.assets:
            lists[each.assets.list_hash] = each.entry.url
    for record in each_record(connection, list(elements - {0})):
        hashes |= dict.fromkeys((record.text_hash, record.links_hash), record.url)
    for list_hash, url in lists.items():
        for asset in decode_assets(read_body(connection, list_hash)):
            asset_urls |= {asset.url, asset.found_at}
            if asset.body_hash:
                hashes[asset.body_hash] = url
    return Named(hashes, asset_urls)
