"""What the verifier remembers: each key's checkpoint and successor, forks, paged searches and powers."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import lru_cache, partial
from pathlib import Path

from filelock import FileLock
from platformdirs import user_state_path

from authcrawl_common.files import is_from_full_disk, write_atomically
from authcrawl_protocol.encoding import encode_scalar, pack
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError, VerifierError
from authcrawl_protocol.log.notes import Checkpoint, VerifierKey, open_checkpoint

_LAYOUT = "v1"
_SUCCESSOR = "successor.key"
# The searches that can be paged through at once.
_SEARCHES_KEPT = 200
# Whoever asks for a second page later than this is not reading on from the first.
_FIRST_PAGE_SECONDS = 24 * 3600


class State:
    def __init__(self, folder: Path | None, key: VerifierKey) -> None:
        self._given_folder = folder
        self._root = (folder or user_state_path("authcrawl", appauthor=False)) / _LAYOUT
        self._open_checkpoint = lru_cache(1)(partial(open_checkpoint, key=key))
        self.folder = self._root / "keys" / _name(key.encode().encode())
        self._head = self.folder / "checkpoint"
        self._unsaved: tuple[Checkpoint, bytes] | None = None
        # If set, a checkpoint that finds the disk full is kept in memory alone, and this is told.
        self.on_full_disk: Callable[[NoAnswer], object] | None = None
        self._by_key = {key: self}

    def of(self, key: VerifierKey) -> "State":
        """The same folder's memory of another key of this log."""
        if key not in self._by_key:
            self._by_key[key] = State(self._given_folder, key)
        self._by_key[key].on_full_disk = self.on_full_disk
        return self._by_key[key]

    def successor(self) -> VerifierKey | None:
        path = self.folder / _SUCCESSOR
        try:
            return VerifierKey.parse(path.read_text(errors="replace"))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._unusable(error) from None
        except UsageError:
            raise UsageError(f"{path} is damaged; delete it to forget that this key was replaced") from None

    def note_successor(self, key: VerifierKey) -> None:
        if self.successor() is None:
            with self._locked(), suppress(FileExistsError):
                write_atomically(self.folder / _SUCCESSOR, f"{key.encode()}\n".encode(), exclusive=True)

    def remembered(self) -> tuple[Checkpoint, bytes] | None:
        """The file is replaced whole, so reading it needs no lock."""
        if self._unsaved:
            return self._unsaved
        try:
            note = self._head.read_bytes()
            return self._open_checkpoint(note), note
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._unusable(error) from None
        except Rejected:
            raise UsageError(
                f"{self._head} is damaged; delete it to forget what this key has signed"
            ) from None

    def advance(self, old: Checkpoint | None, new: Checkpoint, note: bytes) -> bool:
        """Remember `new`, which extends `old`. False if another verifier has meanwhile seen a third head."""
        try:
            with self._locked() if old != new else nullcontext():
                current = head[0] if (head := self.remembered()) else None
                if current == old != new:
                    write_atomically(self._head, note)
                    self._unsaved = None
                return current in (old, new)
        except NoAnswer as full_disk:
            if not self.on_full_disk:
                raise
            self.on_full_disk(full_disk)
            self._unsaved = new, note
            return True

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Never held across a request, or one slow server would stall every verifier of this key."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / "lock"):
                yield
        except OSError as error:
            raise self._unusable(error) from None

    def _unusable(self, error: OSError) -> VerifierError:
        if is_from_full_disk(error):
            return NoAnswer(
                f"the disk is full, so the verifier cannot keep its state in {self._root}; free some space"
            )
        return UsageError(f"cannot keep state in {self._root}: {error.strerror}; choose another --state")

    def keep_fork(self, known: bytes, offered: bytes) -> Path | str:
        """Two signed heads that disagree are evidence against the key's holder."""
        folder = self.folder / "forks" / _name(known + offered)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / "known.checkpoint", known)
            write_atomically(folder / "offered.checkpoint", offered)
        except OSError as error:
            # The fork must be rejected all the same.
            return f"{folder} only if you ask again when that can be written ({error.strerror})"
        return folder

    def pin_order(self, query: str, results: list[int]) -> list[int]:
        """These results in the order in which they were first seen.

        Pages are asked for one by one, and a server that reordered them between two could hide a result.
        """
        ascending = sorted(results)
        path = self.folder / "orders" / _name(pack([query.encode(), *map(encode_scalar, ascending)]))
        with self._locked():
            try:
                places = [int(place) for place in path.read_text().split()]
            except (FileNotFoundError, ValueError):
                places = []
            if sorted(places) != list(range(len(results))):
                place_of = {element: place for place, element in enumerate(ascending)}
                places = [place_of[element] for element in results]
            _keep(path, " ".join(map(str, places)))
        return [ascending[place] for place in places]

    def first_page_of(self, search: str) -> tuple[int, str] | None:
        """The snapshot and the scheme from which this search's first page of results lately came."""
        path = self._first_page_file(search)
        with suppress(OSError, ValueError):
            number, scheme = path.read_text().split()
            if time.time() - path.stat().st_mtime < _FIRST_PAGE_SECONDS:
                return int(number), scheme
        return None

    def note_first_page(self, search: str, page: tuple[int, str] | None) -> None:
        """None where that page held all the results."""
        path = self._first_page_file(search)
        with self._locked():
            if page is None:
                path.unlink(missing_ok=True)
            else:
                _keep(path, " ".join(map(str, page)))

    def _first_page_file(self, search: str) -> Path:
        return self.folder / "first-pages" / _name(search.encode())

    def cached_powers(self, public_point: bytes) -> bytes:
        """As they were saved. They are checked again before use, so damage only costs a download."""
        try:
            return self._powers_file(public_point).read_bytes()
        except OSError:
            return b""

    def cache_powers(self, public_point: bytes, points: bytes) -> None:
        path = self._powers_file(public_point)
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, points)

    def _powers_file(self, public_point: bytes) -> Path:
        return self._root / "powers" / _name(public_point)


def _keep(path: Path, text: str) -> None:
    """Write a file, and drop the oldest of its folder."""
    path.parent.mkdir(exist_ok=True)
    # Writing the same text again would lose it on a full disk.
    if path.exists() and path.read_text() == text:
        path.touch()
    else:
        path.write_text(text)
    by_age = sorted(path.parent.iterdir(), key=lambda each: each.stat().st_mtime)
    for unused in by_age[:-_SEARCHES_KEPT]:
        unused.unlink()


def _name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
