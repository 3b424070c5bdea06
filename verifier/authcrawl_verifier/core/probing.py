"""Asking a server which of the spellings near a question some page has.

This only chooses which leaves to prove, for `advice`. A mistake here can lose advice, and never make any up.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from authcrawl_protocol.accumulators.statement import decode_term_value, term_key
from authcrawl_protocol.entries import page_key
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.postings.dictionary import Dictionary
from authcrawl_protocol.postings.keys import TITLE_WORDS, field_key, word_key
from authcrawl_protocol.postings.manifest import Segment, decode_manifest
from authcrawl_protocol.postings.nodes import MANIFEST
from authcrawl_protocol.query import Query, parse_query
from authcrawl_protocol.query.syntax import MAX_QUERY_BYTES
from authcrawl_protocol.text.terms import TITLE, shorten
from authcrawl_protocol.text.urls import split_url
from authcrawl_protocol.wire import BATCH_ITEMS
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.pages import as_entry, leaves_of
from authcrawl_verifier.core.postings.bag import Bag
from authcrawl_verifier.core.postings.search import check_neighbours, check_postings
from authcrawl_verifier.core.replies import RecordedReplies, if_served, parse_reply
from authcrawl_verifier.core.trees import look_up, open_paths
from authcrawl_verifier.quoting import spelling
from authcrawl_verifier.quoting.spelling import Typed

# Two requests for each snapshot that is probed.
_KEYS_ASKED = 2 * BATCH_ITEMS
# A query with more unknown words than this has no simple typing error.
_RESPELLED = 3
_DOUBTED = 20

# By a tree's root and a key. None where the key is proved absent.
Leaves = dict[tuple[bytes, bytes], bytes | None]


def key_of(term: str) -> bytes:
    return term_key(shorten(term))


def count_in(leaf: bytes | None) -> int:
    return decode_term_value(leaf)[1] if leaf else 0


def sample(digests: Sequence[Digest]) -> list[Digest]:
    """The last, the first and the middle one, where their words differ."""
    chosen: dict[bytes, Digest] = {}
    for digest in (digests[-1], digests[0], digests[len(digests) // 2]):
        chosen.setdefault(digest.term_root, digest)
    return list(chosen.values())


def _unrecorded(inquiry: Inquiry) -> Inquiry:
    """While evidence is made, the live question's own replies lie one level down."""
    fetch = inquiry.fetch
    return (
        replace(inquiry, fetch=fetch.source)
        if isinstance(fetch, RecordedReplies) and not inquiry.live
        else inquiry
    )


class _OwnProof:
    """What the answer's replies, which have been checked, show of the terms at no further cost."""

    def __init__(self, inquiry: Inquiry, digests: Sequence[Digest], typed: Sequence[Typed]) -> None:
        self.has: dict[str, bool] = {}
        # For each term, those that sort beside it, each with a snapshot that may have it.
        self.around: dict[str, dict[str, Digest]] = {each.term: {} for each in typed}
        replies = inquiry.fetch.replies if isinstance(inquiry.fetch, RecordedReplies) else {}
        numbered = {digest.number: digest for digest in digests}
        for path, data in replies.items():
            found = re.match(r"/v1/snapshots/([0-9]+)/(search|postings)(?:/([0-9]+))?\?", path)
            if not found or int(found[1]) not in numbered:
                continue
            reply, first, has = parse_reply(data), int(found[1]), {}
            if found[2] == "postings":
                run = [each for each in digests if first <= each.number <= int(found[3] or first)]
                self._read_dictionaries(Bag(reply), run, typed)
                has = {term: term in around for term, around in self.around.items()}
            if not found[3]:  # unlike a dictionary, the term tree has no words of dead pages
                tree = open_paths(reply.binary("terms"), numbered[first].term_root, MAX_QUERY_BYTES)
                for each in typed:
                    with suppress(Rejected):
                        has[each.term] = look_up(tree, key_of(each.term)) is not None
            self.has |= {term: is_there or self.has.get(term, False) for term, is_there in has.items()}

    def _read_dictionaries(self, bag: Bag, run: Sequence[Digest], typed: Sequence[Typed]) -> None:
        segments: dict[Segment, Digest] = {}
        for digest in run:
            for segment, _ in decode_manifest(bag.open(MANIFEST, digest.postings_root or b"")):
                segments.setdefault(segment, digest)
        for segment, digest in segments.items():
            dictionary = Dictionary(segment, bag.open)
            for each in typed:
                key = field_key(each.term) if each.is_filter else word_key(each.value, bool(each.field))
                for near in dictionary.open_around(key):
                    term = TITLE * near.startswith(TITLE_WORDS) + near[1:].decode(errors="replace")
                    self.around[each.term].setdefault(each.term if near == key else term, digest)


