"""The query language's grammar: text in, a tree out. docs/reference/queries.md describes it for users."""

import re
from typing import NamedTuple, NoReturn

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query.refusals import STARS, refuse, unsupported_syntax
from authcrawl_protocol.query.tree import Atom, FieldTerm, Group, Near, Node, Not, Prefix, Words
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.terms import KEPT_OF_LONG_TERM, field_term, is_newer_type

# Three thousand words of English. Percent-encoded, it still fits the 64 KiB that HTTP libraries allow a URL.
MAX_QUERY_BYTES = 20_000
# Counted as written. A pasted paragraph fits even without quotes, and multiplying out stays quick.
MAX_ATOMS = 512
# Of parentheses and negations together. People write three or four; Python's stack holds far more.
MAX_NESTING = 32
# One letter would open a large part of the dictionary. A long word is indexed under its first 63 and a hash.
PREFIX_LENGTHS = range(2, KEPT_OF_LONG_TERM + 1)

# Spelled out, since `\s` follows the interpreter's Unicode version.
SPACE = "\x00-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000"
QUOTES = '"“”„‟＂'
_OPENING, _CLOSING = "(（", ")）"
_WORD_END = f"{SPACE}{QUOTES}{_OPENING}{_CLOSING}"

_SPACES = re.compile(f"[{SPACE}]*")
_QUOTE = re.compile(f"[{QUOTES}]")
_WORD_BREAK = re.compile(f"[{_WORD_END}]")
_OPERATOR = re.compile(f"(?:AND|OR|NOT|NEAR/[0-9]{{1,4}})(?![^{_WORD_END}])")
# Two hyphens are how one searches for a command's --flag, and two colons for path::Path.
_MINUS = re.compile(f"-(?=[^-{SPACE}{_CLOSING}])")
INVISIBLE = re.compile("[\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f\ufeff]")
_FIELD = re.compile("(title|site|path|type|link)[:：](?!:)", re.IGNORECASE | re.ASCII)


class _Lexeme(NamedTuple):
    kind: str  # an operator, a parenthesis, "field", "word", "phrase" or "end"
    start: int
    text: str = ""


class Part(NamedTuple):
    """A word, a phrase or a field's value, as it was typed but without its quotes."""

    start: int
    text: str
    quoted: bool
    atom: Atom


def parse_tree(query: str) -> tuple[Node, bool, tuple[Part, ...]]:
    """The tree, whether the query has syntax that release 1 refuses, and its parts from left to right."""
    if len(query.encode(errors="replace")) > MAX_QUERY_BYTES:
        raise UsageError(f"the query is longer than {MAX_QUERY_BYTES:,} bytes")
    if surrogate := re.search("[\ud800-\udfff]", query):
        refuse(query, surrogate.start(), "this is not valid Unicode; is the terminal set to UTF-8?")
    lexemes = _read_lexemes(query)
    if len(lexemes) == 1:
        raise UsageError("the query is empty")
    if extra := [lexeme for lexeme in lexemes if lexeme.kind in ("word", "phrase")][MAX_ATOMS:]:
        refuse(
            query, extra[0].start, f"a query has at most {MAX_ATOMS} words and phrases; quote long passages"
        )
    parser = _Parser(query, lexemes)
    return parser.parse(), parser.met_new_syntax, tuple(parser.parts)


def _read_lexemes(query: str) -> list[_Lexeme]:
    lexemes: list[_Lexeme] = []
    position = _skip_spaces(query, 0)
    while position < len(query):
        is_value = bool(lexemes) and lexemes[-1].kind == "field"
        lexeme, end = _read_lexeme(query, position, is_value)
        lexemes.append(lexeme)
        position = _skip_spaces(query, end)
        if lexeme.kind == "field" and (position > end or position == len(query) or query[end] in _CLOSING):
            refuse(query, lexeme.start, f"{lexeme.text}: needs a value straight after the colon")
    return [*lexemes, _Lexeme("end", position)]


def _skip_spaces(query: str, position: int) -> int:
    spaces = _SPACES.match(query, position)
    return spaces.end() if spaces else position


