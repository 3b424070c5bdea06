"""A crawler's folder: its keys, its store and what it publishes."""

import secrets
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from sqlalchemy import Connection

from authcrawl.errors import CrawlerError
from authcrawl.filters.pool import FilterPool
from authcrawl.folder import CONFIG_FILE, NEXT_KEY_FILE, PRIVATE_FILES, SECRET_KEY_FILE
from authcrawl.index.accumulators import Accumulators
from authcrawl.index.update import Update
from authcrawl.reporting import warn
from authcrawl.signing.keys import Keys, given_passphrase, load_keys, settle_keys
from authcrawl.signing.publishing import Publisher
from authcrawl.signing.sealing import Sealer
from authcrawl.signing.witnesses import WitnessAddress, request_cosignature
from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.cosignatures import CosignerKey, check_cosignature
from authcrawl_protocol.log.handovers import KeyChain
from authcrawl_protocol.log.keys import check_key_name
from authcrawl_protocol.log.notes import VerifierKey, join_note, note_body, open_checkpoint, split_note
from authcrawl_store import snapshots
from authcrawl_store.database import PUBLIC_KEY_FILE, Store


class Collection:
    def __init__(self, directory: Path, store: Store, keys: Keys, published: str) -> None:
        self.directory = directory
        self.store = store
        self._keys = keys
        self._publisher = Publisher(directory, store, keys.signer.verifier_key, published)

    @classmethod
    def open(
        cls,
        directory: Path,
        *,
        db: str | None = None,
        create: bool = False,
        published: str = "",
        origin: str = "",
    ) -> Self:
        """Lock the folder, and make sure that key, store and published checkpoint belong together.

        `origin` names a new log. An older one must have that name already.
        """
        if origin:
            check_key_name(origin)
        has_keys = (directory / SECRET_KEY_FILE).exists()
        if not has_keys and (directory / PUBLIC_KEY_FILE).exists():
            raise UsageError(f"{directory} has no {SECRET_KEY_FILE}; restore it, or start in a new folder")
        if not has_keys and not create:
            raise UsageError(f"{directory} is not a crawler's folder; start with `authcrawl crawl URL`")
        is_own_folder = all(path.name == CONFIG_FILE for path in directory.glob("*"))
        store = Store.open(directory, db, writable=True)
        try:
            _hide_from_git(directory, is_own_folder)
            collection = cls(directory, store, _keys_for(directory, store, origin), published)
            with store.transaction() as connection:
                collection._publisher.refuse_fork(collection._log(connection))
            store.remember_location()
            # A crash may have come between the last commit and its publication.
            collection.publish()
            warn(*store.scrub())
        except BaseException:
            store.close()
            raise
        return collection

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    def begin(
        self,
        pool: FilterPool,
        resume: bool = False,
        resumable: bool = True,
        assets: bool | None = False,
        keeps_filter: bool = False,
    ) -> Update:
        """Unsealed work is discarded, unless it was `resumable`, used this filter, and is to be resumed."""
        sealer = Sealer(self._keys, self._publisher)
        update = Update(
            self.store, sealer.seal, Accumulators(self._keys.trapdoor), pool, resume, assets, keeps_filter
        )
        update.is_resumable = resumable
        return update

    def begin_handover(self, pool: FilterPool) -> Update:
        """The new keys are on disk before anything names them, and `publish` retires the old ones."""
        successor = Keys.generate(self._keys.signer.verifier_key.name)
        sealer = Sealer(self._keys, self._publisher, successor)
        accumulators = Accumulators(successor.trapdoor)
        update = Update(self.store, sealer.seal, accumulators, pool, False, None, keeps_filter=True)
        successor.save(self.directory / NEXT_KEY_FILE, given_passphrase())
        update.accumulate_anew()
        return update

    def publish(self) -> None:
        """Write to DIR/public/ whatever is sealed and not yet there."""
        if (self.directory / NEXT_KEY_FILE).exists():
            self._keys = _keys_for(self.directory, self.store, "")
        self._publisher.publish()

    def endorse(self, tsa: str, witnesses: Sequence[str]) -> list[str]:
        """After a seal, get the time stamps and cosignatures that can be had. Returns the run's warnings."""
        warnings = list(self._publisher.warnings)
        try:
            if tsa:
                self.stamp(tsa)
        except (CrawlerError, UsageError) as error:
            warnings.append(f"no time stamp yet: {error}; the next run or `authcrawl stamp` tries again")
        failures = self.witness([WitnessAddress.parse(each) for each in witnesses])
        return warnings + [
            f"{failure}; the next run or `authcrawl witness` tries again" for failure in failures
        ]

    def stamp(self, authority_url: str) -> list[int]:
        """Have each checkpoint that lacks a time stamp stamped, newest first. Returns their numbers."""
        from authcrawl.signing.stamps import request_stamp

        with self.store.transaction() as connection:
            log = self._log(connection)
            sealed = snapshots.read_range(connection, 1, len(log))
            unstamped = [log.signed(signed.number) for signed in sealed if not signed.stamps]
        for signed in reversed(unstamped):
            stamp = request_stamp(authority_url, note_body(signed.checkpoint))
            self._publisher.attest(signed.number, signed.checkpoint, [stamp])
        return [signed.number for signed in unstamped]

    def witness(self, witnesses: Sequence[WitnessAddress]) -> list[str]:
        """Have the newest checkpoint cosigned, which vouches for all before it. Returns the failures."""
        if not witnesses:
            return []
        with self.store.transaction() as connection:
            log = self._log(connection)
            newest = log.signed(len(log))
        text, lines = split_note(newest.checkpoint)
        # A hand-over has the old key's signature too, which is the one that the witnesses know.
        own = self._chain(log).signers(newest.number)
        note = join_note(text, [line for line in lines if any(map(line.is_by, own))])
        due = [witness for witness in witnesses if not witness.has_cosigned(newest.checkpoint)]
        failures = []
        with ThreadPoolExecutor(len(witnesses)) as threads:
            for request in [threads.submit(request_cosignature, witness, note, log) for witness in due]:
                try:
                    self._publisher.attest(newest.number, request.result(), [])
                except CrawlerError as error:
                    failures.append(str(error))
        return failures

    def attach(self, cosigned: bytes, cosigner: CosignerKey) -> int:
        """Keep that cosigner's line, and no other, from a copy of our checkpoint. Returns its number."""
        with self.store.transaction() as connection:
            chain = self._chain(self._log(connection))
        number = chain.open(cosigned).size
        check_cosignature(cosigned, cosigner)
        body, lines = split_note(cosigned)
        kept = [line for line in lines if any(map(line.is_by, (*chain.signers(number), cosigner)))]
        self._publisher.attest(number, join_note(body, kept), [])
        return number

    def _chain(self, log: snapshots.SignedLog) -> KeyChain:
        return KeyChain(self._keys.signer.verifier_key, log.handovers)

    def _log(self, connection: Connection) -> snapshots.SignedLog:
        return snapshots.SignedLog(connection, self._keys.signer.verifier_key)


