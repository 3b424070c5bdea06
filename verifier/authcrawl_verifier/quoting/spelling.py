"""Other spellings of words, numbers and addresses.

Only advice rests on this. The browser's verifier has the same rules, in `app/src/advice/`.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache, lru_cache
from itertools import groupby, takewhile
from typing import NamedTuple

from authcrawl_protocol.query import Query
from authcrawl_protocol.query.tree import FieldTerm, Words
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.terms import TITLE

BLOCK = 128
# Anything shorter is one slip away from too many words.
_LETTERS_TO_MISTYPE = 3
_LONGEST_GUESSED = 80
_NUMBER = re.compile(
    r"(?<![\w.,/])([1-9]\d{0,2}(?:[,.'’ \xa0\u2009\u202f]\d{3})+|[1-9]\d{3,20})(?![\w*＊])", re.ASCII
)

Span = tuple[int, int]


class Typed(NamedTuple):
    """A term of a query, or a number, and each place in the query's text where it stands."""

    field: str  # with its colon, or empty
    value: str
    spans: list[Span]

    @property
    def term(self) -> str:
        return self.field + self.value

    @property
    def is_filter(self) -> bool:
        return self.field not in ("", TITLE)

    def terms_for(self, number: str) -> list[str]:
        return [self.field + token for token in tokenize(number)]

    def replaced(self, text: str, value: str) -> str:
        for start, end in reversed(self.spans):
            text = text[:start] + value.replace("*", "%2A") + text[end:]
        return text


def _gathered(places: Iterable[tuple[str, str, Span]]) -> list[Typed]:
    found: dict[tuple[str, str], Typed] = {}
    for field, value, span in places:
        found.setdefault((field, value), Typed(field, value, [])).spans.append(span)
    return list(found.values())


@lru_cache(1024)
def joins(character: str) -> bool:
    return len(tokenize(f"a{character}a")) == 1


def typed_terms(query: Query) -> list[Typed]:
    """The words of spaced scripts, and the values of `site:`, `path:` and `type:`."""

    def places() -> Iterator[tuple[str, str, Span]]:
        for start, text, _, atom in query.parts:
            if isinstance(atom, FieldTerm):
                name, _colon, value = atom.term.partition(":")
                if name in ("site", "path", "type"):
                    yield f"{name}:", value, (start, start + len(text))
            elif isinstance(atom, Words):
                for is_word, characters in groupby(text, joins):
                    run = "".join(characters)
                    for token in tokenize(run) if is_word else ():
                        yield TITLE * atom.in_title, token, (start, start + len(run))
                    start += len(run)

    return _gathered(places())


def typed_numbers(query: Query) -> list[Typed]:
    """Those of a thousand or more, unless the query has their other spelling too."""
    terms = {each.term for each in typed_terms(query)}
    numbers = _gathered(
        (TITLE * part.atom.in_title, found[0], found.span())
        for found in _NUMBER.finditer(query.text)
        for part in query.parts
        if isinstance(part.atom, Words) and 0 <= found.start() - part.start < len(part.text)
    )
    return [each for each in numbers if not terms.issuperset(each.terms_for(other_number(each.value)))]


def other_number(number: str) -> str:
    """The analyzer reads every separator of thousands alike, so a number has just two spellings."""
    return f"{int(number):,}" if number.isdecimal() else re.sub("[^0-9]", "", number)


@cache
def _alphabet(block: int) -> list[str]:
    characters = map(chr, range(block * BLOCK, (block + 1) * BLOCK))
    return [each for each in characters if tokenize(each) == [each] and not _digits(each)]


def _digits(text: str) -> str:
    return re.sub("[^0-9]", "", text)


def guesses(typed: Typed, likely: str = "") -> dict[str, int]:
    """What is one slip away, each with its rank: 0 for the likeliest slips. `likely` letters come first."""
    word = typed.value
    letters = len(word) - len(_digits(word))
    if typed.field == "type:" or letters < _LETTERS_TO_MISTYPE or len(word) > _LONGEST_GUESSED:
        return {}
    cuts = [(word[:index], word[index:]) for index in range(len(word) + 1)]
    ranked = [(each, 0) for each in _other_forms(word) if typed.is_filter]
    for head, tail in cuts[:-1]:
        ranked += [(head + tail[1:2] + tail[0] + tail[2:], 0), (head + tail[0] + tail, 0)]
        ranked.append((head + tail[1:], int(tail[0] != tail[1:2])))
    alphabet = [
        *_alphabet(ord(word[0]) // BLOCK),
        *_alphabet(ord(word[-1]) // BLOCK),
        *"-_" * typed.is_filter,
    ]
    for letter in sorted(dict.fromkeys(alphabet), key=lambda each: -likely.count(each)):
        ranked += [(head + letter + tail, 1) for head, tail in cuts]
        ranked += [(head + letter + tail[1:], 2) for head, tail in cuts[:-1]]
    found: dict[str, int] = {}
    for guess, rank in ranked:
        # Another number is another thing, and no slip.
        if guess != word and len(guess) >= _LETTERS_TO_MISTYPE and _digits(guess) == _digits(word):
            found[guess] = min(rank, found.get(guess, rank))
    return found


def _other_forms(value: str) -> list[str]:
    bare = re.sub(r"^www\.|(?:/index)?\.(?:html?|php|aspx?)$", "", value)
    return [bare, value.lower(), bare + ".html", bare + ".htm", bare + ".php", bare + ".pdf"]


def _shared(one: str, two: str) -> int:
    """The length of the start that both have."""
    return sum(1 for _ in takewhile(bool, map(str.__eq__, one, two)))


def likeliest(typed: Typed, around: Collection[str]) -> list[str]:
    """The guesses as terms, in the order in which to try them. `around` has terms that sort beside it."""
    # The slip is no later than the letter at which the last of the known terms parts from this one.
    reach = max((_shared(term, typed.term) for term in around), default=len(typed.term))
    terms = (typed.field + guess for guess in guesses(typed, "".join(around)))
    return sorted(terms, key=lambda term: (term not in around, _shared(term, typed.term) > reach))


def _bare(url: str) -> str:
    """Without what people take for the same address, whichever way it is written."""
    return re.sub(r"^https?://(?:www\.)?|(?:(?:/index)?\.(?:html?|php|aspx?)|/)(?=\?|$)", "", url.lower())


def address_rank(asked: str, other: str) -> int | None:
    """0 for another form of the same address, 1 for one slip, and None where `other` is not near."""
    one, two = _bare(asked), _bare(other)
    if two in (one, one.partition("?")[0]):
        return 0
    if _digits(one) != _digits(two) or len(re.split("[/=]", one)[-1]) < _LETTERS_TO_MISTYPE:
        return None
    for _ in range(2):
        same = _shared(one, two)
        one, two = one[same:][::-1], two[same:][::-1]
    return 1 if max(len(one), len(two)) == 1 or (len(one) == 2 and one == two[::-1]) else None


def address_forms(url: str) -> list[str]:
    """Other forms of a canonical address, for snapshots whose paths cannot be searched."""
    if not (found := re.fullmatch(r"https?://(?:www\.)?([^/]*)([^?]*)(.*)", url)):
        return []
    host, path, query = found.groups()
    stem = re.sub(r"(?:/index)?\.(?:html?|php|aspx?)$|/$", "", path)
    paths = [path, path.lower(), stem or "/", stem + "/", stem + "/index.html", (stem or "/index") + ".html"]
    origins = [scheme + www + host for scheme in ("https://", "http://") for www in ("", "www.")]
    return list(
        dict.fromkeys(origin + each + end for origin in origins for each in paths for end in (query, ""))
    )
