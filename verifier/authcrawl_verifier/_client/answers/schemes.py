"""Proving a search's matches, under each scheme."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from authcrawl_protocol.accumulators.statement import SCHEMES, check_scheme
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.fields import Fields, encode_json
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import INLINE_RECORDS, MAX_TOP, encode_record
from authcrawl_verifier._checks.contents import check_records
from authcrawl_verifier._checks.postings.search import check_postings
from authcrawl_verifier._checks.search import check_search, terms_of
from authcrawl_verifier._checks.trust import TrustedDigest
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.replies import if_served, parse_reply, path_for

CHOICES = ("auto", "postings", *SCHEMES)
# About 400 MB of text, which is all the words of some 30,000 long pages.
MAX_PHRASE_TOKENS = 60_000_000

# The elements in a span of the results, each with its score if it has one.
Window = Callable[[int, int | None], list[tuple[int, int | None]]]


class Contents:
    """The verified records and texts of one snapshot. Each is fetched once, when it is first needed."""

    def __init__(self, exchange: Exchange, number: int) -> None:
        self._exchange = exchange
        self._number = number
        self.known_records: dict[int, Record] = {}
        self._texts: dict[int, str] = {}

    def records(self, elements: Sequence[int]) -> dict[int, Record]:
        known = self.known_records
        known |= self._exchange.records(self._number, [each for each in elements if each not in known])
        return {element: known[element] for element in elements}

    def texts(self, elements: Sequence[int]) -> dict[int, str]:
        missing = self.records([each for each in elements if each not in self._texts])
        self._texts |= self._exchange.texts(self._number, missing)
        return {element: self._texts[element] for element in elements}


@dataclass(frozen=True)
class Matches:
    scheme: str
    count: int
    complete: bool
    window: Window
    absent_words: Sequence[str]
    proof_bytes: int


def check_choice(query: Query, scheme: str, top: int | None) -> None:
    """Refuse what no snapshot could answer, before any request."""
    if scheme not in CHOICES:
        raise UsageError(f"there is no scheme '{scheme}'; choose {', '.join(CHOICES[:-1])} or {CHOICES[-1]}")
    if top is not None and not 1 <= top <= MAX_TOP:
        raise UsageError(f"the number of best results must be from 1 to {MAX_TOP:,}")
    if scheme in SCHEMES:
        if top is not None:
            raise UsageError(f"the {scheme} scheme cannot prove which results are the best; use postings")
        check_scheme(query, scheme)


def term_leaves(exchange: Exchange, digest: Digest, query: Query) -> list[bytes | None] | None:
    """None where they are not served."""
    return if_served(lambda: exchange.term_leaves(digest, terms_of(query)))


def postings_path(number: int, query: str, top: int | None) -> str:
    return path_for(f"snapshots/{number}/postings", q=query, **({} if top is None else {"top": top}))


def by_postings(
    exchange: Exchange, digest: Digest, query: Query, top: int | None, contents: Contents
) -> Matches:
    raw = exchange.fetch(postings_path(digest.number, query.text, top))
    reply = parse_reply(raw)
    ranking = check_postings(digest, query, top, reply)
    contents.known_records |= ranking.records

    def window(start: int, stop: int | None) -> list[tuple[int, int | None]]:
        return [(result.element, result.score) for result in ranking.window(start, stop, contents.records)]

    size = proof_bytes(raw, reply, ranking.records.values())
    return Matches("postings", ranking.count, ranking.complete, window, list(ranking.absent), size)


def by_accumulators(
    exchange: Exchange, trusted: TrustedDigest, query: Query, name: str, contents: Contents
) -> Matches:
    scheme = check_scheme(query, name)
    raw = exchange.fetch(
        path_for(f"snapshots/{trusted.digest.number}/search", q=query.search_text, scheme=scheme)
    )
    reply = parse_reply(raw)
    candidates = check_search(exchange.trust.curve, trusted, query, scheme, reply, exchange.powers)
    inline = check_records(reply, candidates.elements[:INLINE_RECORDS])  # Q8
    contents.known_records |= inline

    contents.records(candidates.undecided(by_text=False))
    to_read = contents.records(candidates.undecided(by_text=True))
    if sum(record.token_count for record in to_read.values()) > MAX_PHRASE_TOKENS:
        raise UsageError(f"the phrase would need the texts of {len(to_read):,} pages; add a rarer word")
    texts = contents.texts(list(to_read))
    elements = candidates.matches(contents.known_records, texts)
    return Matches(
        scheme,
        len(elements),
        True,
        lambda start, stop: [(element, None) for element in elements[start:stop]],
        [word for word in query.words if word in candidates.absent],
        proof_bytes(raw, reply, inline.values()) + sum(len(text.encode()) for text in texts.values()),
    )


def proof_bytes(raw: bytes, reply: Fields, records: Iterable[Record]) -> int:
    """The reply's size less the results themselves: their elements and records."""
    return len(raw) - len(reply.text("elements")) - len(encode_json(list(map(encode_record, records))))
