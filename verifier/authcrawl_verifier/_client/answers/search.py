"""A search: proved once, and then shown whole or a page at a time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from authcrawl_protocol.entries import PageEntry, Source
from authcrawl_protocol.errors import Declined, NoAnswer
from authcrawl_protocol.query import parse_query
from authcrawl_verifier._checks.pages import has_old_copies
from authcrawl_verifier._checks.postings.neighbours import check_neighbours
from authcrawl_verifier._checks.schemes import schemes_to_try
from authcrawl_verifier._client import warnings
from authcrawl_verifier._client.answers import schemes
from authcrawl_verifier._client.answers.common import common, warned
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import SearchQuestion
from authcrawl_verifier._client.replies import if_served, is_unserved
from authcrawl_verifier._results import Hit, SearchAnswer
from authcrawl_verifier._snippets import snippets

# The results whose texts a report's evidence holds. Each costs a whole page.
PASSAGES = 20
# Each costs a request, and a query with more unknown words than this has no simple typing error.
_WORDS_WITH_NEIGHBOURS = 3

PinOrder = Callable[[str, list[int]], list[int]]


class ProvedSearch:
    def __init__(self, exchange: Exchange, question: SearchQuestion, prefer_postings: bool = False) -> None:
        self._exchange = exchange
        self._question = question
        self._query = parse_query(question.query)
        schemes.check_choice(self._query, question.scheme, question.top)
        self._trusted = exchange.choose(question)
        self._digest = self._trusted.digest
        self._contents = schemes.Contents(exchange, self._digest.number)
        leaves = partial(schemes.term_leaves, exchange, self._digest, self._query)
        self._matches = self._prove(
            *schemes_to_try(self._digest, self._query, question.scheme, question.top, prefer_postings, leaves)
        )

    def page(self, offset: int, limit: int | None, with_snippets: bool, pin_order: PinOrder) -> SearchAnswer:
        matches = self._matches
        stop = None if limit is None else offset + limit
        if matches.scheme == "postings" or not (offset or (limit is not None and limit < matches.count)):
            shown = matches.window(offset, stop)
        else:
            pinned = pin_order(self._query.understood, [element for element, _ in matches.window(0, None)])
            shown = [(element, None) for element in pinned[offset:stop]]
        self._contents.records([element for element, _ in shown])
        texts = self._contents.texts([element for element, _ in shown]) if with_snippets else {}
        return replace(self._answer(offset, shown, texts), neighbours=self._neighbours())

    def whole(self, passages: bool) -> SearchAnswer:
        shown = self._matches.window(0, None)
        elements = list(self._contents.records([element for element, _ in shown]))
        texts = if_served(partial(self._contents.texts, elements[:PASSAGES])) if passages else None
        return self._answer(0, shown, texts or {})

    def _prove(self, scheme: str, fallback: str | None = None) -> schemes.Matches:
        try:
            return self._prove_by(scheme)
        except Declined as error:
            if not is_unserved(error):
                raise
            refusal = error
        if fallback == "compact":
            self._exchange.notes.append(warnings.NO_POSTINGS)
            return self._prove_by(fallback)
        if fallback and (matches := if_served(partial(self._prove_by, fallback))):
            return matches
        if scheme != "postings":
            raise refusal
        raise NoAnswer(
            f"this question needs the postings that snapshot {self._digest.number} signs, and the server "
            f"does not answer it from them: {refusal}"
        )

    def _prove_by(self, scheme: str) -> schemes.Matches:
        if scheme == "postings":
            return schemes.by_postings(
                self._exchange, self._digest, self._query, self._question.top, self._contents
            )
        return schemes.by_accumulators(self._exchange, self._trusted, self._query, scheme, self._contents)

    def _answer(
        self, offset: int, shown: list[tuple[int, int | None]], texts: dict[int, str]
    ) -> SearchAnswer:
        matches, records = self._matches, self._contents.known_records
        pieces = dict(zip(texts, snippets(list(texts.values()), self._query), strict=True))
        entries = self._old_copies([records[element].url for element, _ in shown])
        hits = []
        for element, score in shown:
            record = records[element]
            entry = entries.get(record.url)
            source = (
                entry.source if entry else Source.FILE if record.url.startswith("file:") else Source.CRAWL
            )
            stale_since = (entry and entry.stale_since) or None
            version, snippet = f"{element:064x}", pieces.get(element, ())
            hits.append(
                Hit(
                    record.url,
                    record.title,
                    record.media_type,
                    version,
                    stale_since,
                    str(source),
                    snippet,
                    score,
                )
            )
        saved = replace(self._question, scheme=matches.scheme)
        answer = SearchAnswer(
            **common(self._exchange, self._digest, saved, saved),
            query=self._query.text,
            understood=self._query.understood,
            scheme=matches.scheme,
            count=matches.count,
            offset=offset,
            results=tuple(hits),
            proof_bytes=matches.proof_bytes,
            top=saved.top,
            complete=matches.complete,
            order_proved=matches.scheme == "postings",
        )
        return warned(self._exchange, answer)

    def _old_copies(self, urls: list[str]) -> dict[str, PageEntry]:
        if not has_old_copies(self._digest):  # Q10
            return {}
        return {entry.url: entry for entry in self._exchange.entries(self._digest, urls) if entry}

    def _neighbours(self) -> dict[str, tuple[str, ...]]:
        digest = self._digest
        found = {}
        for word in self._matches.absent_words[:_WORDS_WITH_NEIGHBOURS] if digest.postings_root else ():
            # They are only a help, so a server that is too busy for them costs no answer.
            with suppress(NoAnswer):
                reply = self._exchange.ask(f"snapshots/{digest.number}/neighbours", word=word)
                found[word] = tuple(neighbour for neighbour, _ in check_neighbours(digest, word, reply))
        return found
