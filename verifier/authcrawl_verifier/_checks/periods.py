"""The rules for a query across a range of snapshots."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

from authcrawl_protocol.entries import UNREAD, Mark
from authcrawl_protocol.log.digest import Digest
from authcrawl_verifier._checks.pages import has_old_copies
from authcrawl_verifier._checks.postings.ranges import Stay
from authcrawl_verifier._checks.trust import TrustedDigest

# By term root: the proved leaves of the query's terms, or None where they are not known.
Leaves = Mapping[bytes, Sequence[bytes | None] | None]
Marks = dict[str, Mark | None]  # by URL


def first_of_range(sealed_before: int, sealed_by_its_end: int) -> int:
    """H1: for a date, the first snapshot sealed on it, or else the last before it, or else snapshot 1."""
    return max(1, min(sealed_before + 1, sealed_by_its_end))


def runs_with_equal_results(
    snapshots: Iterable[TrustedDigest], leaves: Leaves
) -> Iterator[list[TrustedDigest]]:
    """H3: the runs of snapshots that one search settles."""

    def continues(old: Digest, new: Digest) -> bool:
        known = leaves[old.term_root]
        same_lists = old.term_root == new.term_root or (known is not None and known == leaves[new.term_root])
        return same_lists and (old.number + 1, old.public_point) == (new.number, new.public_point)

    run: list[TrustedDigest] = []
    for snapshot in snapshots:
        if run and not continues(run[-1].digest, snapshot.digest):
            yield run
            run = []
        run.append(snapshot)
    if run:
        yield run


def periods_of(stays: Iterable[Stay]) -> list[range]:
    """H4: join one URL's stays, given by their starts. An edit after which it still matches ends nothing."""
    periods: list[range] = []
    for stay in stays:
        if periods and stay.first <= periods[-1].stop:
            periods[-1] = range(periods[-1].start, max(periods[-1].stop, stay.last + 1))
        else:
            periods.append(range(stay.first, stay.last + 1))
    return periods


def in_doubt(digest: Digest, ever_matching: Set[str], matching: Set[str]) -> Set[str]:
    """H5: the URLs that the signed counts do not show to have been read for this snapshot."""
    if has_old_copies(digest):
        return ever_matching
    return ever_matching - matching if any(map(digest.coverage.outcomes.get, UNREAD)) else set()


def at_an_edge(digest: Digest, neighbour: Digest, turning: Set[str], matching: Set[str]) -> Set[str]:
    """H5: of the URLs that match in just one of two snapshots, those to look up in the first.

    Outside a period, the entry says why the page does not match. Across filters, V3 needs both sides.
    """
    return turning - matching if digest.filter == neighbour.filter else turning


def shown_mark(mark: Mark | None, matches: bool) -> Mark | None:
    """H5: what could not be read does not matter where the rest matches."""
    return None if matches and mark == "unread" else mark


def marks_carried_into(digest: Digest, marks: Marks) -> Marks:
    """H6: of the marks that are proved for the snapshot before, those that hold for this one too."""
    return marks if digest.same_marks else {}
