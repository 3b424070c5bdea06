"""Files and folders as documents. Names and reasons are published, so none holds a local path."""

import json
import os
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from authcrawl.errors import CrawlerError
from authcrawl.filters import media
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl.filters.types import Document
from authcrawl.folder import NAMES_FILE, SECRET_KEY_FILE
from authcrawl.index.observations import Missed
from authcrawl.sources.containers import is_archive
from authcrawl.sources.found import Found
from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.entries import Outcome, PageEntry, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.urls import file_url

_NAMES_FORMAT = 1
Entries = Mapping[str, PageEntry]


def is_present(entry: PageEntry | None) -> bool:
    return entry is not None and entry.outcome not in (Outcome.REMOVED, Outcome.GONE)


def at_or_under(entries: Entries, url: str) -> dict[str, PageEntry]:
    folder = url.removesuffix("/") + "/"
    return {other: entry for other, entry in entries.items() if other == url or other.startswith(folder)}


def read_files(
    path: Path, name: str, entries: Entries, own_directory: Path, reads_pictures: bool = False
) -> Iterator[Found | Missed]:
    """Each file at or under `path`, published under `name`, and then what is no longer there."""
    earlier = at_or_under(entries, file_url(name))
    seen = set()
    unlisted: dict[str, str] = {}
    for item in _Walk(path.resolve(), name, earlier, own_directory, reads_pictures).items():
        seen.add(item.url)
        if isinstance(item, Missed) and item.outcome is Outcome.FAILED and item.url.endswith("/"):
            unlisted[item.url] = item.reason
        yield item
    for url, entry in earlier.items():
        if url not in seen and is_present(entry):
            # A folder that could not be listed says nothing of the files in it.
            if reason := next((reason for folder, reason in unlisted.items() if url.startswith(folder)), ""):
                yield _missed(url, Outcome.FAILED, reason)
            else:
                yield _missed(url, Outcome.GONE, "no longer in the folder")


class _Walk:
    def __init__(
        self, root: Path, name: str, earlier: Entries, own_directory: Path, reads_pictures: bool
    ) -> None:
        self._reads_pictures = reads_pictures
        self._root = root
        self._name = name
        self._own_directory = own_directory.stat()
        self._stored = {url: entry for url, entry in earlier.items() if entry.body_hash}

    def items(self) -> Iterator[Found | Missed]:
        pending = [self._root]
        while pending:
            path = pending.pop()
            url = self._url(path)
            try:
                status = path.lstat()
                if os.path.samestat(status, self._own_directory):
                    continue
                if self._is_hidden(path, url):
                    yield _missed(url, Outcome.SKIPPED, "hidden; add it by name to index it")
                elif stat.S_ISLNK(status.st_mode):
                    yield self._link(path, url)
                elif stat.S_ISREG(status.st_mode):
                    yield _read_file(
                        path, url, self._reads_pictures, is_named=path == self._root or url in self._stored
                    )
                elif stat.S_ISDIR(status.st_mode):
                    url += "/"
                    children = sorted(path.iterdir(), reverse=True)
                    if path / SECRET_KEY_FILE in children and (path / "public" / "checkpoint").exists():
                        yield _missed(url, Outcome.SKIPPED, "a crawler's own folder")
                    else:
                        pending += children
                else:
                    yield _missed(url, Outcome.SKIPPED, "not a regular file")
            except OSError as error:
                yield _missed(url, Outcome.FAILED, f"cannot be read: {error.strerror}")

    def _url(self, path: Path) -> str:
        return file_url(str(PurePosixPath(self._name, *path.relative_to(self._root).parts)))

    def _is_hidden(self, path: Path, url: str) -> bool:
        """Such files, like .git and .env, hold what nobody means to hand to a server."""
        return path != self._root and path.name.startswith(".") and not at_or_under(self._stored, url)

    def _link(self, path: Path, url: str) -> Missed:
        target = Path(os.path.realpath(path))
        if not target.is_relative_to(self._root):
            return _missed(url, Outcome.SKIPPED, "a symbolic link that leads out of the folder")
        if not target.exists():
            return _missed(url, Outcome.SKIPPED, "a symbolic link that leads nowhere")
        return Missed(url, Outcome.REDIRECT, "a symbolic link", self._url(target), Source.FILE)


