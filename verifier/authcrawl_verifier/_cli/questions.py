"""The commands that ask one question, of a server or of saved evidence."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from authcrawl_verifier._cli.options import (
    AsJson,
    At,
    ExportOptions,
    LiveOptions,
    Number,
    OutputOptions,
    SchemeName,
    Server,
    TrustOptions,
    Url,
)
from authcrawl_verifier._cli.output import deliver, print_json, print_lines, write_output
from authcrawl_verifier._client.evidence import check_evidence
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._present.as_json import snapshot_json
from authcrawl_verifier._present.as_text import verdict
from authcrawl_verifier._present.wording import counted
from authcrawl_verifier._protocol.times import show_time
from authcrawl_verifier._terminal import inert


def search(
    server: Server,
    query: Annotated[str, Argument(metavar="QUERY", help='Words, "phrases", OR, NOT, title: and more.')],
    live: LiveOptions,
    output: OutputOptions,
    snapshot: Number = None,
    at: At = None,
    scheme: SchemeName = "compact",
    page: Annotated[int, Option(min=1, metavar="N", help="Which page of results to show.")] = 1,
    limit: Annotated[int, Option(min=1, metavar="N", help="Results on a page.")] = 10,
) -> None:
    """List every page that matches, and prove that no other does."""
    with live.connect(server) as verifier:
        if output.as_json:
            deliver(verifier.search(query, snapshot=snapshot, at=at, scheme=scheme), output)
            return
        offset = (page - 1) * limit
        shown = verifier.search(
            query, snapshot=snapshot, at=at, scheme=scheme, offset=offset, limit=limit, snippets=True
        )
        number = shown.snapshot.number
        deliver(shown, output, verifier.search(query, snapshot=number, scheme=scheme) if output.csv else None)
    if offset + limit < shown.count:
        print(f"\nFor the next results: --snapshot {number} --page {page + 1}")


def page(
    server: Server,
    url: Url,
    live: LiveOptions,
    output: OutputOptions,
    snapshot: Number = None,
    at: At = None,
    original: Annotated[Path | None, Option(metavar="FILE", help="Write the page's original bytes.")] = None,
) -> None:
    """Give a URL's text or outcome, or prove that the crawler did not know it."""
    with live.connect(server) as verifier:
        answer = verifier.page(url, snapshot=snapshot, at=at, original=original is not None)
        _write_original(answer, original)
        deliver(answer, output)


def history(server: Server, url: Url, live: LiveOptions, output: OutputOptions) -> None:
    """Give a URL's version or outcome in every snapshot."""
    with live.connect(server) as verifier:
        deliver(verifier.history(url), output)


def diff(
    server: Server,
    old: Annotated[int, Argument(min=1, metavar="N")],
    new: Annotated[int, Argument(min=1, metavar="M")],
    live: LiveOptions,
    output: OutputOptions,
    texts: Annotated[bool, Option(help="Fetch the changed pages' texts, and show how they differ.")] = True,
) -> None:
    """List every page that was added, changed or removed from snapshot N to snapshot M."""
    with live.connect(server) as verifier:
        deliver(verifier.diff(old, new, texts=texts), output)


def coverage(
    server: Server, live: LiveOptions, output: OutputOptions, snapshot: Number = None, at: At = None
) -> None:
    """List every URL that is not plainly indexed, and why."""
    with live.connect(server) as verifier:
        deliver(verifier.coverage(snapshot=snapshot, at=at), output)


def snapshots(server: Server, live: LiveOptions, as_json: AsJson = False) -> None:
    """List the signed snapshots that the server offers."""
    with live.connect(server) as verifier:
        log = verifier.snapshots()
    if as_json:
        print_json({"verified": True, "snapshots": list(map(snapshot_json, log))})
        return
    rows = (
        f"{each.number:>6}  {show_time(each.sealed)}  {inert(each.describe_coverage()[0])}" for each in log
    )
    summary = f"{counted(len(log), 'signed snapshot')}, timed by the crawler's own clock"
    print_lines([verdict("VERIFIED", "green", summary), *rows])


def check(
    file: Annotated[Path, Argument(metavar="FILE", help="Evidence, as --save wrote it.")],
    trust: TrustOptions,
    output: ExportOptions,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page to print or pass on.")
    ] = None,
    original: Annotated[Path | None, Option(metavar="FILE", help="Write a page's original bytes.")] = None,
) -> None:
    """Verify saved evidence again, with no network."""
    answer = check_evidence(
        file, trust.key, backend=trust.backend, cosigners=trust.cosigner or (), tsa_root=trust.tsa_root
    )
    if any(path and path.exists() and path.samefile(file) for path in (report, original, output.csv)):
        raise UsageError(f"that would overwrite the evidence {file}; choose another name")
    _write_original(answer, original)
    if report:
        from authcrawl_verifier._report import render_report

        write_output(report, render_report(answer, file.name, trust.backend).encode(), "the report")
    deliver(answer, output)


def _write_original(answer: object, path: Path | None) -> None:
    if path is None:
        return
    body = getattr(answer, "original", None)
    if body is None:
        raise UsageError("this answer has no original bytes; leave out --original to see why")
    write_output(path, body, "the original")
