"""The verdict of `watch`: as notices for someone who is not at the terminal, as JSON, and as text."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from typer import style

from authcrawl_common.terminal import inert
from authcrawl_protocol.errors import Rejected, VerifierError
from authcrawl_protocol.log.digest import ERASED_LEFT_OUT
from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import Breach, Comparison, Finding, Hit, PageAssets, WatchVerdict
from authcrawl_verifier.presentation import sentences
from authcrawl_verifier.presentation.as_json import Json, page_assets_json, snapshot_json, warnings_json
from authcrawl_verifier.presentation.asset_edits import asset_lines
from authcrawl_verifier.presentation.changes import compared_lines
from authcrawl_verifier.presentation.headline import place_of, site_of
from authcrawl_verifier.presentation.screen import labelled, verdict, warning_lines
from authcrawl_verifier.presentation.statement import quoted_lines
from authcrawl_verifier.quoting.lines import Line, own_line
from authcrawl_verifier.quoting.marked_text import keeps_marks
from authcrawl_verifier.vocabulary import name_snapshots, phrase

# The evidence has them all, and chat services cut long messages.
_LISTED_PAGES = 10
# For one page. The first changed word of a line is never further in than this.
_LINES_OF_A_KIND, _LONGEST_LINE = 3, 500
# A page's words always follow one of these, so that they cannot pass for ours.
_PREFIXES = {"quote": "says: ", "old": "was: ", "new": "now: ", "moved": "moved: "}
# In a page's words, these would call everyone in a chat room. An invisible joiner keeps them text.
_MENTION = re.compile(
    r"(?:(?<!\w)@(?=(?:everyone|here|channel|room|all)\b)|<(?=[@#]|![a-z]+[>^|]))", re.IGNORECASE
)


class Notice(NamedTuple):
    topic: str  # equal for notices about the same thing
    title: str  # holds nothing that a site or a server chose
    body: str
    snapshots: tuple[int, int] | None = None  # the first and last of a breach


def _describe(breach: Breach) -> str:
    return f"in {name_snapshots(range(breach.first, breach.last + 1))}, {breach.fault}"


def _breach_lines(breach: Breach) -> Iterator[str]:
    urls = sorted(breach.titles, key=lambda url: url not in breach.quoted)
    pictures = {page.url: page for page in breach.pictures}
    for url in urls[:_LISTED_PAGES]:
        yield f"{url}  {breach.titles[url]}".rstrip()
        if url in breach.quoted:
            yield from (f"  {_PREFIXES.get(kind, '')}{text}" for kind, text in _excerpt(breach.quoted[url]))
        if url in pictures:
            yield from _picture_lines(pictures[url])
    if len(urls) > _LISTED_PAGES:
        yield f"and {len(urls) - _LISTED_PAGES:,} more"
    if breach.lacks_texts:
        yield "the pages' texts could not be fetched, so their words are not shown"
    yield from (f"evidence: {file}" for file in breach.evidence)


def _picture_lines(page: PageAssets) -> Iterator[str]:
    lines = asset_lines(page.assets)
    yield from (f"  {line.text[:_LONGEST_LINE]}" for line in lines[:_LINES_OF_A_KIND])
    if len(lines) > _LINES_OF_A_KIND:
        yield f"  and {len(lines) - _LINES_OF_A_KIND:,} more, which the `diff` command shows"


def _excerpt(quoted: Hit | Comparison) -> Iterator[tuple[str, str]]:
    """The first few lines of each kind, with their texts."""
    shown: Counter[str] = Counter()
    is_cut = False
    for line in _lines_of(quoted):
        kind, text = line.kind, line.text
        if is_cut and kind == "break":
            break
        shown[kind] += 1
        if kind in _PREFIXES and shown[kind] > _LINES_OF_A_KIND:
            is_cut = True
        elif kind != "same" and text:
            yield kind, text if len(text) <= _LONGEST_LINE else text[:_LONGEST_LINE] + "…"
    if is_cut:
        yield "remark", "and more edits, which the `diff` command shows"


def _lines_of(quoted: Hit | Comparison) -> Iterator[Line]:
    if isinstance(quoted, Hit):
        yield from quoted_lines(quoted.snippet, quoted.doubts or ())
        return
    old, new = quoted.before, quoted.after
    # Without a text on one side, the other's lines would read as deleted or as newly written.
    if old.text is None or new.text is None:
        before, after = (sentences.describe_status(each.status) for each in (old, new))
        yield own_line("remark", phrase("was_and_is", before=before, after=after))
        return
    had_marks, has_marks = (keeps_marks(each.snapshot.filter) for each in (old, new))
    yield from compared_lines(old.text, new.text, old.links, new.links, had_marks, has_marks)
    yield from asset_lines(quoted.revision.pictures)[:_LINES_OF_A_KIND]


def notices_of(seen: WatchVerdict) -> Iterator[Notice]:
    site = site_of(seen.newest.snapshot)
    for finding in seen.findings:
        for breach in finding.breaches:
            lines = [f"{finding.name}: {_describe(breach)}", *_breach_lines(breach)]
            title = f"BREACH at {site}: {finding.name}"
            yield _notice((finding.name, breach.identity), title, lines, (breach.first, breach.last))
        for failure in finding.failures:
            yield failure_notice(failure, site)
    digest = seen.newest.snapshot._digest
    erased = digest.erasures, digest.coverage.errors.get(ERASED_LEFT_OUT)
    for title, codes, topic in (
        ("PAGES ERASED", ("pages_erased", "index_amended", "erased_left_out"), erased),
        ("KEY REPLACED", ("key_replaced",), len(digest.handovers)),
    ):
        if lines := [each.text for each in seen.warnings if each.code in codes]:
            yield _notice((title, topic), f"{title} at {site}", dict.fromkeys(lines))
    if seen.outdated:
        snapshot = seen.newest.snapshot
        lines = [f"Snapshot {snapshot.number}, of {show_time(snapshot.sealed)}, is still the newest."]
        lines += ["The crawler has stopped, or the server is holding snapshots back.", str(seen.outdated)]
        yield _notice(("stopped", snapshot.number), f"CRAWL STOPPED at {site}", lines)


def failure_notice(failure: VerifierError, site: str) -> Notice:
    """A server that gives no answer hides a breach as well as one that lies, so both are told."""
    verdict = "REJECTED" if isinstance(failure, Rejected) else "NOT CHECKED"
    return _notice(
        verdict, f"{verdict} at {site}", ["The policy could not be checked in full.", str(failure)]
    )


def trouble_notice(causes: Iterable[str], policy_name: str) -> Notice:
    """Of the watching machine's own trouble, such as a full disk."""
    lines = [
        *causes,
        "Until that is mended, each watch sends this message, and may repeat others. It remembers nothing, "
        "so it can miss a rewritten log, and a first watch can miss a breach that comes and goes.",
    ]
    return _notice("trouble", f"TROUBLE with the watch of {policy_name}", lines)


