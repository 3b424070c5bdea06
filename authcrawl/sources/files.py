"""Files and folders as documents. Reasons are published, so none holds a local path."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from authcrawl.filters import media
from authcrawl.filters.limits import MAX_BODY_BYTES, TOO_LARGE
from authcrawl.filters.types import Document
from authcrawl.folder import SECRET_KEY_FILE
from authcrawl.index.observations import Missed
from authcrawl.sources.containers import is_archive
from authcrawl.sources.existing import Entries, at_or_under, is_present
from authcrawl.sources.found import Found
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.text.urls import file_url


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
