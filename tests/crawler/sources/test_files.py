import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from authcrawl.errors import CrawlerError
from authcrawl.filters.limits import MAX_BODY_BYTES
from authcrawl_protocol.errors import UsageError
from tests.crawler.filters.documents import lines_of_text, pdf
from tests.crawler.sources.adding import add, folder, outcomes, remove
from tests.support.collection import captured, latest_digest, pages_with, sealed_pages

DOCS = "file:///docs/"


@pytest.fixture
def store(tmp_path):
    return tmp_path / "collection"


@pytest.fixture
def docs(tmp_path):
    return folder(tmp_path / "private-parent" / "docs", {"a.txt": "alpha", "sub/b.html": "<p>beta"})


def test_a_folder_is_published_under_its_own_name_alone(store, docs):
    odd = os.fsdecode(b"caf\xe9.txt")
    folder(docs, {"r.pdf": pdf(lines_of_text("gamma")), "50% #1?.md": "# delta", odd: "epsilon", "empty": ""})
    add(store, docs)
    names = {"alpha": "a.txt", "beta": "sub/b.html", "gamma": "r.pdf", "delta": "50%25%20%231%3F.md"}
    for word, name in {**names, "epsilon": "caf%E9.txt"}.items():
        assert pages_with(store, word) == {DOCS + name}
    assert latest_digest(store).coverage.imported == {"file": 6}
    telling = [file for file in store.rglob("*") if file.is_file() and b"private-parent" in file.read_bytes()]
    assert telling == [store / "sources.json"]
    assert telling[0].stat().st_mode & 0o777 == 0o600


def test_adding_again_picks_up_changes_and_deletions(store, docs, monkeypatch):
    add(store, docs, folder(docs.parent / "docs2", {"other.txt": "omega"}))
    folder(docs, {"a.txt": "changed", "c.txt": "gamma"})
    shutil.rmtree(docs / "sub")
    monkeypatch.chdir(docs)
    add(store, Path())
    assert outcomes(store, DOCS) == {
        "a.txt": "indexed",
        "c.txt": "indexed",
        "sub/b.html": "gone",
        "file:///docs2/other.txt": "indexed",
    }
    assert pages_with(store, "changed") == pages_with(store, "alpha", 1) == {DOCS + "a.txt"}
    assert not pages_with(store, "alpha")


def test_a_file_of_an_added_folder_keeps_its_name(store, docs):
    add(store, docs)
    add(store, folder(docs, {"sub/b.html": "changed"}) / "sub" / "b.html")
    assert outcomes(store, DOCS) == {"a.txt": "indexed", "sub/b.html": "indexed"}
    assert pages_with(store, "changed") == {DOCS + "sub/b.html"}


def test_two_folders_cannot_share_a_name(store, docs, tmp_path):
    twin = folder(tmp_path / "elsewhere" / "docs", {"a.txt": "twin"})
    with pytest.raises(UsageError, match="--name"):
        add(store, docs, twin)
    add(store, docs)
    for name in (None, "docs", "a/b", ".."):
        with pytest.raises(UsageError, match="--name"):
            add(store, twin, name=name)
    add(store, twin, name="twin docs")
    add(store, folder(twin, {"a.txt": "again"}))
    assert pages_with(store, "again") == {"file:///twin%20docs/a.txt"}
    assert pages_with(store, "alpha") == {DOCS + "a.txt"}


def test_a_moved_folder_takes_its_name_along_when_told_to(store, docs, tmp_path):
    add(store, docs)
    moved = docs.rename(tmp_path / "docs")
    with pytest.raises(UsageError, match="--name docs"):
        add(store, moved)
    add(store, moved, name="docs")
    assert outcomes(store, DOCS) == {"a.txt": "indexed", "sub/b.html": "indexed"}


def test_whatever_is_not_indexed_has_an_outcome(docs, tmp_path):
    store = docs / "collection"
    add(store, docs / "a.txt", name="first")
    remove(store, docs / "a.txt")
    key = (store / "secret.key").read_text()
    shutil.copytree(store, docs / "backup")
    folder(docs, {"copy.txt": key, "wide.txt": key.encode("utf-16"), ".env": "a=b", ".git/config": "x"})
    folder(docs, {"photo.png": b"\x89PNG\r\n", "old.warc": "WARC/1.0", "huge.txt": "a" * 5000})
    os.truncate(docs / "huge.txt", MAX_BODY_BYTES + 1)
    os.mkfifo(docs / "pipe")
    (docs / "out").symlink_to(folder(tmp_path / "outside", {"x.txt": "outside"}))
    (docs / "in").symlink_to("a.txt")
    (docs / "up").symlink_to(".")
    (docs / "loop").symlink_to("loop")
    add(store, docs)
    assert outcomes(store, DOCS) == {
        "file:///first": "removed",
        **dict.fromkeys(["a.txt", "sub/b.html"], "indexed"),
        **dict.fromkeys(["copy.txt", "wide.txt", "photo.png", "old.warc", "huge.txt"], "unsearchable"),
        **dict.fromkeys([".env", ".git", "backup/", "pipe", "out", "loop"], "skipped"),
        **dict.fromkeys(["in", "up"], "redirect"),
    }
    entries = sealed_pages(store)
    assert entries[DOCS + "in"].target == DOCS + "a.txt"
    assert not entries[DOCS + "copy.txt"].body_hash
    assert str(tmp_path) not in str(entries)