def terms(
    inquiry: Inquiry, digests: Sequence[Digest], query: Query, is_absence: bool
) -> Iterator[tuple[Digest, Leaves]]:
    """The leaves of the terms that no page has, and of their other spellings that some page has."""
    if not is_absence and not re.search(r"\b(?:OR|NOT) ", query.understood):
        return  # a result has every term
    probe, typed = _unrecorded(inquiry), spelling.typed_terms(query)
    own = _OwnProof(inquiry, digests, typed)
    unknown = [each for each in typed if not own.has.get(each.term, not is_absence)]
    # A dictionary keeps a folder whose pages have all gone.
    filters = [each for each in typed if each.is_filter and is_absence and len(digests) == 1]
    doubted = list({each.term: each for each in [*unknown, *filters]}.values())[:_DOUBTED]
    numbers = [
        (each, spelling.other_number(each.value))
        for each in spelling.typed_numbers(query)
        if is_absence or not all(own.has.get(term, True) for term in each.terms_for(each.value))
    ][:_RESPELLED]
    guesses = {
        each.term: spelling.likeliest(each, own.around[each.term] or _neighbours(probe, digests[-1], each))
        for each in unknown[:_RESPELLED]
    }
    # A word may have stood in one snapshot alone.
    leads = [
        own.around[term][guess] for term in guesses for guess in guesses[term] if guess in own.around[term]
    ]
    for digest in {each.term_root: each for each in [*sample(digests), *leads[:1]]}.values():
        asked = [each.term for each in doubted if each.is_filter or guesses.get(each.term)]
        asked += [term for each, other in numbers for term in each.terms_for(other)]
        share = max(0, _KEYS_ASKED - len(asked)) // (len(guesses) or 1)
        asked += [guess for each in guesses.values() for guess in each[:share]]
        found = _term_leaves(probe, digest, asked)

        kept = [each.term for each in doubted if each.is_filter and not found[each.term]]
        for term, tried in guesses.items():
            if near := [guess for guess in tried[:share] if found[guess]]:
                kept += [term, *near]
        for each, other in list(numbers):
            parts = each.terms_for(other)
            # The digits of 1,500 stand apart on many a page.
            if all(map(found.get, parts)) and (
                len(parts) == 1 or _best(probe, digest, f'{each.field}"{other}"', 1) != []
            ):
                kept += parts
                numbers.remove((each, other))
        yield digest, {(digest.term_root, key_of(term)): found[term] for term in kept}


def _term_leaves(probe: Inquiry, digest: Digest, terms: Iterable[str]) -> dict[str, bytes | None]:
    distinct = list(dict.fromkeys(terms))
    leaves = leaves_of(probe, f"snapshots/{digest.number}/terms", digest.term_root, map(key_of, distinct))
    return dict(zip(distinct, leaves, strict=True))


def _neighbours(probe: Inquiry, digest: Digest, typed: Typed) -> list[str]:
    if typed.field or not digest.postings_root or not spelling.guesses(typed):
        return []
    reply = if_served(lambda: probe.ask(f"snapshots/{digest.number}/neighbours", word=typed.value))
    return [word for word, _ in check_neighbours(digest, typed.value, reply)] if reply else []


def _best(probe: Inquiry, digest: Digest, text: str, top: int) -> list[str] | None:
    """The addresses of the best matches, or None where that cannot be asked."""
    with suppress(UsageError):
        query, route = parse_query(text), f"snapshots/{digest.number}/postings"
        if digest.postings_root and (reply := if_served(lambda: probe.ask(route, q=text, top=top))):
            return [record.url for record in check_postings(digest, query, top, reply).records.values()]
    return None


def addresses(inquiry: Inquiry, digests: Sequence[Digest], url: str) -> Iterator[tuple[Digest, Leaves]]:
    """The leaves of pages at other forms of the address, or else at addresses that are one slip away."""
    probe, path = _unrecorded(inquiry), split_url(url).path.rstrip("/")
    for digest in sample(digests):
        found = _pages(probe, digest, url, spelling.address_forms(url))
        if not found:
            # The search finds pages in the same folder or on another host. The guesses mend a folder's name.
            typed = Typed("path:", path, [])
            paths = [typed.term, *spelling.likeliest(typed, ())][:BATCH_ITEMS]
            known = if_served(partial(_term_leaves, probe, digest, paths)) or {}
            values = [term.removeprefix("path:") for term in known if known[term]] or [
                path.rpartition("/")[0]
            ]
            text = " OR ".join(f'path:"{value}/"' for value in values[:_RESPELLED]).replace("*", "%2A")
            found = _pages(probe, digest, url, _best(probe, digest, text, BATCH_ITEMS) or [])
        if found:
            yield digest, found
            return


def _pages(probe: Inquiry, digest: Digest, url: str, others: Iterable[str]) -> Leaves:
    keys = [page_key(other) for other in others if spelling.address_rank(url, other) is not None]
    leaves = leaves_of(probe, f"snapshots/{digest.number}/pages", digest.page_root, keys)
    return {
        (digest.page_root, key): leaf
        for key, leaf in zip(keys, leaves, strict=True)
        if (entry := as_entry(leaf)) and entry.element
    }
