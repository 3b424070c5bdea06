"""Which snapshots `add --history` has to make, and which captures it leaves out. This records nothing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection

from authcrawl.filters import media
from authcrawl.filters.pool import FilterPool
from authcrawl.index.observations import Fetched, Missed
from authcrawl.index.states import UrlState
from authcrawl.index.update import Update
from authcrawl.sources.archives import Archives, is_robots_file
from authcrawl.sources.fetch_history import read_states_of
from authcrawl.sources.found import Found, observation_of
from authcrawl.sources.periods import Period, date_fault
from authcrawl.sources.warc_records import ArchivedPage
from authcrawl.walls.detection import Walls
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.digest import Digest, Observed
from authcrawl_protocol.records import hash_body
from authcrawl_protocol.times import show_time
from authcrawl_store.snapshots import read_digest
from authcrawl_store.view import SnapshotView

NOT_CAPTURED = "the archive has no capture of it in this period"

_NO_VERSION = (
    "they answer a form, or hold only headers or part of a file, and the archive has the page itself"
)
_KEPT_OUT = "their addresses were removed or erased, and stay out"
_NO_PAGE = "no page was captured in their {}, so they serve only as other pages' pictures and styles"
_BEFORE_ANY_PAGE = "they are errors and redirects from before the first page, with which a log cannot begin"


@dataclass
class Plan:
    due: dict[str, Archives] = field(default_factory=dict)  # by the period's name, oldest first
    done: dict[str, int] = field(default_factory=dict)  # the snapshot that has each period already
    warnings: list[str] = field(default_factory=list)


def plan_history(
    update: Update,
    pool: FilterPool,
    connection: Connection,
    archives: Archives,
    period: Period,
    out: Mapping[str, str],
) -> Plan:
    """Refuses, unless each period either is in the log already or can follow the log's last snapshot."""
    plan, previous = Plan(), update.previous
    left_out: dict[str, list[ArchivedPage]] = defaultdict(list)
    sealed: dict[str, list[Digest]] = defaultdict(list)
    for digest in (read_digest(connection, number) for number in range(1, update.number)):
        if digest.observed:
            sealed[period.of(digest.date)].append(digest)
    log_start = read_digest(connection, 1).date if previous else None
    too_old = []
    for name, captures in _by_period(archives, period, out, bool(pool.spec.ocr), left_out):
        part = archives.part(captures)
        last = span_of(part).last
        could_be_first = last < log_start if log_start else not plan.due
        if could_be_first and not _has_document(update, pool, part):
            left_out[_BEFORE_ANY_PAGE] += captures
        elif number := _holder(connection, sealed[name], part):
            plan.done[name] = number
        elif previous and last < previous.date:
            too_old.append(name)
        else:
            plan.due[name] = part
    if previous and too_old:
        raise _refusal(previous, too_old)
    plan.warnings = [_describe_left_out(archives, why, captures) for why, captures in left_out.items()]
    for name, part in list(plan.due.items())[:1]:
        if previous and span_of(part).first < previous.date:
            plan.warnings.append(
                f"some captures of {name} are older than snapshot {previous.number}, so a page may go back "
                "to an earlier version; to avoid that, give all the archives of a period in one command"
            )
    return plan


def span_of(part: Archives) -> Observed:
    """Of the captures that a snapshot takes, as a digest gives it."""
    dates = [capture.date for url in part.urls for capture in part.choose(url)]
    return Observed(_as_signed(min(dates)), _as_signed(max(dates)))


def name_periods(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def _by_period(
    archives: Archives,
    period: Period,
    out: Mapping[str, str],
    reads_pictures: bool,
    left_out: dict[str, list[ArchivedPage]],
) -> Iterator[tuple[str, list[ArchivedPage]]]:
    """Oldest first. What belongs to none goes into `left_out`, under the reason."""
    periods: dict[str, list[ArchivedPage]] = defaultdict(list)
    for url in archives.urls:
        own, lesser = archives.ranked(url)
        for capture in own:
            why = _KEPT_OUT if url in out else date_fault(capture.date)
            (left_out[why] if why else periods[period.of(capture.date)]).append(capture)
        if lesser:
            left_out[_NO_VERSION] += lesser
    for name, captures in sorted(periods.items()):
        # Our export notes each gap, and a longer period than the exported one may have none.
        seen = {each.url for each in captures if not _is_gap(each.miss)}
        captures = [each for each in captures if not (_is_gap(each.miss) and each.url in seen)]
        if any(_is_page(each, reads_pictures) for each in captures):
            yield name, captures
        else:
            left_out[_NO_PAGE.format(period)] += captures


def _is_gap(item: Found | Missed | None) -> bool:
    return isinstance(item, Missed) and item.reason == NOT_CAPTURED


def _is_page(capture: ArchivedPage, reads_pictures: bool) -> bool:
    """A load that ends after midnight must not make a snapshot in which every page is stale."""
    kind = ("" if capture.miss else media.declared_type(capture.content_type)) or media.type_by_name(
        capture.url
    )
    if reads_pictures and kind.startswith("image/"):
        return True
    is_asset = kind in (media.CSS, media.SCRIPT, media.SVG) or media.is_opaque(kind, b"")
    return not is_asset and not is_robots_file(capture)


def _has_document(update: Update, pool: FilterPool, part: Archives) -> bool:
    walls = Walls(update, {})
    documents = (item for item in part.items(part.urls) if isinstance(item, Found))
    seen = (walls.see(observation_of(each, pool.submit(each.document).result())) for each in documents)
    return any(isinstance(each, Fetched) for each in seen)


def _holder(connection: Connection, digests: Sequence[Digest], part: Archives) -> int:
    """The snapshot that has these captures, or 0. Dates cannot tell: another archive may have the same."""
    for digest in reversed(digests):
        if digest.date >= span_of(part).last:
            states = read_states_of(SnapshotView(connection, digest.number), part.urls)
            if all(_has_taken(states[item.url], item) for item in part.items(part.urls)):
                return digest.number
    return 0


def _has_taken(state: UrlState, item: Found | Missed) -> bool:
    if (entry := state.entry) is None or (entry.reason == NOT_CAPTURED and not _is_gap(item)):
        return False
    if entry.outcome in (Outcome.STALE, Outcome.FAILED, Outcome.REMOVED):
        return True  # the capture may have been set aside as a wall, or erased
    if isinstance(item, Missed):
        return entry.outcome is item.outcome
    if state.served is None:
        return entry.reason == media.SECRET_KEY
    return state.served.body_hash == hash_body(item.document.body)


def _refusal(previous: Digest, names: Sequence[str]) -> UsageError:
    had = "has captures up to" if previous.observed else "was made on"
    return UsageError(
        f"nothing was imported or signed: the archives have captures from {name_periods(names)} that this "
        f"folder lacks, and its snapshot {previous.number} {had} {show_time(previous.date)}. History cannot "
        "be put before a snapshot that is signed. Import all the archives in one command into a new folder "
        "(--dir), and crawl there afterwards"
        + ". A new folder knows nothing of this one's erasures, so repeat them there"
        * bool(previous.erasures)
    )


def _describe_left_out(archives: Archives, why: str, captures: Sequence[ArchivedPage]) -> str:
    example = f"{captures[0].url} in {archives.path_of(captures[0])}"
    return f"captures that are in no snapshot: {len(captures):,}, such as {example}; {why}"


def _as_signed(date: datetime) -> datetime:
    return date.replace(microsecond=date.microsecond // 1000 * 1000)