def _read_lexeme(query: str, start: int, is_value: bool) -> tuple[_Lexeme, int]:
    first = query[start]
    if first in _OPENING + _CLOSING:
        return _Lexeme("(" if first in _OPENING else ")", start), start + 1
    if first in QUOTES:
        closing = _QUOTE.search(query, start + 1)
        if not closing:
            refuse(query, start, "this quotation mark is never closed")
        return _Lexeme("phrase", start, query[start + 1 : closing.start()]), closing.end()
    if _MINUS.match(query, start):
        if is_value:
            refuse(query, start, "a minus goes before the field's name, as in -title:draft")
        if start and query[start - 1] in QUOTES + _CLOSING:
            refuse(query, start, "this could be a hyphen or a minus; to exclude, put a space before it")
        return _Lexeme("NOT", start), start + 1
    if name := _FIELD.match(query, start):
        return _Lexeme("field", start, name[1].lower()), name.end()
    if not is_value and (operator := _OPERATOR.match(query, start)):
        kind, _, distance = operator[0].partition("/")
        return _Lexeme(kind, start, distance), operator.end()
    end = _word_end(query, start)
    return _Lexeme("word", start, query[start:end]), end


def _hides_syntax(word: str) -> bool:
    """Pasted text brings invisible characters, with which `-word` would look excluded and be required."""
    bare = INVISIBLE.sub("", word)
    return bare != word and bool(
        any(syntax.match(bare) for syntax in (_MINUS, _FIELD, _OPERATOR))
        or unsupported_syntax(bare, literal=False)
    )


def _word_end(query: str, start: int) -> int:
    """Parentheses that open within a word belong to it, as in `printf()` or a URL."""
    depth = 0
    for found in _WORD_BREAK.finditer(query, start):
        if found[0] in _OPENING:
            depth += 1
        elif found[0] in _CLOSING and depth:
            depth -= 1
        else:
            return found.start()
    return len(query)


