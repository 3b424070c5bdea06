"""The commands that ask a server one question."""

import re
from functools import partial
from typing import Annotated, Any

from typer import Argument, Option

from authcrawl_verifier.cli.options import (
    AsJson,
    At,
    CaptureFiles,
    Full,
    Number,
    OutputOptions,
    QueryText,
    SchemeName,
    Source,
    Url,
)
from authcrawl_verifier.cli.output import deliver, print_json, print_lines, print_notes, write_captures
from authcrawl_verifier.core.verdicts import Listing
from authcrawl_verifier.presentation.as_json import log_json
from authcrawl_verifier.presentation.as_text import RESULTS_PER_PAGE, log_lines

# The newest ones. Counting the changes of each costs a proof.
_LISTED_SNAPSHOTS = 20


def search(
    source: Source,
    query: QueryText,
    output: OutputOptions,
    snapshot: Number = None,
    at: At = None,
    top: Annotated[int | None, Option(min=1, metavar="R", help="Only the best R, in proved order.")] = None,
    scheme: SchemeName = "auto",
    page: Annotated[int, Option(min=1, metavar="N", help="Which page of results to show.")] = 1,
    limit: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Results on a page: ten, or those of --top."),
    ] = None,
) -> None:
    """List every page that matches, and prove that no other does."""
    with source.connect() as verifier:
        ask = partial(verifier.search, query, top=top, snippets=True, prefer_postings=bool(output.report))
        if output.as_json and page == 1 and not limit:
            deliver(ask(snapshot=snapshot, at=at, scheme=scheme), output, source)
            return
        limit = limit or top or RESULTS_PER_PAGE
        offset = (page - 1) * limit
        shown = ask(snapshot=snapshot, at=at, scheme=scheme, offset=offset, limit=limit)
        is_partial = (output.csv or output.as_json) and len(shown.results) < shown.count
        whole = shown._relisted(Listing(snippets=True)) if is_partial else None
        more = f"--snapshot {shown.snapshot.number} --page {page + 1}" if page * limit < shown.count else ""
        deliver(shown, output, source, whole, next_page=more)


def when(
    source: Source,
    query: QueryText,
    output: OutputOptions,
    first: Annotated[str | None, Option("--from", metavar="N|DATE", help="By default, the first.")] = None,
    last: Annotated[str | None, Option("--to", metavar="N|DATE", help="By default, the newest.")] = None,
) -> None:
    """List every page that ever matched, and from when to when."""
    with source.connect() as verifier:
        answer = verifier.when(query, first=_number_or_date(first), last=_number_or_date(last), snippets=True)
        deliver(answer, output, source)


def page(
    source: Source,
    url: Url,
    output: OutputOptions,
    files: CaptureFiles,
    snapshot: Number = None,
    at: At = None,
) -> None:
    """Give a URL's text or outcome, or prove that the crawler did not know it."""
    with source.connect() as verifier:
        parts: dict[str, Any] = {name: bool(path) for name, path in vars(files).items()}
        ask = partial(verifier.page, url, snapshot=snapshot, at=at)
        answer, first = ask(**parts), dict(parts)
        if output.report and answer.served and answer.served.has_screenshot and not files.screenshot:
            parts["screenshot"] = True
        if files.look and not answer.look and not files.original:
            parts["original"] = True  # a picture or a plain text is drawn from its own bytes
        answer = answer if parts == first else ask(**parts)
        notes = write_captures(answer, files, output.full)
        deliver(answer, output, source)
        print_notes(notes, output)


def history(
    source: Source,
    url: Url,
    output: OutputOptions,
    allow_expired: Annotated[
        bool, Option("--allow-expired", help="Answer with a warning if the newest snapshot is too old.")
    ] = False,
) -> None:
    """Give a URL's version or outcome in every snapshot."""
    with source.connect() as verifier:
        deliver(verifier.history(url, allow_expired=allow_expired), output, source)


def diff(
    source: Source,
    output: OutputOptions,
    old: Annotated[str | None, Argument(metavar="[N|DATE]", help="By default, the last but one.")] = None,
    new: Annotated[str | None, Argument(metavar="[M|DATE]", help="By default, the newest.")] = None,
    texts: Annotated[bool, Option(help="Fetch the changed pages' texts, and show how they differ.")] = True,
) -> None:
    """List every page that was added, changed or removed between two snapshots."""
    with source.connect() as verifier:
        deliver(verifier.diff(_number_or_date(old), _number_or_date(new), texts=texts), output, source)


def coverage(source: Source, output: OutputOptions, snapshot: Number = None, at: At = None) -> None:
    """List every URL that is not plainly indexed, and why."""
    with source.connect() as verifier:
        deliver(verifier.coverage(snapshot=snapshot, at=at), output, source)


def snapshots(source: Source, full: Full = False, as_json: AsJson = False) -> None:
    """List the signed snapshots, and how many pages each added, changed and removed."""
    from authcrawl_verifier.core.procedures.snapshots import snapshots as list_snapshots

    with source.connect() as verifier:
        log = list_snapshots(
            verifier._begin, counts=True, at_most=None if full or as_json else _LISTED_SNAPSHOTS
        )
    if as_json:
        print_json(log_json(log))
    else:
        print_lines(log_lines(log))


def _number_or_date(text: str | None) -> int | str | None:
    return int(text) if text and re.fullmatch("[0-9]{1,12}", text) else text
