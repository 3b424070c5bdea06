"""Turning an unsealed snapshot into a digest, and the log into a signed checkpoint."""

from datetime import UTC, datetime

from sqlalchemy import Connection

from authcrawl.errors import CrawlerError
from authcrawl.index.accumulators import Accumulators
from authcrawl.index.draft import Draft
from authcrawl.signing.keys import Keys
from authcrawl.signing.publishing import Publisher
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.handovers import Handover
from authcrawl_protocol.log.merkle import leaf_hash
from authcrawl_protocol.log.notes import Checkpoint, sign_note
from authcrawl_protocol.postings.ranking import RANKING
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.text import analyzer
from authcrawl_protocol.times import MAX_CLOCK_SKEW, show_time
from authcrawl_store.journal import clear_journal
from authcrawl_store.merkle import TreeName
from authcrawl_store.page_changes import has_same_marks
from authcrawl_store.snapshots import SignedLog, append_snapshot


class Sealer:
    def __init__(self, keys: Keys, publisher: Publisher, successor: Keys | None = None) -> None:
        """With a `successor`, the snapshot hands the log over to those keys."""
        self._keys = keys
        self._successor = successor
        self._publisher = publisher

    def seal(self, connection: Connection, draft: Draft) -> Digest:
        """Sign within the caller's transaction: a signature that is not committed is never seen."""
        from authcrawl_store.segments.updates import write_postings

        previous = draft.previous
        log = SignedLog(connection, self._keys.signer.verifier_key)
        self._publisher.refuse_fork(log)
        clear_journal(connection)
        signers = [keys.signer for keys in (self._keys, self._successor) if keys]
        handovers = log.handovers
        if self._successor:
            handovers += (Handover(draft.number, *(signer.verifier_key for signer in signers)),)
        accumulators = Accumulators((self._successor or self._keys).trapdoor)
        powers = accumulators.extend_powers(connection, previous, draft.totals.pages, len(handovers))
        postings_root = write_postings(connection, draft.number, draft.erasures)
        lists = {each.number: each for each in draft.erasures.all}
        started = max(draft.started, previous.sealed) if previous else draft.started
        now = datetime.now(UTC)
        if started - now > MAX_CLOCK_SKEW:
            raise CrawlerError(
                f"the clock says {show_time(now)}, and this snapshot cannot be dated before "
                f"{show_time(started)}; set the clock, or start a new folder if that date is the wrong one"
            )
        sealed = max(started, now)
        if draft.observed and previous and draft.observed.last < previous.date:
            raise CrawlerError(
                f"captures up to {show_time(draft.observed.last)} cannot follow snapshot {previous.number}, "
                f"which is of {show_time(previous.date)}; import older history into a new folder"
            )
        encoded = Digest(
            origin=signers[0].verifier_key.name,
            number=draft.number,
            started=started,
            sealed=sealed,
            expires=draft.expires(sealed),
            term_root=draft.roots.hashes[TreeName.TERMS],
            page_root=draft.roots.hashes[TreeName.PAGES],
            pages=draft.totals.pages,
            terms=draft.totals.terms,
            tokens=draft.totals.tokens,
            public_point=accumulators.public_point(),
            powers=powers,
            analyzer=analyzer.ANALYZER,
            filter=draft.filter,
            coverage=draft.coverage(sealed),
            capture_root=draft.roots.hashes[TreeName.CAPTURES],
            postings_root=postings_root,
            ranking=RANKING,
            same_marks=has_same_marks(connection, draft.number),
            asset_root=draft.roots.hashes.get(TreeName.ASSETS),
            pages_with_pictures=draft.totals.pages_with_pictures,
            pages_with_unseen_pictures=draft.totals.pages_with_unseen_pictures,
            erasure=hash_body(lists[draft.number].encode()) if draft.number in lists else b"",
            erasures=tuple(lists),
            handovers=handovers,
            observed=draft.observed,
            observed_until=draft.observed.last
            if draft.observed
            else previous.observed_until
            if previous
            else None,
        ).encode()
        # Reading it back first means that no digest is signed which a verifier cannot read.
        digest = Digest.decode(encoded)
        log.append(leaf_hash(encoded))
        checkpoint = Checkpoint(digest.origin, digest.number, log.root(digest.number))
        append_snapshot(connection, digest.number, encoded, sign_note(checkpoint.body(), *signers))
        return digest