def _notice(
    topic: object, title: str, lines: Iterable[str], snapshots: tuple[int, int] | None = None
) -> Notice:
    name = hashlib.sha256(ascii(topic).encode()).hexdigest()
    body = _MENTION.sub("\\g<0>\u2060", "\n".join(map(inert, lines)))
    return Notice(name, inert(title), body, snapshots)


def watch_json(seen: WatchVerdict) -> Json:
    return {
        "verified": not seen.failures,
        **({"reason": str(seen.failures[0])} if seen.failures else {}),
        **snapshot_json(seen.newest.snapshot),
        **warnings_json(seen.warnings),
        "site": site_of(seen.newest.snapshot),
        "breaches": seen.broken_rules,
        "rules": [_rule_json(finding) for finding in seen.findings],
    }


def _rule_json(finding: Finding) -> Json:
    breaches = [
        {
            "first": breach.first,
            "last": breach.last,
            "breach": _describe(breach),
            "urls": list(breach.titles),
            "evidence": breach.evidence,
            "excerpts": [
                {"url": url, "lines": [{"kind": kind, "text": text} for kind, text in _excerpt(quoted)]}
                for url, quoted in breach.quoted.items()
            ],
            "lacks_texts": breach.lacks_texts,
            "pictures": list(map(page_assets_json, breach.pictures)),
        }
        for breach in finding.breaches
    ]
    return {
        "name": finding.name,
        "holds": finding.holds,
        "failure": str(finding.failures[0]) if finding.failures else "",
        "breach": "; ".join(_describe(breach) for breach in finding.breaches),
        "urls": sorted({url for breach in finding.breaches for url in breach.titles}),
        "evidence": list(dict.fromkeys(file for breach in finding.breaches for file in breach.evidence)),
        "breaches": breaches,
        "pictures": list(map(page_assets_json, finding.pictures)),
        **warnings_json(finding.warnings),
    }


def _without_breach(codes: set[str], place: str) -> str:
    changes = {
        "watch_pictures_changed": "pictures changed on guarded pages",
        "watch_bytes_changed": "guarded documents changed outside their text",
        "watch_styles_changed": "style sheets of guarded pages changed or failed",
    }
    if found := [words for code, words in changes.items() if code in codes]:
        return verdict("VERIFIED", "yellow", f"{' and '.join(found)}, though no rule is broken {place}")
    has_gaps = not codes.isdisjoint({"watch_pictures_not_compared", "assets_missing"})
    return verdict(
        "VERIFIED", "green", f"every rule holds {place}" + "; not all pictures were compared" * has_gaps
    )


def watch_lines(seen: WatchVerdict) -> Iterator[str]:
    place = place_of(seen.newest.snapshot)
    if seen.broken_rules:
        against = f"against {seen.broken_rules} of {sentences.counted(len(seen.findings), 'rule')}"
        sentence = (
            f"{against}, and not all could be verified" if seen.failures else f"verified, and {against}"
        )
        yield verdict("BREACH", "red", f"{sentence}, {place}")
    else:
        yield _without_breach({each.code for each in seen.warnings}, place)
    yield from warning_lines(seen.warnings)
    yield ""
    for finding in seen.findings:
        name = inert(finding.name)
        for breach in finding.breaches:
            yield f"  {style('BREACH   ', fg='red')} {name}: {_describe(breach)}"
            yield from (f"            {inert(line)}" for line in _breach_lines(breach))
        for failure in dict.fromkeys(map(str, finding.failures)):
            yield f"  {style('failed   ', fg='yellow')} {name}: {inert(failure)}"
        if finding.holds:
            yield f"  {style('holds    ', fg='green')} {name}" + ", for its text only" * bool(
                finding.pictures
            )
            for page in finding.pictures[:_LISTED_PAGES]:
                yield from (f"            {inert(line)}" for line in (page.url, *_picture_lines(page)))
            if len(finding.pictures) > _LISTED_PAGES:
                yield f"            and {len(finding.pictures) - _LISTED_PAGES:,} more"
    yield ""
    yield from labelled(sentences.dated_facts(seen.newest) + sentences.brief_coverage(seen.newest))
