"""`DIR/public/`: the log as static files, and the check that the store never contradicts them."""

from collections.abc import Iterable
from pathlib import Path

from authcrawl.errors import CrawlerError
from authcrawl_common.checker_page import checker_page
from authcrawl_common.files import write_atomically
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.merkle import MerkleLog
from authcrawl_protocol.log.notes import VerifierKey, open_checkpoint
from authcrawl_store.database import Store
from authcrawl_store.snapshots import Signed, newest_number, read_range, read_signed


class Publisher:
    def __init__(self, directory: Path, store: Store, key: VerifierKey, published_url: str = "") -> None:
        self._folder = directory / "public"
        self._store = store
        self._key = key
        self._published_url = published_url
        self.warnings: list[str] = []

    def refuse_fork(self, log: MerkleLog) -> None:
        """Stop unless the store's log holds every checkpoint that is known to be published."""
        head = self._folder / "checkpoint"
        if head.exists():
            self._require_prefix(log, head.read_bytes(), str(head))
        if self._published_url:
            from authcrawl_common.transport import fetch_note
            from authcrawl_verifier.vocabulary import warning

            note = fetch_note(self._published_url)
            cached = warning("checkpoint_cached", address=note.address, seconds=note.cached_seconds)
            self.warnings = [cached.text] if note.cached_seconds else []
            if note.body:
                self._require_prefix(log, note.body, "the checkpoint at the --published URL")

    def publish(self, attested: Iterable[int] = ()) -> None:
        """Write whatever is sealed and not yet published, and again the snapshots in `attested`."""
        with self._store.engine.connect() as connection:
            newest = first = newest_number(connection)
            if not newest:
                return
            while first > 1 and not (self._folder / "checkpoints" / str(first - 1)).exists():
                first -= 1
            due = [*read_range(connection, first, newest), *(read_signed(connection, n) for n in attested)]
            head = read_signed(connection, newest)
        for signed in due:
            self._write(f"digests/{signed.number}.json", signed.digest)
        # The newest checkpoint is written before any other signed file, since it is what `refuse_fork` reads.
        self._write("checkpoint", head.checkpoint)
        for signed in due:
            self._write_attestations(signed)
        self._write("check.html", checker_page())

    def _write_attestations(self, signed: Signed) -> None:
        for index, stamp in enumerate(signed.stamps, 1):
            self._write(f"stamps/{signed.number}-{index}.tsr", stamp)
        self._write(f"checkpoints/{signed.number}", signed.checkpoint)

    def _write(self, name: str, data: bytes) -> None:
        path = self._folder / name
        if not path.exists() or path.read_bytes() != data:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, data)

    def _require_prefix(self, log: MerkleLog, note: bytes, where: str) -> None:
        try:
            published = open_checkpoint(note, self._key)
        except Rejected as error:
            raise CrawlerError(f"{where} cannot be checked against the store: {error}") from None
        if published.size > len(log):
            raise CrawlerError(
                f"the store ends at snapshot {len(log)}, but {where} is at {published.size}, and signing "
                "would fork the log; restore a newer backup, or run `authcrawl export` on a server and "
                "`authcrawl-server import` the bundle into this folder"
            )
        if published.root != log.root(published.size):
            raise CrawlerError(
                f"the store's snapshot {published.size} is not the one in {where}, and signing would fork "
                "the log; restore the store that made that checkpoint, or start again in a new folder"
            )
