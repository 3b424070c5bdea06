"""What one snapshot says of one URL, and of all the URLs that it did not plainly index."""

from dataclasses import replace

from authcrawl_protocol.captures import Capture, Served
from authcrawl_protocol.errors import Declined, NoAnswer, UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_protocol.wire import prefixes
from authcrawl_verifier._checks.captures import original_hash
from authcrawl_verifier._checks.pages import check_coverage, entry_meant
from authcrawl_verifier._client.answers.common import (
    address_in,
    common,
    note_stripping,
    records_of,
    status_of,
    warned,
)
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import CoverageQuestion, PageQuestion
from authcrawl_verifier._results import CoverageAnswer, PageAnswer, Response


def answer_page(exchange: Exchange, question: PageQuestion) -> PageAnswer:
    digest = exchange.choose(question).digest
    given = canonical_url(question.url)
    urls = list(dict.fromkeys([address_in(exchange, digest, given, question.strip), given]))
    entries = exchange.entries(digest, urls)
    entry = entry_meant(entries[0], entries[-1])
    url = entry.url if entry else urls[0]
    note_stripping(exchange, given, url)
    records = records_of(exchange, digest, [entry])
    text, links = None, tuple[str, ...]()
    if entry and entry.element:
        text = exchange.texts(digest.number, records)[entry.element]
        links = exchange.links(digest.number, records[entry.element])

    capture = _capture(exchange, digest, [url] if entry else [], question) or Capture(url)
    served, wall = capture.served, capture.wall
    original = original_hash(entry, capture)

    def part(is_asked: bool, body_hash: bytes) -> bytes | None:
        return exchange.body(digest.number, body_hash) if is_asked and body_hash else None

    saved = replace(
        question, strip=len(urls) > 1, captured=question.original and original != original_hash(entry, None)
    )
    answer = PageAnswer(
        **common(exchange, digest, saved, question),
        url=url,
        status=status_of(entry, records) if entry else None,
        text=text,
        links=links,
        original=part(question.original, original),
        screenshot=part(question.screenshot, served.screenshot_hash if served else b""),
        wall=part(question.wall, wall.body_hash if wall else b""),
        served=_response(served),
        served_wall=_response(wall),
    )
    return warned(exchange, answer)


def _capture(exchange: Exchange, digest: Digest, urls: list[str], question: PageQuestion) -> Capture | None:
    if (question.screenshot or question.wall) and not digest.capture_root:
        raise UsageError(f"snapshot {digest.number} has no captures, so it has no screenshots and no walls")
    if not (question.screenshot or question.wall or question.captured):
        found = exchange.if_captures_served(lambda: exchange.captures(digest, urls))
        return found[0] if found else None
    try:
        return next(iter(exchange.captures(digest, urls)), None)
    except Declined as error:  # V4
        raise NoAnswer(
            f"snapshot {digest.number} signs captures, which this server does not give: {error}"
        ) from None


def _response(served: Served | None) -> Response | None:
    if served is None:
        return None
    content_type = (("content-type", served.content_type),) if served.content_type else ()
    return Response(
        served.status, content_type + served.headers, str(served.source), bool(served.screenshot_hash)
    )


def answer_coverage(exchange: Exchange, question: CoverageQuestion) -> CoverageAnswer:
    digest = exchange.choose(question).digest
    route = f"snapshots/{digest.number}/coverage"
    replies = (exchange.ask(route, prefix=prefix) for prefix in prefixes(digest.urls))
    entries = sorted(check_coverage(digest, replies), key=lambda entry: (entry.outcome, entry.url))
    pages = tuple(status_of(entry, {}) for entry in entries)
    return warned(exchange, CoverageAnswer(**common(exchange, digest, question, question), pages=pages))
