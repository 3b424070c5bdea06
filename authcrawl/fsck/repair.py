"""`fsck --repair`: each part is mended from those before it, and kept only if it gives the signed roots."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, delete, select, update

from authcrawl.errors import CrawlerError
from authcrawl.fsck.audit import Audit
from authcrawl.fsck.blobs import BlobMender
from authcrawl.fsck.database import NothingToSalvage, mend_database
from authcrawl.fsck.log import LostSnapshot, mend_log
from authcrawl.fsck.trees import TreeMender
from authcrawl.index.accumulators import PAGES_PER_BATCH, Accumulators, PageTerms
from authcrawl.index.hints import open_hints
from authcrawl.signing.publishing import Publisher
from authcrawl_protocol.erasures import Erasures
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.notes import VerifierKey
from authcrawl_protocol.text.analyzer import ANALYZER
from authcrawl_server.importer import Importer
from authcrawl_store import schema
from authcrawl_store.accumulators.powers import BLOCK_POWERS, checked_blocks, delete_powers, write_block
from authcrawl_store.accumulators.term_lists import IndexBatch, last_version
from authcrawl_store.contents import each_record, read_contents
from authcrawl_store.database import PUBLIC_KEY_FILE, Store
from authcrawl_store.engines import SQLITE_FILE, sqlite_engine
from authcrawl_store.erasures import read_erasures
from authcrawl_store.errors import DamagedStore, StoreError
from authcrawl_store.frames import is_bundle
from authcrawl_store.hints import all_hints
from authcrawl_store.merkle import Tree, TreeName, signed_tree
from authcrawl_store.page_changes import page_changes
from authcrawl_store.purging import erasure_faults, needed_content, purge
from authcrawl_store.segments.updates import write_postings
from authcrawl_store.snapshots import (
    SignedLog,
    discard_unsealed,
    last_of_each_era,
    newest_number,
    read_digest,
)
from authcrawl_store.sql import chunks

_SQLITE_MARK = b"SQLite format 3\0"


def repair_store(
    directory: Path, db: str | None, key: VerifierKey, trapdoor: int | None, backup: Path | None
) -> tuple[list[str], list[str]]:
    """Returns what was mended, and what must come from a backup."""
    mended: list[str] = []
    with ExitStack() as opened:
        backups = [opened.enter_context(_open_backup(backup, directory, db, key))] if backup else []
        opened.enter_context(_giving_up_on_damage(directory))
        try:
            mended += mend_database(directory, db, bool(backups))
            store = opened.enter_context(Store.open(directory, db, writable=True))
            with store.transaction() as connection:
                mended += list(mend_log(connection, backups, directory, key))
        except (NothingToSalvage, LostSnapshot) as lost:
            return mended, [str(lost)]
        with store.transaction() as connection:
            repair = _Repair(connection, backups, Audit(connection, directory, key, trapdoor), trapdoor)
            repair.run()
        repair.mend_published(directory, store, key)
        store.scrub()  # the check that follows tells if that is still due
    return mended + repair.mended, repair.lost


class _Repair:
    def __init__(
        self, connection: Connection, backups: list[Connection], audit: Audit, trapdoor: int | None
    ) -> None:
        self._connection = connection
        self._backups = backups
        self._audit = audit
        self._accumulators = None if trapdoor is None else Accumulators(trapdoor)
        self._digests = [read_digest(connection, n) for n in range(1, newest_number(connection) + 1)]
        self.mended: list[str] = []
        self.lost: list[str] = []

    def run(self) -> None:
        # A server may have been given no captures, or no assets.
        for name in (TreeName.CAPTURES, TreeName.ASSETS):
            if self._accumulators or self._has_faults(name.name.lower()):
                self.lost += self._mend_tree(name)
        self.lost += self._mend_tree(TreeName.PAGES)
        blobs = BlobMender(self._connection, self._backups, self._digests)
        blobs.mend()
        self.mended += map(str, blobs.mended)
        self.lost += map(str, blobs.lost.values())

        lost_terms = self._mend_tree(TreeName.TERMS)
        if lost_terms and not self._accumulators:
            self.lost += lost_terms
        elif lost_terms:
            self._attempt(
                "the tree of terms, the page versions and the term lists",
                lambda: self._index(with_terms=True),
            )
        if self._has_faults("versions", "lists"):
            self._attempt("the page versions and the term lists", lambda: self._index(with_terms=False))
        if self._has_faults("postings"):
            self._attempt("the postings", self._rebuild_postings)
        if self._has_faults("powers"):
            self._attempt("the powers", self._rebuild_powers)
        if not self.lost and self._has_faults("erasures"):
            self._attempt("the erasures, by deleting what was left of them", self._purge)
        self._drop_bad_hints()
        # While something is lost, the unfinished run may only seem damaged, as it builds on that.
        if not self.lost and self._has_faults("unsealed"):
            self._discard_unsealed()

    def mend_published(self, directory: Path, store: Store, key: VerifierKey) -> None:
        """Unless `public/` is ahead of the store, which may be an old backup."""
        with store.transaction() as connection:
            if not self._digests or not self._has_faults("published"):
                return
            log = SignedLog(connection, key)
            root, *_, signature = log.signed(len(log)).checkpoint.splitlines()[2:5]
        head = directory / "public" / "checkpoint"
        note = head.read_bytes() if head.exists() else None
        try:
            size = KeyChain(key, log.handovers).open(note).size if note is not None else 0
        except Rejected:
            # One line that is whole shows which checkpoint it was.
            if note is None or not (root in note or signature in note):
                self.lost.append(
                    f"{head}, which is no checkpoint of this log. Put the newest copy of that file back"
                )
                return
            head.unlink()
            size = 0
        if size > len(log):
            self.lost.append(f"the snapshots after {len(log)}, up to {size}, which {head} has")
            return
        (publisher := Publisher(directory, store, key)).refuse_fork(log)
        publisher.publish(range(1, len(log)))
        self.mended.append("the files in public/")

    def _has_faults(self, *checks: str) -> bool:
        return bool(list(self._audit.faults(*checks)))

    def _mend_tree(self, name: TreeName) -> list[str]:
        """Returns what is lost."""
        (mender := TreeMender(self._connection, self._backups, name, self._digests)).mend()
        tree = f"the tree of {name.name.lower()}"
        self.mended += [f"{tree} of snapshot {number}" for number in sorted(mender.mended)]
        return [f"a part of {tree} of snapshot {number}" for number in sorted(mender.lost)]

    def _attempt(self, what: str, rebuild: Callable[[], None]) -> None:
        """The old rows stay unless the new ones are whole, and what the signed roots call for."""
        try:
            with self._connection.begin_nested():
                rebuild()
        except DamagedStore as error:
            if not self.lost:
                self.lost.append(f"{what}, which cannot be rebuilt: {error.args[0]}")
        else:
            self.mended.append(what)

    def _index(self, with_terms: bool) -> None:
        connection, snapshots = self._connection, schema.snapshots
        if any(digest.analyzer != ANALYZER for digest in self._digests):
            raise DamagedStore("a snapshot has another analyzer")
        connection.execute(delete(schema.versions))
        connection.execute(delete(schema.term_lists))
        erasures = read_erasures(connection)
        for previous, digest in zip([None, *self._digests], self._digests, strict=False):
            number, pages = digest.number, signed_tree(connection, TreeName.PAGES, digest)
            # A retired secret is gone, and so are the terms of erased pages.
            is_derivable = digest.era == self._digests[-1].era and not erasures.versions_in(number)
            accumulators = self._accumulators if with_terms and is_derivable else None
            if accumulators and (digest.is_handover or erasures.versions_in(number - 1)):
                accumulators.accumulate_anew(connection, pages, number)
                accumulators = None
            elif accumulators:
                signed_tree(connection, TreeName.TERMS, previous).carry_into(number)
            for changes in chunks(page_changes(connection, number, afresh=False), PAGES_PER_BATCH):
                lists = IndexBatch(connection, number)
                retired = [each.retired for each in changes if each.retired]
                born = self._terms_of((each.born for each in changes), erasures)
                if accumulators:
                    tree = Tree(connection, TreeName.TERMS, number)
                    accumulators.update(lists, tree, self._terms_of(retired, erasures), born)
                    continue
                for element in retired:
                    lists.retire(element)
                for page in born:
                    lists.add(page.element, page.token_count, zip(page.terms, page.counts, strict=True))
                lists.write()
            if with_terms:
                signed_tree(connection, TreeName.TERMS, digest)
            noting = update(snapshots).where(snapshots.c.number == number)
            connection.execute(noting.values(last_version=last_version(connection)))
        self._discard_unsealed()

    def _terms_of(self, elements: Iterable[int], erasures: Erasures) -> Iterator[PageTerms]:
        wanted = list(filter(None, elements))
        yield from (PageTerms(each, 0, (), ()) for each in wanted if each in erasures.elements)
        records = each_record(self._connection, [each for each in wanted if each not in erasures.elements])
        for content in read_contents(self._connection, records):
            terms = content.terms()
            yield PageTerms(
                content.record.element(), content.record.token_count, terms.keys(), terms.values()
            )

    def _rebuild_postings(self) -> None:
        self._connection.execute(delete(schema.segments))
        erasures = read_erasures(self._connection)
        for digest in self._digests:
            signed_tree(self._connection, TreeName.PAGES, digest)
            if (
                digest.postings_root
                and write_postings(self._connection, digest.number, erasures) != digest.postings_root
            ):
                raise DamagedStore(f"the pages of snapshot {digest.number} do not give the signed postings")

    def _rebuild_powers(self) -> None:
        for digest in last_of_each_era(self._connection, self._digests[-1]):
            blocks = list(self._true_powers(digest))
            delete_powers(self._connection, digest.era)
            for number, (g1, g2) in enumerate(blocks):
                write_block(self._connection, number, g1, g2, digest.era)

    def _true_powers(self, digest: Digest) -> Iterable[Sequence[bytes]]:
        if self._accumulators and self._accumulators.public_point() == digest.public_point:
            starts = range(0, digest.powers, BLOCK_POWERS)
            return [self._accumulators.powers(at, at + BLOCK_POWERS) for at in starts]
        for source in (self._connection, *self._backups):
            with suppress(DamagedStore):
                return list(checked_blocks(source, 0, digest))
        raise DamagedStore("that takes the secret key that they were made with")

    def _purge(self) -> None:
        erasures = read_erasures(self._connection)
        if fault := next(erasure_faults(self._connection, erasures), None):
            raise DamagedStore(fault)
        self._discard_unsealed()
        purge(self._connection, erasures, needed_content(self._connection, erasures))

    def _drop_bad_hints(self) -> None:
        for key, row in all_hints(self._connection).items():
            try:
                open_hints(key, row)
            except DamagedStore:
                self._connection.execute(delete(schema.hints).where(schema.hints.c.page_key == key))
                self.mended.append(
                    "the notes on how to fetch a page again. The next crawl downloads it whole"
                )

    def _discard_unsealed(self) -> None:
        if self._connection.execute(select(schema.journal.c.id).limit(1)).all():
            self.mended.append("the unfinished run, by discarding it. The next crawl begins anew")
        discard_unsealed(self._connection)


@contextmanager
def _giving_up_on_damage(directory: Path) -> Iterator[None]:
    """For damage that the database itself reports, as PostgreSQL does of a page with a wrong checksum."""
    try:
        yield
    except DamagedStore as error:
        raise CrawlerError(
            f"the store cannot be mended where it is: {error.args[0]}. Restore a backup into an empty "
            f"database, or with {SQLITE_FILE} moved away: `authcrawl-server import BUNDLE --dir {directory} "
            f"--key {directory / PUBLIC_KEY_FILE}`"
        ) from None


def _first_key(directory: Path, db: str | None, key: VerifierKey) -> VerifierKey:
    """The first key opens bundles of any age. A damaged store may no longer tell which that was."""
    with suppress(StoreError), Store.open(directory, db) as store, store.snapshot() as newest:
        return KeyChain(key, newest.digest.handovers).keys[0]
    return key


@contextmanager
def _open_backup(path: Path, directory: Path, db: str | None, key: VerifierKey) -> Iterator[Connection]:
    """A folder, a copy of store.sqlite, or a whole bundle, which is imported into a temporary store."""
    if not path.exists():
        raise UsageError(f"the backup {path} does not exist")
    with ExitStack() as opened:
        if path.is_dir():
            engine = opened.enter_context(Store.open(path)).engine
        elif is_bundle(path):
            folder = opened.enter_context(TemporaryDirectory(dir=directory, prefix=SQLITE_FILE))
            store = opened.enter_context(Store.open(Path(folder), writable=True))
            with path.open("rb") as file, store.transaction() as connection:
                try:
                    Importer(file, _first_key(directory, db, key)).apply(connection)
                except Rejected as error:
                    raise UsageError(
                        f"{path} is no whole bundle of this folder's snapshots: {error}"
                    ) from None
            engine = store.engine
        else:
            with path.open("rb") as file:
                if file.read(len(_SQLITE_MARK)) != _SQLITE_MARK:
                    raise UsageError(f"{path} is neither a bundle, nor a copy of {SQLITE_FILE}, nor a folder")
            opened.callback((engine := sqlite_engine(path, writable=False)).dispose)
        yield opened.enter_context(engine.connect())
