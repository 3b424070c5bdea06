"""What the verifier remembers: each key's newest checkpoint, forks, watches, orders and powers."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_state_path

from authcrawl_verifier._client.files import write_atomically
from authcrawl_verifier._errors import Rejected, UsageError
from authcrawl_verifier._protocol.encoding import encode_scalar, pack
from authcrawl_verifier._protocol.notes import Checkpoint, VerifierKey, open_checkpoint

_LAYOUT = "v1"
# The searches that can be paged through at once.
_ORDERS_KEPT = 200


class State:
    def __init__(self, folder: Path | None, key: VerifierKey) -> None:
        self._root = (folder or user_state_path("authcrawl", appauthor=False)) / _LAYOUT
        self._key = key
        self._folder = self._root / "keys" / _name(key.encode().encode())
        self._head = self._folder / "checkpoint"

    def remembered(self) -> tuple[Checkpoint, bytes] | None:
        with self._locked():
            return self._read_head()

    def advance(self, old: Checkpoint | None, new: Checkpoint, note: bytes) -> bool:
        """Remember `new`, which extends `old`. False if another verifier has meanwhile seen a third head."""
        with self._locked():
            current = head[0] if (head := self._read_head()) else None
            if current == old != new:
                write_atomically(self._head, note)
            return current in (old, new)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Never held across a request, or one slow server would stall every verifier of this key."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self._folder / "lock"):
                yield
        except OSError as error:
            raise UsageError(
                f"cannot keep state in {self._root}: {error.strerror}; choose another --state"
            ) from None

    def _read_head(self) -> tuple[Checkpoint, bytes] | None:
        if not self._head.exists():
            return None
        note = self._head.read_bytes()
        try:
            return open_checkpoint(note, self._key), note
        except Rejected:
            raise UsageError(
                f"{self._head} is damaged; delete it to forget what this key has signed"
            ) from None

    def keep_fork(self, known: bytes, offered: bytes) -> Path:
        """Two signed heads that disagree are evidence against the key's holder."""
        folder = self._folder / "forks" / _name(known + offered)
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(folder / "known.checkpoint", known)
        write_atomically(folder / "offered.checkpoint", offered)
        return folder

    def watch_baseline(self, policy: Path, newest: int) -> int:
        """The last snapshot before `newest` that this policy file was held against, else the one before."""
        watched = [number for number in self._watched(policy) if number < newest]
        return max(watched, default=max(1, newest - 1))

    def note_watched(self, policy: Path, baseline: int, newest: int) -> None:
        """The baseline stays too, so that watching the same snapshot again gives the same verdict."""
        write_atomically(self._watch_file(policy), f"{baseline} {newest}\n".encode())

    def _watched(self, policy: Path) -> list[int]:
        try:
            return [int(number) for number in self._watch_file(policy).read_text().split()]
        except (OSError, ValueError):
            return []

    def _watch_file(self, policy: Path) -> Path:
        return self._folder / f"watch-{_name(bytes(policy.resolve()))}"

    def pin_order(self, query: str, results: list[int]) -> list[int]:
        """These results in the order in which they were first seen.

        Pages are asked for one by one, and a server that reordered them between two could hide a result.
        """
        ascending = sorted(results)
        path = self._folder / "orders" / _name(pack([query.encode(), *map(encode_scalar, ascending)]))
        with self._locked():
            try:
                places = [int(place) for place in path.read_text().split()]
            except (FileNotFoundError, ValueError):
                places = []
            if sorted(places) != list(range(len(results))):
                place_of = {element: place for place, element in enumerate(ascending)}
                places = [place_of[element] for element in results]
                path.parent.mkdir(exist_ok=True)
                path.write_text(" ".join(map(str, places)))
            path.touch()
            for unused in sorted(path.parent.iterdir(), key=lambda each: each.stat().st_mtime)[
                :-_ORDERS_KEPT
            ]:
                unused.unlink()
        return [ascending[place] for place in places]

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


def _name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
