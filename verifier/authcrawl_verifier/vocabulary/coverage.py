"""A digest's coverage in words. The lines hold the crawler's text, so escape them for display."""

from collections.abc import Mapping

from authcrawl_protocol.log.digest import ERASED_LEFT_OUT, Digest
from authcrawl_protocol.text.parameters import WELL_KNOWN
from authcrawl_protocol.times import show_time
from authcrawl_verifier.vocabulary import OUTCOME_LABELS

_IMPORTS = {"file": "added from files", "archive": "imported from archives, not fetched by the crawler"}
_SHOWN_ITEMS = 5


def describe_coverage(digest: Digest) -> list[str]:
    return [f"{label}: {text}" for label, text in coverage_rows(digest)]


def coverage_rows(digest: Digest) -> list[tuple[str, str]]:
    coverage = digest.coverage
    counts = coverage.outcomes
    outcomes = [f"{counts[kind]:,} {label}" for kind, label in OUTCOME_LABELS.items() if counts.get(kind)]
    lines = [("Pages", ", ".join(outcomes) or "none")]
    lines += [
        ("Imported", f"{count:,} {_IMPORTS.get(kind, kind)}") for kind, count in coverage.imported.items()
    ]
    if coverage.ended:
        when = (
            f"none since {show_time(coverage.crawled)}, which ended: "
            if coverage.crawled and coverage.crawled != digest.sealed
            else ""
        )
        lines.append(("Crawl", f"{when}{coverage.ended}; {_describe_visit(digest)}"))
    scope, reading = dict(coverage.scope), dict(digest.filter)
    stripped, ignored = scope.pop("stripped_parameters", None), reading.pop("ignore_text", None)
    details: dict[str, object] = {
        "Seeds": list(coverage.seeds),
        "Scope": scope,
        "Stripped": _describe_stripped(stripped),
        "Limits": coverage.limits,
        # Their names hold the patterns that were cut, which must be shown as they are.
        "Errors": "; ".join(
            f"{name} {count:,}"
            for name, count in coverage.errors.items()
            if count and name != ERASED_LEFT_OUT
        ),
        "Filter": reading,
        "Ignored": f"text that matches {_each(ignored, ' or ')}" if ignored else None,
    }
    return lines + [(label, text) for label, value in details.items() if (text := _describe(value))]


def _describe_stripped(rules: object) -> str:
    """The operator's own rules in full. The well-known ones would fill a screen."""
    if not isinstance(rules, list | tuple):
        return _describe(rules)
    own = [rule for rule in rules if rule not in WELL_KNOWN]
    parts = [f"the parameters {_each(own, ', ')}"] if own else []
    if len(own) < len(rules):
        parts.append("well-known session and tracking parameters")
    return ", and ".join(parts)


def _each(values: object, separator: str) -> str:
    return separator.join(map(str, values)) if isinstance(values, list | tuple) else str(values)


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
