"""Choosing the scheme that proves a search, which the server may never do, and checking its proof."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from authcrawl_protocol.accumulators.statement import SCHEMES, check_scheme, decode_term_value, term_key
from authcrawl_protocol.errors import Declined, NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import Fields, encode_json
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import INLINE_RECORDS, MAX_TOP, encode_record
from authcrawl_verifier.core.accumulators.search import check_search, terms_of
from authcrawl_verifier.core.amendments import is_touched, postings_route
from authcrawl_verifier.core.contents import Contents, check_records
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.log import TrustedDigest
from authcrawl_verifier.core.pages import entries_of, leaves_of
from authcrawl_verifier.core.postings.search import check_postings
from authcrawl_verifier.core.replies import if_served, is_unserved, parse_reply, path_for
from authcrawl_verifier.vocabulary import name_snapshots

CHOICES = ("auto", "postings", *SCHEMES)
# An accumulator proof over a longer list takes seconds.
LONG_LIST = 50_000
# About 400 MB of text, which is all the words of some 30,000 long pages.
MAX_PHRASE_TOKENS = 60_000_000


@dataclass(frozen=True)
class Matches:
    scheme: str
    count: int
    complete: bool
    # The elements from a start up to a stop, each with its score if it has one.
    window: Callable[[int, int | None], list[tuple[int, int | None]]]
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


def schemes_to_try(
    inquiry: Inquiry, digest: Digest, query: Query, scheme: str, top: int | None, prefer_postings: bool
) -> list[str]:
    """Q11. A second scheme is for a server that does not serve the first."""
    if scheme in SCHEMES:
        return [scheme]
    if scheme == "postings" or top is not None or query.needs_postings:
        if not digest.postings_root:
            raise UsageError(
                f"snapshot {digest.number} was made without postings, which that scheme, the best results, "
                "prefixes and very many alternatives need; any snapshot made from now on has them"
            )
        return ["postings"]
    if not digest.postings_root:
        return ["compact"]
    is_avoided = is_touched(inquiry, [digest.number]) or _is_retired(digest, inquiry.log.newest)  # X5, N5
    if prefer_postings or is_avoided or query.has_positions or _may_have_long_list(inquiry, digest, query):
        return ["postings", "compact"]
    return ["compact", "postings"]


def _is_retired(digest: Digest, later: Digest | None) -> bool:
    return later is not None and digest.public_point != later.public_point


def warn_of_secret(inquiry: Inquiry, proved: Sequence[Digest], last: Digest) -> None:
    """N5: for the snapshots that the accumulators proved, in an answer that ends with `last`."""
    newest = inquiry.log.newest
    if proved and not newest:
        # No key signs a checkpoint from before its time.
        try:
            inquiry.own_checkpoint(last.number)
        except Rejected:
            inquiry.warn("secret_unchecked")
    if retired := [each.number for each in proved if _is_retired(each, newest or last)]:
        inquiry.warn("secret_retired", snapshots=name_snapshots(retired))


def _may_have_long_list(inquiry: Inquiry, digest: Digest, query: Query) -> bool:
    """A server must not get the scheme without an order just by withholding the lists' lengths."""
    if digest.pages <= LONG_LIST:
        return False
    known = term_leaves(inquiry, digest, query)
    return known is None or any(decode_term_value(leaf)[1] > LONG_LIST for leaf in known if leaf)


def term_leaves(inquiry: Inquiry, digest: Digest, query: Query) -> list[bytes | None] | None:
    """The proved leaves of the query's terms, or None where they are not served."""
    route, keys = f"snapshots/{digest.number}/terms", map(term_key, terms_of(query))
    return if_served(lambda: list(leaves_of(inquiry, route, digest.term_root, keys)))


def prove_matches(
    inquiry: Inquiry,
    trusted: TrustedDigest,
    query: Query,
    top: int | None,
    schemes: Sequence[str],
    contents: Contents,
) -> Matches:
    """Q11: by the first scheme, or by the second if the server does not serve the first."""

    def prove_by(scheme: str) -> Matches:
        if scheme == "postings":
            return _by_postings(inquiry, trusted.digest, query, top, contents)
        return by_accumulators(inquiry, trusted, query, scheme, contents)

    first, *second = schemes
    try:
        return prove_by(first)
    except Declined as error:
        if not is_unserved(error):
            raise
        refusal = error
    if second == ["compact"]:
        inquiry.warn("postings_missing")
        return prove_by("compact")
    if second and (matches := if_served(partial(prove_by, *second))):
        return matches
    if first != "postings":
        raise refusal
    raise NoAnswer(
        f"this question needs the postings that snapshot {trusted.digest.number} signs, and the server "
        f"does not answer it from them: {refusal}"
    )


def _by_postings(
    inquiry: Inquiry, digest: Digest, query: Query, top: int | None, contents: Contents
) -> Matches:
    best = {} if top is None else {"top": top}
    raw = inquiry.fetch(path_for(postings_route(inquiry, [digest.number]), q=query.text, **best))
    reply = parse_reply(raw)
    ranking = check_postings(digest, query, top, reply, inquiry.erasures(digest.number))
    contents.known_records |= ranking.records

    def window(start: int, stop: int | None) -> list[tuple[int, int | None]]:
        return [(result.element, result.score) for result in ranking.window(start, stop, contents.records)]

    size = proof_bytes(raw, reply, ranking.records.values())
    return Matches("postings", ranking.count, ranking.complete, window, list(ranking.absent), size)


def by_accumulators(
    inquiry: Inquiry, trusted: TrustedDigest, query: Query, name: str, contents: Contents
) -> Matches:
    scheme = check_scheme(query, name)
    raw = inquiry.fetch(
        path_for(f"snapshots/{trusted.digest.number}/search", q=query.search_text, scheme=scheme)
    )
    reply = parse_reply(raw)
    candidates = check_search(inquiry.trust.curve, trusted, query, scheme, reply, inquiry.powers)
    inline = check_records(reply, candidates.elements[:INLINE_RECORDS])  # Q8
    contents.known_records |= inline
    candidates = candidates.without(_erased_among(inquiry, trusted.digest, candidates.elements))

    # Q9: the accumulators know nothing of the order of words, so phrases are sought in the verified texts.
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


def _erased_among(inquiry: Inquiry, digest: Digest, elements: Iterable[int]) -> frozenset[int]:
    """X5: the page tree must bear the list out, or a list could drop one page under another's name."""
    versions, proved = inquiry.erasures(digest.number).versions_in(digest.number), set(elements)
    urls = sorted(url for url, element in versions.items() if element in proved)
    return frozenset(entry.element for entry in entries_of(inquiry, digest, urls) if entry)


def proof_bytes(raw: bytes, reply: Fields, records: Iterable[Record]) -> int:
    """The reply's size less the results themselves: their elements and records."""
    return len(raw) - len(reply.text("elements")) - len(encode_json(list(map(encode_record, records))))