def _hide_from_git(directory: Path, is_own_folder: bool) -> None:
    """In a folder that held something already, which may be in git on purpose, only the private files."""
    if not (path := directory / ".gitignore").exists():
        patterns = ("*",) if is_own_folder else PRIVATE_FILES
        write_atomically(path, "".join(f"{pattern}\n" for pattern in patterns).encode())


def _keys_for(directory: Path, store: Store, origin: str) -> Keys:
    with store.transaction() as connection:
        log = snapshots.SignedLog(connection, None)
        checkpoint = log.signed(len(log)).checkpoint if log else None
    secret_file, public_file = directory / SECRET_KEY_FILE, directory / PUBLIC_KEY_FILE
    if secret_file.exists():
        keys = settle_keys(directory, log.handovers) if log else load_keys(directory)
    elif checkpoint:
        raise CrawlerError(f"the store already holds snapshots, and their key is not in {secret_file}")
    else:
        # By default a random name: one made from the site's would suggest that the site signs.
        keys = Keys.generate(origin or f"authcrawl/{secrets.token_hex(8)}")
        keys.save(secret_file, given_passphrase())
    key = keys.signer.verifier_key
    if origin and origin != key.name:
        raise UsageError(f"the log in {directory} is named {key.name}, and --origin can only name a new one")
    if KeyChain(key, log.handovers).to_follow:
        raise CrawlerError(
            f"{secret_file} was replaced by a new key, and may sign nothing more; restore the newest key file"
        )
    if checkpoint:
        try:
            open_checkpoint(checkpoint, key)
        except Rejected:
            raise CrawlerError(
                f"the store's snapshots were not signed with {secret_file}. If that is their key, "
                "the store is damaged: run `authcrawl fsck --repair`"
            ) from None
    if not public_file.exists():
        write_atomically(public_file, f"{key.encode()}\n".encode())
    elif VerifierKey.parse(read_user_text(public_file, "the public key")).encode() != key.encode():
        raise CrawlerError(f"{public_file} does not belong to {secret_file}")
    return keys
