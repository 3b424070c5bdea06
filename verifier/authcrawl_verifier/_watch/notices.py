"""What a look has to tell someone who is not at the terminal."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import Rejected, VerifierError
from authcrawl_protocol.times import show_time
from authcrawl_verifier._watch.breaches import Breach
from authcrawl_verifier._watch.look import Look

# The evidence has them all, and chat services cut long messages.
_LISTED_PAGES = 10
# In a page's title, these would call everyone in a chat room. An invisible joiner keeps them text.
_MENTION = re.compile(
    r"(?:(?<!\w)@(?=(?:everyone|here|channel|room|all)\b)|<(?=[@#]|![a-z]+[>^|]))", re.IGNORECASE
)


class Notice(NamedTuple):
    topic: str  # equal for notices about the same thing
    title: str  # holds nothing that a site or a server chose
    body: str
    snapshots: tuple[int, int] | None = None  # the first and last of a breach


def breach_lines(look: Look, breach: Breach) -> Iterator[str]:
    pages = [f"{url}  {title}".rstrip() for url, title in breach.titles.items()]
    yield from pages[:_LISTED_PAGES]
    if len(pages) > _LISTED_PAGES:
        yield f"and {len(pages) - _LISTED_PAGES:,} more"
    yield from (f"evidence: {file}" for file in look.evidence_files(breach))


def notices_of(look: Look, crawler: str) -> Iterator[Notice]:
    for finding in look.findings:
        for breach in finding.breaches:
            lines = [f"{finding.name}: {breach.describe()}", *breach_lines(look, breach)]
            title = f"BREACH at {crawler}: {finding.name}"
            yield _notice((finding.name, breach.identity), title, lines, (breach.first, breach.last))
        for failure in finding.failures:
            yield failure_notice(failure, crawler)
    if look.outdated:
        snapshot = look.newest.snapshot
        lines = [f"Snapshot {snapshot.number}, of {show_time(snapshot.sealed)}, is still the newest."]
        lines += ["The crawler has stopped, or the server is holding snapshots back.", str(look.outdated)]
        yield _notice(("stopped", snapshot.number), f"CRAWL STOPPED at {crawler}", lines)


def failure_notice(failure: VerifierError, crawler: str) -> Notice:
    """A server that gives no answer hides a breach as well as one that lies, so both are told."""
    verdict = "REJECTED" if isinstance(failure, Rejected) else "NOT CHECKED"
    return _notice(
        verdict, f"{verdict} at {crawler}", ["The policy could not be checked in full.", str(failure)]
    )


def _notice(
    topic: object, title: str, lines: Iterable[str], snapshots: tuple[int, int] | None = None
) -> Notice:
    name = hashlib.sha256(ascii(topic).encode()).hexdigest()
    body = _MENTION.sub("\\g<0>\u2060", "\n".join(map(inert, lines)))
    return Notice(name, inert(title), body, snapshots)
