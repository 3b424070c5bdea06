"""What the asker may have meant, where an answer is true of what was typed and still not what was wanted.

Advice follows from proved leaves alone (P11). `probing` decides which leaves to ask a server for.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, zip_longest

from authcrawl_protocol.errors import NoAnswer
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.query import Query, parse_query, phrase_instead
from authcrawl_protocol.wire import BATCH_ITEMS
from authcrawl_verifier.core import probing
from authcrawl_verifier.core.amendments import is_touched
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.pages import as_entry, leaves_of
from authcrawl_verifier.core.probing import Leaves, count_in, key_of, sample
from authcrawl_verifier.core.verdicts import (
    Answer,
    HistoryAnswer,
    PageAnswer,
    Period,
    SearchAnswer,
    Suggestion,
    WhenAnswer,
)
from authcrawl_verifier.quoting.spelling import (
    address_rank,
    guesses,
    other_number,
    typed_numbers,
    typed_terms,
)
from authcrawl_verifier.vocabulary import CodedWarning, name_snapshots, phrase, warning

WARNING_CODES = ("words_sought_apart", "number_spelled_otherwise", "filter_matches_no_page")
_SUGGESTIONS = 3
# Each takes about a thousand hashes.
_TERMS_RESPELLED = 10
_KEYS = f"[0-9a-f]{{64}}(?:,[0-9a-f]{{64}}){{0,{BATCH_ITEMS - 1}}}"

_Advice = tuple[list[Suggestion], list[CodedWarning]]


def advise(inquiry: Inquiry, answer: Answer, digests: Sequence[Digest]) -> _Advice:
    """`digests` are those of the snapshots that the answer is about."""
    match answer:
        case SearchAnswer() | WhenAnswer():
            query = parse_query(answer.query)
            if is_touched(inquiry, [each.number for each in digests]):  # X3: the term tree has erased words
                return _about_query(query, digests, {})
            probes = probing.terms(inquiry, digests, query, answer._is_absence)
            return _about_query(query, digests, _leaves(inquiry, "terms", digests, probes))
        case PageAnswer(status=None) | HistoryAnswer(periods=[Period(status=None)]):
            probes = probing.addresses(inquiry, digests, answer.url)
            return _about_address(answer.url, _leaves(inquiry, "pages", digests, probes)), []
    return [], []


def _leaves(
    inquiry: Inquiry, route: str, digests: Sequence[Digest], probes: Iterator[tuple[Digest, Leaves]]
) -> Leaves:
    """From a server, what the probes found. From evidence, all that it holds of that tree."""

    def prove(digest: Digest, keys: list[bytes]) -> Leaves:
        root = digest.term_root if route == "terms" else digest.page_root
        proved = leaves_of(inquiry, f"snapshots/{digest.number}/{route}", root, keys)
        return {(root, key): leaf for key, leaf in zip(keys, proved, strict=True)}

    leaves: Leaves = {}
    if inquiry.saved_paths is None:
        # It is only a help, so a server that is too old or too busy for it costs no answer.
        with suppress(NoAnswer):
            for digest, found in probes:
                # For evidence, just these are asked for again, without the many guesses that led nowhere.
                leaves |= found if inquiry.live else prove(digest, [key for _, key in found])
    numbered = {str(digest.number): digest for digest in digests}
    for path in inquiry.saved_paths or ():
        held = re.fullmatch(f"/v1/snapshots/([0-9]+)/{route}[?]keys=({_KEYS})", path)
        if held and held[1] in numbered:
            leaves |= prove(numbered[held[1]], list(map(bytes.fromhex, held[2].split(","))))
    return leaves


def _about_query(query: Query, digests: Sequence[Digest], leaves: Leaves) -> _Advice:
    pages: dict[bytes, int] = {}  # the most that any snapshot has, by key
    for (_, key), leaf in leaves.items():
        pages[key] = max(pages.get(key, 0), count_in(leaf))
    typed = typed_terms(query)
    asked = {each.term for each in typed}
    lacking = [each for each in typed if pages.get(key_of(each.term)) == 0]

    suggestions, warnings = [], []
    if quoted := phrase_instead(query.text):
        warnings.append(warning("words_sought_apart"))
        suggestions.append(Suggestion("query", quoted, phrase("try_phrase")))
    for number in typed_numbers(query):
        other = other_number(number.value)
        if all(pages.get(key_of(term)) for term in number.terms_for(other)):
            warnings.append(warning("number_spelled_otherwise", number=number.value, other=other))
            reason = phrase("try_number", number=other)
            suggestions.append(Suggestion("query", number.replaced(query.text, other), reason))
    sampled = {digest.term_root for digest in sample(digests)}
    for each in lacking:
        roots = {root for root in sampled if (root, key_of(each.term)) in leaves}
        if each.is_filter and roots:
            snapshots = name_snapshots(digest.number for digest in digests if digest.term_root in roots)
            warnings.append(warning("filter_matches_no_page", filter=each.term, snapshots=snapshots))
    respelled = []
    for each in lacking[:_TERMS_RESPELLED] if any(pages.values()) else ():
        near = sorted(
            (rank, -count, guess)
            for guess, rank in guesses(each).items()
            if each.field + guess not in asked and (count := pages.get(key_of(each.field + guess)))
        )
        name = "try_filter" if each.is_filter else "try_word"
        respelled.append(
            [
                Suggestion(
                    "query",
                    each.replaced(query.text, word),
                    phrase(name, word=word, filter=each.field + word),
                )
                for _, _, word in near
            ]
        )
    # The best for each word, before the second best for any.
    suggestions += filter(None, chain(*zip_longest(*respelled)))
    return suggestions[:_SUGGESTIONS], warnings


def _about_address(url: str, leaves: Leaves) -> list[Suggestion]:
    pages = {entry.url for entry in map(as_entry, leaves.values()) if entry and entry.element}
    near = sorted((rank, other) for other in pages if (rank := address_rank(url, other)) is not None)
    return [
        Suggestion("url", other, phrase("try_address" if rank else "try_address_form"))
        for rank, other in near[:_SUGGESTIONS]
    ]
