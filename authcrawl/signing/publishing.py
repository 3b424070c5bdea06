"""`DIR/public/`: the log as static files, and the check that the store never contradicts them."""

from collections.abc import Iterable
from itertools import count, takewhile
from pathlib import Path

from sqlalchemy import Connection

from authcrawl.errors import CrawlerError
from authcrawl_common.checker_page import checker_page
from authcrawl_common.files import write_atomically
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.notes import VerifierKey, note_body, split_note
from authcrawl_store.database import Store
from authcrawl_store.errors import DamagedStore
from authcrawl_store.snapshots import Signed, SignedLog, attest


def read_published(directory: Path, signed: Signed, keys: KeyChain) -> Signed | None:
    """The snapshot with the cosignatures and time stamps that `public/` has, if it has that checkpoint."""
    folder = directory / "public"
    try:
        note = (folder / f"checkpoints/{signed.number}").read_bytes()
        keys.open(note)
        if note_body(note) != note_body(signed.checkpoint):
            return None
    except (FileNotFoundError, Rejected):
        return None
    paths = takewhile(Path.exists, (folder / f"stamps/{signed.number}-{index}.tsr" for index in count(1)))
    return signed._replace(checkpoint=note, stamps=[path.read_bytes() for path in paths])


def attestations_of(signed: Signed) -> set[object]:
    return {*split_note(signed.checkpoint)[1], *signed.stamps}


def compare_with_published(directory: Path, signed: Signed, keys: KeyChain) -> Signed | None:
    """What `public/` has of the snapshot, if that is more than the store has.

    Only an auditor can check cosignatures and stamps, so the two copies vouch for each other.
    """
    published = read_published(directory, signed, keys)
    if published is None or attestations_of(published) <= attestations_of(signed):
        return None
    if not attestations_of(signed) <= attestations_of(published):
        raise DamagedStore(
            f"the cosignatures or time stamps of snapshot {signed.number} are not those in public/"
        )
    return published


def write_attestations(folder: Path, signed: Signed) -> None:
    for index, stamp in enumerate(signed.stamps, 1):
        _write(folder / f"stamps/{signed.number}-{index}.tsr", stamp)
    _write(folder / f"checkpoints/{signed.number}", signed.checkpoint)


def _write(path: Path, data: bytes) -> None:
    if not path.exists() or path.read_bytes() != data:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, data)


class Publisher:
    def __init__(self, directory: Path, store: Store, key: VerifierKey, published_url: str = "") -> None:
        self._directory = directory
        self._folder = directory / "public"
        self._store = store
        self._key = key
        self._published_url = published_url
        self.warnings: list[str] = []

    def refuse_fork(self, log: SignedLog) -> None:
        """Stop unless the store's log holds every checkpoint that is known to be published."""
        head = self._folder / "checkpoint"
        if head.exists():
            self._require_prefix(log, head.read_bytes(), str(head), "; run `authcrawl fsck --repair`")
        if self._published_url:
            from authcrawl_common.transport import fetch_note
            from authcrawl_verifier.vocabulary import warning

            note = fetch_note(self._published_url)
            cached = warning("checkpoint_cached", address=note.address, seconds=note.cached_seconds)
            self.warnings = [cached.text] if note.cached_seconds else []
            if note.body:
                self._require_prefix(log, note.body, "the checkpoint at the --published URL")

    def publish(self, again: Iterable[int] = ()) -> None:
        """Write whatever is sealed and not yet published, and `again` those snapshots."""
        with self._store.transaction() as connection:
            log = SignedLog(connection, self._key)
            if not (first := len(log)):
                return
            while first > 1 and not (self._folder / "checkpoints" / str(first - 1)).exists():
                first -= 1
            due = [self._checked(connection, log, n) for n in sorted({*again, *range(first, len(log) + 1)})]
        for signed in due:
            _write(self._folder / f"digests/{signed.number}.json", signed.digest)
        # The newest checkpoint is written before any other signed file, since it is what `refuse_fork` reads.
        _write(self._folder / "checkpoint", due[-1].checkpoint)
        for signed in due:
            write_attestations(self._folder, signed)
        _write(self._folder / "check.html", checker_page())

    def attest(self, number: int, cosigned: bytes, stamps: list[bytes]) -> None:
        """Keep and publish more cosignatures or time stamps of a published snapshot."""
        with self._store.transaction() as connection:
            log = SignedLog(connection, self._key)
            self._checked(connection, log, number)
            attest(connection, number, cosigned, stamps)
            signed = log.signed(number)
        if number == len(log):
            _write(self._folder / "checkpoint", signed.checkpoint)
        write_attestations(self._folder, signed)

    def _checked(self, connection: Connection, log: SignedLog, number: int) -> Signed:
        """A store from a backup takes back the cosignatures and stamps that were published after it."""
        signed = log.signed(number)
        if published := compare_with_published(self._directory, signed, KeyChain(self._key, log.handovers)):
            attest(connection, number, published.checkpoint, published.stamps)
        return published or signed

    def _require_prefix(self, log: SignedLog, note: bytes, where: str, advice: str = "") -> None:
        try:
            published = KeyChain(self._key, log.handovers).open(note)
        except Rejected as error:
            raise CrawlerError(f"{where} cannot be checked against the store: {error}{advice}") from None
        if published.size > len(log):
            raise CrawlerError(
                f"the store ends at snapshot {len(log)}, but {where} is at {published.size}, and signing "
                "would fork the log; restore a newer backup, or run `authcrawl export` on a server and "
                "`authcrawl-server import` the bundle into this folder. If the store is no old copy, run "
                "`authcrawl fsck --repair`"
            )
        if published.root != log.root(published.size):
            raise CrawlerError(
                f"the store's snapshot {published.size} is not the one in {where}, and signing would fork "
                "the log; restore the store that made that checkpoint, or start again in a new folder"
            )
