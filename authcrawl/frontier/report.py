"""What a crawl says of itself: in the digest's coverage, and to its operator."""

import shlex
from collections import Counter

from authcrawl.fetching.engine import FINISHED
from authcrawl.frontier.config import CrawlConfig
from authcrawl.frontier.frontier import Frontier
from authcrawl.frontier.seeds import Seeds
from authcrawl.frontier.skip_reasons import DEPTH_LIMIT, DOCUMENT_ELSEWHERE, NO_PART_OF_THE_SITE, PAGE_LIMIT
from authcrawl.frontier.traps import CUT
from authcrawl.index.observations import CrawlReport
from authcrawl.reporting import describe_outages
from authcrawl.urls import host_of, origin_of
from authcrawl.walls.detection import SHARED, TWO_TEXTS, Verdict

_LIMITS = {PAGE_LIMIT: "page limit", DEPTH_LIMIT: "depth limit"}
# Every answer carries the digest, so a site must not be able to swell it with patterns.
_MOST_NAMED_PATTERNS = 40
_MOST_REASON_CHARACTERS = 200
_MOST_NAMED_HOSTS = 3
_MOST_QUOTED_CHARACTERS = 80


def describe_run(config: CrawlConfig, frontier: Frontier, errors: Counter[str], ended: str) -> CrawlReport:
    if ended == FINISHED:
        ended = next((name for reason, name in _LIMITS.items() if reason in frontier.skips), ended)
    has_gaps = frontier.gaps or frontier.skips.keys() - NO_PART_OF_THE_SITE
    skips = Counter({f"URLs skipped ({reason})": count for reason, count in _named(frontier.skips).items()})
    return CrawlReport(
        seeds=tuple(config.starts),
        scope=config.describe_scope(frontier.scope),
        limits=config.describe_limits(),
        ended=ended,
        whole_site=ended == FINISHED and bool(config.starts) and not has_gaps,
        errors=dict(frontier.gaps + skips + errors),
    )


def list_warnings(frontier: Frontier, seeds: Seeds, verdict: Verdict) -> list[str]:
    """Each warning names the flag that deals with it. The printed coverage lists the cut patterns."""
    warnings = describe_outages(verdict.outages, "authcrawl crawl --accept-walls")
    if urls := verdict.doubts.get(SHARED):
        warnings.append(
            f"{len(urls):,} of the pages give the same short text as several others, such as "
            f"{urls[0]}, so their own words may be missing. Read one with `authcrawl page`. "
            "If it asks for consent or a login, give your browser's cookie with --cookie. If it says that "
            "the site is busy, lower --rate. Only if that text is really theirs, crawl with --accept-walls"
        )
    if urls := verdict.doubts.get(TWO_TEXTS):
        warnings.append(
            f"{len(urls):,} of the pages gave two different texts when asked twice, such as "
            f"{urls[0]}. Only one text of each is kept, and is marked as in doubt"
        )
    for seed, target in seeds.left_for.items():
        warnings.append(
            f"{seed} redirects to {origin_of(target)}, where the scope does not follow; "
            f"if the site has moved, name its new seed: `authcrawl crawl {shlex.quote(target)}` in this --dir"
        )
    if cut := sum(count for reason, count in frontier.skips.items() if reason.startswith(CUT)):
        warnings.append(
            f"{cut:,} URLs were skipped, in the patterns named below; "
            "`authcrawl crawl --follow-all` fetches them"
        )
    if not verdict.outages and (names := sorted(frontier.discovery.session_parameters.names)):
        flags = " ".join(f"--strip-param {shlex.quote(name)}" for name in names)
        warnings.append(
            f"a parameter in the links seems to choose no page; if so, run `authcrawl crawl {flags}`"
        )
    if verdict.noisy:
        example = verdict.noisy[min(verdict.noisy)][:_MOST_QUOTED_CHARACTERS]
        warnings.append(
            f"{len(verdict.noisy):,} of the pages changed only in numbers, times, the order of lines, or "
            f'lines that vary on many pages, as in "{example}"; '
            "if that is noise, leave it out with `authcrawl crawl --ignore-text REGEX`, "
            "or a whole box with --exclude-css"
        )
    if count := frontier.skips[DOCUMENT_ELSEWHERE]:
        hosts = Counter(map(host_of, frontier.discovery.elsewhere)).most_common(_MOST_NAMED_HOSTS)
        flags = " ".join(f"--documents {shlex.quote(host)}" for host, _ in hosts)
        warnings.append(
            f"{count:,} linked documents are on other hosts; to fetch them, run `authcrawl crawl {flags}`"
        )
    return warnings


def _named(skips: Counter[str]) -> Counter[str]:
    cuts = sorted((reason for reason in skips if reason.startswith(CUT)), key=lambda cut: (-skips[cut], cut))
    unnamed = set(cuts[_MOST_NAMED_PATTERNS:])
    named: Counter[str] = Counter()
    for reason, count in skips.items():
        named["other patterns that were cut" if reason in unnamed else reason[:_MOST_REASON_CHARACTERS]] += (
            count
        )
    return named