def test_the_operator_hears_what_was_not_read(store, docs):
    folder(docs, {"guess.txt": b"un caff\xe8", "broken.pdf": "%PDF-1.4", **{f".{n}": "" for n in range(12)}})
    warnings = add(store, docs)
    assert warnings[0] == f"{DOCS}broken.pdf is not indexed: the PDF is damaged"
    assert warnings[1].startswith(f"{DOCS}guess.txt is partly searchable: no valid encoding")
    assert warnings[-1].startswith("and 4 more")


def test_a_hidden_file_that_was_named_stays_indexed(store, docs):
    add(store, folder(docs, {".notes": "hidden"}))
    add(store, docs / ".notes")
    add(store, docs)
    assert outcomes(store, DOCS)[".notes"] == "indexed"


def test_what_cannot_be_read_turns_stale_and_not_gone(store, docs, monkeypatch):
    add(store, docs)

    def refusing(method):  # file modes would not stop root
        def refuse(path, *arguments, **options):
            if path.name in ("sub", "a.txt"):
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return method(path, *arguments, **options)

        return refuse

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refusing(Path.open))
        patch.setattr(Path, "iterdir", refusing(Path.iterdir))
        add(store, docs)
    assert outcomes(store, DOCS) == {"a.txt": "stale", "sub/": "failed", "sub/b.html": "stale"}
    assert {entry.reason for entry in sealed_pages(store).values()} == {"cannot be read: Permission denied"}
    add(store, docs)
    assert outcomes(store, DOCS) == {"a.txt": "indexed", "sub/": "gone", "sub/b.html": "indexed"}


def test_a_removed_file_stays_out_until_it_is_named(store, docs):
    add(store, docs)
    remove(store, docs / "a.txt")
    assert "a.txt stays removed" in add(store, docs)[0]
    assert not pages_with(store, "alpha")
    add(store, docs / "a.txt")
    assert pages_with(store, "alpha") == {DOCS + "a.txt"}


def test_removing_deleted_paths_folders_and_urls(store, docs):
    add(store, docs)
    shutil.rmtree(docs / "sub")
    remove(store, docs / "sub" / "b.html")
    assert outcomes(store, DOCS) == {"a.txt": "indexed", "sub/b.html": "removed"}
    for unknown in (docs / "a", docs.parent / "other", "https://example.org/", "file:///doc"):
        with pytest.raises(UsageError, match="collection"):
            remove(store, docs / "a.txt", unknown)
    for whole in (docs, "file:///docs"):
        remove(store, whole)
        assert outcomes(store, DOCS)["a.txt"] == "removed"
        assert not add(store, docs)
        assert outcomes(store, DOCS)["a.txt"] == "indexed"


@pytest.mark.parametrize(("saved", "cause"), [({"format": 2}, "newer"), ([], "damaged")])
def test_an_unusable_list_of_names_is_refused(store, docs, saved, cause):
    add(store, docs)
    (store / "sources.json").write_text(json.dumps(saved))
    with pytest.raises(CrawlerError, match=cause):
        add(store, docs)


def test_a_files_capture_follows_its_bytes_and_a_folders_binaries_stay_private(tmp_path):
    store, picture = tmp_path / "collection", b"\x89PNG\r\n\x1a\n\0"
    docs = folder(
        tmp_path / "docs", {"a.html": "<p>same<img src=1>", "b": "text", "c": "gone", "d.png": picture}
    )
    add(store, docs)
    folder(docs, {"a.html": "<p>same<img src=2>", "b": picture + b"b"})
    (docs / "c").unlink()
    add(store, docs)

    def bodies(number):
        return [captured(store, f"file:///docs/{name}", number)[0] for name in ("a.html", "b", "c", "d.png")]

    assert bodies(1) == [b"<p>same<img src=1>", b"text", b"gone", None]
    assert bodies(2) == [b"<p>same<img src=2>", picture + b"b", None, None]
    add(store, docs / "d.png")
    assert bodies(3)[3] == picture