def _read_file(path: Path, url: str, reads_pictures: bool, is_named: bool) -> Found | Missed:
    content_type = media.type_by_name(url) or media.type_by_name(path.suffix)
    with path.open("rb") as file:
        head = file.read(media.SNIFFED_BYTES)
        if media.is_secret_key(head):
            return _missed(url, Outcome.UNSEARCHABLE, media.SECRET_KEY)
        if is_archive(path):
            return _missed(url, Outcome.UNSEARCHABLE, "a web archive; add it by name to import its pages")
        # A folder's binary files may be key stores or private pictures, so only a named one is published.
        if head and not is_named and media.is_opaque(content_type, head, reads_pictures):
            return _missed(url, Outcome.UNSEARCHABLE, media.no_text_in(media.binary_type(content_type, head)))
        body = head + file.read(MAX_BODY_BYTES + 1 - len(head))
    if len(body) > MAX_BODY_BYTES:
        return _missed(url, Outcome.UNSEARCHABLE, TOO_LARGE)
    return Found(Document(url, body, content_type))


def _missed(url: str, outcome: Outcome, reason: str) -> Missed:
    return Missed(url, outcome, reason, source=Source.FILE)


class PublishedNames:
    """The name under which each added file or folder is published. A name is taken while it has pages."""

    def __init__(self, directory: Path, entries: Entries) -> None:
        self._file = directory / NAMES_FILE
        files = (url for url, entry in entries.items() if url.startswith("file:///") and is_present(entry))
        self._taken = {"file:///" + url.split("/")[3] for url in files}
        self._paths = {name: path for name, path in self._load().items() if file_url(name) in self._taken}

    def find(self, path: Path) -> str | None:
        """The published name of `path`, which may be deleted, if it or a folder above it was added."""
        found = []
        for name, root in self._paths.items():
            for spelling in (_located(path), path.resolve()):
                if spelling.is_relative_to(root.resolve()):
                    found.append(Path(name, spelling.relative_to(root.resolve())))
        return min(found, key=lambda name: len(name.parts)).as_posix() if found else None

    def claim(self, path: Path, chosen: str | None) -> str:
        """The name to publish `path` under: the one that it has, the one `chosen`, or its own."""
        current = self.find(path)
        if current and chosen in (None, current):
            return current
        if current:
            raise UsageError(f"{path} is already published as {file_url(current)}; remove that first")
        name = _located(path).name if chosen is None else chosen
        if name in ("", ".", "..") or "/" in name:
            raise UsageError(f"{name!r} cannot be a published name; give one without slashes, by --name")
        if file_url(name) in self._taken:
            holder = self._paths.get(name)
            has_moved = holder is None or not holder.exists()
            if not (has_moved and chosen):
                way_out = f"if it has moved here, give --name {name}; else " if has_moved else ""
                raise UsageError(
                    f"the name {name} already stands for {holder or 'another file or folder'}; "
                    f"{way_out}give {path} another by --name"
                )
        self._taken.add(file_url(name))
        self._paths[name] = _located(path)
        return name

    def save(self) -> None:
        paths = {name: str(path) for name, path in sorted(self._paths.items())}
        saved = json.dumps({"format": _NAMES_FORMAT, "paths": paths}, indent=2)
        write_atomically(self._file, saved.encode(), 0o600)

    def _load(self) -> dict[str, Path]:
        if not self._file.exists():
            return {}
        try:
            saved = json.loads(read_user_text(self._file, "the list of added files"))
            if saved["format"] > _NAMES_FORMAT:
                raise CrawlerError(f"{self._file} was written by a newer authcrawl; upgrade this one")
            return {name: Path(path) for name, path in saved["paths"].items()}
        except (ValueError, LookupError, TypeError, AttributeError):
            raise CrawlerError(
                f"{self._file} is damaged; delete it, and add each path again with --name"
            ) from None


def _located(path: Path) -> Path:
    """An absolute path whose last part is still the one that the user gave, even if that is a link."""
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name
