"""Lists and assets through bundles, `fsck` and its repair."""

import io
import shutil
import zlib

import pytest
from sqlalchemy import text

from authcrawl.collection import Collection
from authcrawl.errors import CrawlerError
from authcrawl.fsck import audit, blobs
from authcrawl.fsck.repair import repair_store
from authcrawl.signing.keys import load_keys
from authcrawl_protocol.assets import AssetLeaf, Kind
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.records import hash_body
from authcrawl_store.database import Store
from authcrawl_store.errors import DamagedStore
from authcrawl_store.frames import Frame, FrameReader, FrameWriter
from tests.crawler.conftest import LocalFilter
from tests.server.test_bundles import apply, exported, is_empty
from tests.support.collection import BASE, TextReader, asset, faults, listed_assets, png, seal

SHEET = asset("site.css", b"p { color: red }", Kind.STYLE)
GREEN, RED = (asset("chart.png", png(colour)) for colour in ("green", "red"))
LAST_LIST = AssetLeaf.of(BASE + "a", [SHEET[0], RED[0]]).list_hash


@pytest.fixture(autouse=True)
def filter_in_this_process(monkeypatch):
    for module in (audit, blobs):
        monkeypatch.setattr(module, "FilterPool", LocalFilter)


@pytest.fixture(scope="module")
def crawler(tmp_path_factory):
    """Assets are turned on with the second snapshot."""
    directory = tmp_path_factory.mktemp("crawler")
    seal(directory, {"a": "one", "b": "two"})
    seal(directory, {}, assets={"a": [SHEET, GREEN], "b": [SHEET, asset("lost.png", None)]})
    seal(directory, {"b": None, "c": "three"}, assets={"a": [SHEET, RED], "c": [SHEET]})
    return directory


def with_assets(bundle, change):
    """The bundle with other frames of assets: `change` takes a payload, and gives any number."""
    frames, written = FrameReader(io.BytesIO(bundle)), FrameWriter(file := io.BytesIO())
    while not frames.at(Frame.END):
        payload = frames.read(kind := next(filter(frames.at, Frame)))
        for each in change(payload) if kind is Frame.ASSET else [payload]:
            written.write(kind, each)
    written.end()
    return file.getvalue()


def test_assets_arrive_whole_and_an_update_carries_only_the_new_ones(crawler, tmp_path, db):
    whole, update, sent = exported(crawler), exported(crawler, since=2), []
    assert whole.startswith(b"authcrawl-bundle 3\n")
    with_assets(update, lambda payload: sent.append(payload[:32]) or [])
    assert len(sent) == 3 and {LAST_LIST, RED[0].body_hash} < set(sent)
    with Store.open(tmp_path, db, writable=True) as store:
        store.remember_location()
        assert (apply(store, whole, crawler), apply(store, update, crawler)) == ((0, 3), (3, 3))
        with store.snapshot(2) as snapshot:
            assert snapshot.body(GREEN[0].body_hash) == GREEN[1]
    if not db:
        assert exported(tmp_path) == whole


def test_an_update_builds_on_the_assets_that_the_server_has(crawler, tmp_path):
    ours, mirror = shutil.copytree(crawler, tmp_path / "ours"), tmp_path / "mirror"
    seal(ours, {"d": "four"}, assets={"d": [SHEET, RED, GREEN]})
    with Store.open(mirror, writable=True) as store:
        apply(store, exported(crawler), crawler)
        assert apply(store, exported(ours, since=3), ours) == (3, 4)
    assert listed_assets(mirror) == listed_assets(ours) and exported(mirror) == exported(ours)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda payload: [], "lacks an asset"),
        (lambda payload: [payload[:32] + zlib.compress(png("blue"))], "not what the crawler signed"),
        (
            lambda payload: [payload, hash_body(b"extra") + zlib.compress(b"extra")],
            "lacks an asset|damaged",
        ),
    ],
)
@pytest.mark.parametrize("name", [LAST_LIST, RED[0].body_hash])
def test_a_bundle_with_other_assets_is_refused(crawler, tmp_path, change, message, name):
    forged = with_assets(exported(crawler), lambda each: change(each) if each.startswith(name) else [each])
    with Store.open(tmp_path, writable=True) as store:
        with pytest.raises(Rejected, match=message):
            apply(store, forged, crawler)
        assert is_empty(store)


def test_a_store_from_format_2_lacks_the_assets_until_a_whole_bundle_fills_them_in(crawler, tmp_path):
    for name in ("secret.key", "public.key"):
        shutil.copy(crawler / name, tmp_path)
    with Store.open(tmp_path, writable=True) as store:
        assert apply(store, exported(crawler, version=2), crawler) == (0, 3)
    assert listed_assets(tmp_path) == {} and "assets: those of snapshot 2 are missing" in faults(tmp_path)
    with pytest.raises(UsageError, match=r"without the assets.*--format 2"):
        exported(tmp_path)
    with Collection.open(tmp_path) as collection:
        with pytest.raises(CrawlerError, match="lacks the assets"):
            collection.begin(TextReader(), assets=None)
        apply(collection.store, exported(crawler), crawler)
    assert (listed_assets(tmp_path), faults(tmp_path)) == (listed_assets(crawler), "")


@pytest.mark.parametrize(
    ("damage", "name"),
    [
        ("UPDATE blobs SET data = :forged WHERE hash = :name", RED[0].body_hash),
        ("DELETE FROM blobs WHERE hash = :name", LAST_LIST),
        ("UPDATE nodes SET data = :forged WHERE id = :name", (3).to_bytes(4) + b"a"),
    ],
)
def test_damage_is_found_is_not_exported_and_is_mended_from_a_backup(crawler, tmp_path, damage, name):
    folder, keys = shutil.copytree(crawler, tmp_path / "folder"), load_keys(crawler)
    with Store.open(folder, writable=True) as store, store.transaction() as connection:
        assert connection.execute(text(damage), {"name": name, "forged": zlib.compress(b"forged")}).rowcount
    assert faults(folder).startswith("assets: ")
    with pytest.raises(DamagedStore):
        exported(folder)
    assert repair_store(folder, None, keys.signer.verifier_key, keys.trapdoor, None)[1]
    assert repair_store(folder, None, keys.signer.verifier_key, keys.trapdoor, crawler)[1] == []
    assert (faults(folder), exported(folder)) == ("", exported(crawler))