class _Parser:
    """Recursive descent: OR binds loosest, then AND, NOT, NEAR and fields."""

    def __init__(self, query: str, lexemes: list[_Lexeme]) -> None:
        self._query = query
        self._lexemes = lexemes
        self._index = 0
        self.met_new_syntax = False
        self.parts: list[Part] = []

    @property
    def _next(self) -> _Lexeme:
        return self._lexemes[self._index]

    def _take(self, kind: str) -> bool:
        found = self._next.kind == kind
        self._index += found
        return found

    def _refuse(self, lexeme: _Lexeme, reason: str) -> NoReturn:
        refuse(self._query, lexeme.start, reason)

    def parse(self) -> Node:
        tree = self._any_of("", 0)
        if self._next.kind != "end":
            self._refuse(self._next, "this parenthesis closes nothing")
        return tree

    def _any_of(self, field: str, depth: int) -> Node:
        operands = {self._next.start: self._all_of(field, depth)}
        while self._take("OR"):
            start = self._next.start
            operands[start] = self._all_of(field, depth)
        return _group("OR", operands)

    def _all_of(self, field: str, depth: int) -> Node:
        operands = {self._next.start: self._operand(field, depth)}
        while self._take("AND") or self._next.kind not in ("OR", ")", "end"):
            start = self._next.start
            operands[start] = self._operand(field, depth)
        return _group("AND", operands)

    def _operand(self, field: str, depth: int) -> Node:
        left = self._single(field, depth)
        operator = self._next
        if not self._take("NEAR"):
            return left
        right = self._single(field, depth)
        if self._next.kind == "NEAR":
            self._refuse(self._next, "a NEAR has two sides; write (a NEAR/5 b) (b NEAR/5 c)")
        if not (isinstance(left, Words) and isinstance(right, Words)):
            self._refuse(operator, "NEAR takes a word or a phrase on each side")
        if left.in_title != right.in_title:
            self._refuse(operator, "only one side of this NEAR is in the title; write title:(a NEAR/5 b)")
        self.met_new_syntax = True
        return Near(left, right, int(operator.text))

    def _single(self, field: str, depth: int) -> Node:
        lexeme = self._next
        if depth > MAX_NESTING:
            self._refuse(self._lexemes[self._index - 1], f"nesting goes at most {MAX_NESTING} deep")
        if self._take("NOT"):
            return Not(self._operand(field, depth + 1))
        if self._take("field"):
            if field:
                self._refuse(lexeme, f"{lexeme.text}: cannot stand inside {field}:")
            return self._single(lexeme.text, depth)
        if self._take("("):
            inner = self._any_of(field, depth + 1)
            if not self._take(")"):
                self._refuse(lexeme, "this parenthesis is never closed")
            return inner
        if not (self._take("word") or self._take("phrase")):
            self._refuse_gap()
        atom, quoted = self._atom(lexeme, field), lexeme.kind == "phrase"
        self.parts.append(Part(lexeme.start + quoted, lexeme.text, quoted, atom))
        return atom

    def _refuse_gap(self) -> NoReturn:
        lexeme, before = self._next, self._lexemes[self._index - 1]  # at the start, that is "end"
        if before.kind in ("AND", "OR", "NOT", "NEAR"):
            self._refuse(before, f"{before.kind} needs a word after it; to search for it, use lower case")
        if lexeme.kind in ("AND", "OR", "NEAR"):
            self._refuse(lexeme, f"{lexeme.kind} needs a word before it; to search for it, use lower case")
        if before.kind != "(":
            self._refuse(lexeme, "this parenthesis closes nothing")
        self._refuse(
            before,
            "these parentheses are empty" if lexeme.kind == ")" else "this parenthesis is never closed",
        )

    def _atom(self, lexeme: _Lexeme, field: str) -> Atom:
        is_text = field in ("", "title")
        quoted = lexeme.kind == "phrase"
        text = _without_closing_question_marks(lexeme.text) if is_text and not quoted else lexeme.text
        is_prefix = is_text and not quoted and text.endswith(STARS)
        text = text[:-1] if is_prefix else text
        if not quoted and is_text and _hides_syntax(text):
            self._refuse(
                lexeme, "an invisible character stands in or before an operator or a field; type it again"
            )
        if problem := unsupported_syntax(text, literal=quoted or not is_text):
            offset, reason = problem
            refuse(self._query, lexeme.start + quoted + offset, reason)
        if is_prefix:
            return self._prefix(lexeme, text, in_title=field == "title")
        if is_text:
            if not (tokens := tokenize(text)):
                self._refuse(lexeme, "this has no searchable word: only letters and digits are indexed")
            # A URL could always end in a question mark.
            self.met_new_syntax |= text != lexeme.text and bool(
                unsupported_syntax(lexeme.text, literal=False)
            )
            return Words(tuple(tokens), in_title=field == "title")
        if not lexeme.text:
            self._refuse(lexeme, f"{field}: needs a value")
        self.met_new_syntax |= field == "type" and is_newer_type(lexeme.text)
        try:
            return FieldTerm(field_term(field, lexeme.text))
        except ValueError as error:
            self._refuse(lexeme, str(error))

    def _prefix(self, lexeme: _Lexeme, written: str, in_title: bool) -> Prefix:
        tokens = tokenize(written)
        # In `c++*` the star does not go on from the word, and a letter in its place would not either.
        is_one_open_word = len(tokens) == len(tokenize(written + "a")) == 1
        if not is_one_open_word or len(tokens[0]) not in PREFIX_LENGTHS:
            lengths = f"{PREFIX_LENGTHS[0]} to {PREFIX_LENGTHS[-1]}"
            reason = f"the wildcard must come straight after one word of {lengths} letters or digits"
            refuse(self._query, lexeme.start + len(written), reason)
        self.met_new_syntax = True
        return Prefix(tokens[0], in_title)


def _without_closing_question_marks(word: str) -> str:
    """Such a mark is punctuation. One before a letter is meant as a wildcard, and stays to be refused."""
    head, mark, tail = word.partition("?")
    return head + (mark + tail).replace("?", ".") if not tokenize(tail) else word


def _group(operator: str, operands: dict[int, Node]) -> Node:
    nodes = tuple(operands.values())
    return nodes[0] if len(nodes) == 1 else Group(operator, nodes, tuple(operands))
