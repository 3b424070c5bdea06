"""What a run tells its operator, from a command or from the add-on."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from authcrawl_common.terminal import describe_error, inert, tell

if TYPE_CHECKING:
    from authcrawl.index.update import Sealed

# More would push the coverage off the screen. `authcrawl-verify diff` lists them all.
_LISTED_URLS = 5
# Lines of the coverage that only the first snapshot prints. `authcrawl status` has them all.
_SETTINGS = ("Seeds:", "Scope:", "Stripped:", "Limits:", "Filter:")


def warn(*messages: str) -> None:
    for message in messages:
        tell(sys.stderr, f"authcrawl: warning: {inert(message)}\n")


def say(*lines: str) -> None:
    """Print. A run goes on although its log file has no room, or its reader has gone."""
    error = tell(sys.stdout, "".join(f"{inert(line)}\n" for line in lines))
    if error and not isinstance(error, BrokenPipeError):
        warn(f"could not print '{lines[0]}': {describe_error(error)}")


def describe_outages(pages_by_wall: Mapping[str, int], command: str) -> list[str]:
    return [
        f"{wall} came in place of {count:,} of the pages, which are now stale; "
        f"if that is the site's real state, run `{command}`"
        for wall, count in pages_by_wall.items()
    ]


def describe_snapshot(sealed: "Sealed") -> list[str]:
    from authcrawl_protocol.times import show_time
    from authcrawl_verifier.vocabulary.coverage import describe_coverage

    digest, changes = sealed.digest, vars(sealed.changes)
    counts = ", ".join(f"{len(urls):,} {kind}" for kind, urls in changes.items())
    lines = [f"Sealed snapshot {digest.number} at {show_time(digest.sealed)}: {counts}"]
    if digest.number > 1:
        for kind, urls in changes.items():
            lines += [f"  {kind:<8}{url}" for url in urls[:_LISTED_URLS]]
            if len(urls) > _LISTED_URLS:
                lines.append(f"  {kind:<8}and {len(urls) - _LISTED_URLS:,} more")
    if count := sealed.pages_with_other_assets:
        lines.append(f"  Pictures or other assets differ on {count:,} of the pages")
    if count := len(sealed.refused):
        lines.append(f"  {count:,} of the pages gave a version that was erased, which is not stored again:")
        lines += (f"          {url}" for url in sorted(sealed.refused)[:_LISTED_URLS])
    if sealed.has_new_reader and changes["changed"]:
        lines.append("A new filter read every page again. `authcrawl diff` sets the site's own edits apart.")
    coverage = describe_coverage(digest)
    lines += [line for line in coverage if digest.number == 1 or not line.startswith(_SETTINGS)]
    if digest.expires:
        lines.append(f"Expires: {show_time(digest.expires)}")
    return lines
