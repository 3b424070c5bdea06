"""The name under which each added file or folder is published. Where it lies stays private."""

import json
from pathlib import Path

from authcrawl.errors import CrawlerError
from authcrawl.folder import NAMES_FILE
from authcrawl.sources.existing import Entries, is_present
from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.urls import file_url

_FORMAT = 1


class PublishedNames:
    """A name is taken for as long as it has pages."""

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
        saved = json.dumps({"format": _FORMAT, "paths": paths}, indent=2)
        write_atomically(self._file, saved.encode(), 0o600)

    def _load(self) -> dict[str, Path]:
        if not self._file.exists():
            return {}
        try:
            saved = json.loads(read_user_text(self._file, "the list of added files"))
            if saved["format"] > _FORMAT:
                raise CrawlerError(f"{self._file} was written by a newer authcrawl; upgrade this one")
            return {name: Path(path) for name, path in saved["paths"].items()}
        except (ValueError, LookupError, TypeError, AttributeError):
            raise CrawlerError(
                f"{self._file} is damaged; delete it, and add each path again with --name"
            ) from None


def _located(path: Path) -> Path:
    """An absolute path whose last part is still the one that the user gave, even if that is a link."""
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name
