"""A digest's coverage in words. The lines hold the crawler's text, so escape them for display."""

from collections.abc import Mapping

from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.entries import Outcome
from authcrawl_verifier._protocol.times import show_time

OUTCOME_LABELS: Mapping[str, str] = {
    Outcome.INDEXED: "indexed",
    Outcome.PARTIAL: "partly readable",
    Outcome.STALE: "stale",
    Outcome.REDIRECT: "redirected",
    Outcome.GONE: "gone",
    Outcome.ROBOTS: "refused by robots.txt",
    Outcome.FAILED: "failed",
    Outcome.SKIPPED: "skipped",
    Outcome.UNSEARCHABLE: "unsearchable",
    Outcome.REMOVED: "removed by the operator",
}

_IMPORTS = {"file": "added from files", "archive": "imported from archives, not fetched by the crawler"}
_SHOWN_ITEMS = 5


def describe_coverage(digest: Digest) -> list[str]:
    coverage = digest.coverage
    counts = coverage.outcomes
    outcomes = [f"{counts[kind]:,} {label}" for kind, label in OUTCOME_LABELS.items() if counts.get(kind)]
    lines = [f"Pages: {', '.join(outcomes) or 'none'}"]
    lines += [f"Imported: {count:,} {_IMPORTS.get(kind, kind)}" for kind, count in coverage.imported.items()]
    if coverage.ended:
        when = (
            f"none since {show_time(coverage.crawled)}, which ended: "
            if coverage.crawled and coverage.crawled != digest.sealed
            else ""
        )
        lines.append(f"Crawl: {when}{coverage.ended}; {_describe_visit(digest)}")
    details: dict[str, object] = {
        "Seeds": list(coverage.seeds),
        "Scope": coverage.scope,
        "Limits": coverage.limits,
        "Errors": {name: count for name, count in coverage.errors.items() if count},
        "Filter": digest.filter,
    }
    return lines + [f"{label}: {text}" for label, value in details.items() if (text := _describe(value))]


def _describe_visit(digest: Digest) -> str:
    last_full = digest.coverage.last_full
    if last_full == digest.number:
        return "every URL in scope was tried"
    if last_full:
        return f"the whole site was last visited in snapshot {last_full}"
    return "no snapshot has visited the whole site"


def _describe(value: object) -> str:
    """A JSON value as plain words, leaving out what is unset."""
    if isinstance(value, Mapping):
        parts = ((name.replace("_", " "), _describe(item)) for name, item in value.items())
        return "; ".join(f"{name} {text}" for name, text in parts if text)
    if isinstance(value, list | tuple):
        more = f" and {len(value) - _SHOWN_ITEMS:,} more" if len(value) > _SHOWN_ITEMS else ""
        return ", ".join(map(_describe, value[:_SHOWN_ITEMS])) + more
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
