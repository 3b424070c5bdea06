"""Which snapshots are there, and which URLs did one of them not plainly index?"""

from collections import Counter
from dataclasses import replace

from authcrawl_protocol.entries import Outcome, PageEntry
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.tree import open_leaves
from authcrawl_protocol.wire import prefixes
from authcrawl_verifier.core.inquiry import Begin, Extent, unattested
from authcrawl_verifier.core.issuer import Issuer
from authcrawl_verifier.core.pages import status_of
from authcrawl_verifier.core.procedures.diff import count_changes
from authcrawl_verifier.core.questions import CoverageQuestion, Dated
from authcrawl_verifier.core.trees import open_listing
from authcrawl_verifier.core.verdicts import CoverageAnswer, LogVerdict, Snapshot
from authcrawl_verifier.core.warnings import about_log, about_stamps, warned

# Only so many of a list's last snapshots have their changed pictures counted, which takes the pages' lists.
_RECENT = 25


def coverage(begin: Begin, question: CoverageQuestion) -> CoverageAnswer:
    # 1. Check the log (S1, S2), and choose the snapshot (S3, S4, S5).
    inquiry = begin()
    digest = inquiry.choose(question).digest
    # 2. Check each entry that the server lists against the page tree.
    leaves: dict[bytes, bytes] = {}
    for prefix in prefixes(digest.urls):
        proof = inquiry.ask(f"snapshots/{digest.number}/coverage", prefix=prefix).binary("tree")
        leaves.update(open_leaves(open_listing(proof, digest.page_root, digest.urls)))
    entries = [each for each in map(PageEntry.decode, leaves.values()) if each.outcome is not Outcome.INDEXED]
    # 3. The signed counts show that none is missing (U4).
    due = Counter(
        {name: count for name, count in digest.coverage.outcomes.items() if name != Outcome.INDEXED}
    )
    if Counter(str(entry.outcome) for entry in entries) != due:
        raise Rejected(f"the listing has {len(entries)} pages, but the crawler signed for {due.total()}")
    # 4. Require the cosigners, the stamp and the witnesses (S6, S7).
    basis = inquiry.basis(digest, Extent([digest.number]), question, question)
    # 5. Warn.
    entries.sort(key=lambda entry: (entry.outcome, entry.url))
    return warned(inquiry, CoverageAnswer(**basis, pages=tuple(status_of(entry, {}) for entry in entries)))


def snapshots(
    begin: Begin, counts: bool, first: int | None = None, last: int | None = None, at_most: int | None = None
) -> LogVerdict:
    """Oldest first, and `at_most` so many of the latest. This does not claim that the last one is fresh."""
    # 1. Check the log (S1, S2) and the digests (S3). To count a snapshot's changes takes the one before it.
    inquiry = begin()
    last = last or inquiry.log.head.size
    first = max(first or 1, last + 1 - (at_most or last))
    start = max(1, first - 1 if counts else first)
    digests = {each.digest.number: each.digest for each in inquiry.digests(start, last)}
    # 2. Require the cosigners, the stamp and the witnesses of the last (S6, S7).
    listed = [
        inquiry.attested(digest) if number == last else unattested(digest)
        for number, digest in digests.items()
        if number >= first
    ]
    # 3. Prove each snapshot's counts by a diff with the one before (U3, V3, A4).
    if counts:
        inquiry.erasures(start)  # so that the replies hold the lists, whatever differs
    for place, each in enumerate(listed if counts else ()):
        is_recent = each.number > last - _RECENT
        changes = count_changes(inquiry, digests.get(each.number - 1), digests[each.number], is_recent)
        listed[place] = replace(each, changes=changes)
    # 4. Warn.
    warnings = (
        *inquiry.warnings,
        *about_log(inquiry, [each._digest for each in listed]),
        *about_stamps(inquiry, listed),
    )
    return LogVerdict(tuple(listed), warnings, _issuer=Issuer.CORE)


def timeline(begin: Begin, first: int, choice: Dated) -> tuple[list[Snapshot], int]:
    """The log from snapshot `first` on, for a reader to choose from, and the number of the one chosen.

    A cosignature or a stamp is of one snapshot, and is required once that snapshot is asked about.
    """
    # 1. Check the log (S1, S2), that it is no fork (S7), and the digests (S3).
    inquiry = begin()
    size = inquiry.log.head.size
    inquiry.require_witnesses(size)
    listed = [unattested(each.digest) for each in inquiry.digests(first, size)]
    # 2. Choose as a question would (S4). Nothing is claimed of the newest, so its age is not checked.
    chosen = (
        inquiry.by_date(choice.at) if choice.at else inquiry.choose(Dated(snapshot=choice.snapshot or size))
    )
    return listed, chosen.digest.number


def checkpoint_of(begin: Begin, number: int) -> bytes:
    """S6: the signed checkpoint that ends with a snapshot, for its site's owner to cosign."""
    return begin().own_checkpoint(number)[0]
