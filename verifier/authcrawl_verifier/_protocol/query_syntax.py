"""The query language's grammar: text in, a tree out. docs/queries.md describes it for users."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, NoReturn

from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.analyzer import stands_alone, tokenize
from authcrawl_verifier._protocol.query_refusals import unsupported_syntax
from authcrawl_verifier._protocol.terms import ALL_PAGES, field_term

# Three thousand words of English. Percent-encoded, it still fits the 64 KiB that HTTP libraries allow a URL.
MAX_QUERY_BYTES = 20_000
# Counted as written. A pasted paragraph fits even without quotes, and multiplying out stays quick.
MAX_ATOMS = 512
# Of parentheses and negations together. People write three or four; Python's stack holds far more.
MAX_NESTING = 32
# Enough of the query to find the place again.
_SHOWN_LENGTH = 30

# Spelled out, since `\s` follows the interpreter's Unicode version.
_SPACE = "\x00-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000"
_QUOTES = '"“”„‟＂'
_OPENING, _CLOSING = "(（", ")）"
_WORD_END = f"{_SPACE}{_QUOTES}{_OPENING}{_CLOSING}"

_SPACES = re.compile(f"[{_SPACE}]*")
_QUOTE = re.compile(f"[{_QUOTES}]")
_WORD_BREAK = re.compile(f"[{_WORD_END}]")
_OPERATOR = re.compile(f"(AND|OR|NOT)(?![^{_WORD_END}])")
# Two hyphens are how one searches for a command's --flag, and two colons for path::Path.
_MINUS = re.compile(f"-(?=[^-{_SPACE}{_CLOSING}])")
_INVISIBLE = re.compile("[\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f\ufeff]")
_FIELD = re.compile("(title|site|path|type|link)[:：](?!:)", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True, slots=True)
class Words:
    """One token, or several that must stand in a row."""

    tokens: tuple[str, ...]
    in_title: bool


@dataclass(frozen=True, slots=True)
class FieldTerm:
    term: str


@dataclass(frozen=True, slots=True)
class Not:
    operand: "Node"


@dataclass(frozen=True, slots=True)
class Group:
    operator: str  # AND or OR
    operands: tuple["Node", ...]
    starts: tuple[int, ...] = field(compare=False)  # where each operand is in the query


Node = Words | FieldTerm | Not | Group


class _Lexeme(NamedTuple):
    kind: str  # an operator, a parenthesis, "field", "word", "phrase" or "end"
    start: int
    text: str = ""


def refuse(query: str, position: int, reason: str) -> NoReturn:
    """Raise a one-line `UsageError` that points at `position`."""
    rest = query[position:]
    shown = rest if len(rest) <= _SHOWN_LENGTH else rest[:_SHOWN_LENGTH] + "..."
    raise UsageError(f"query, column {position + 1}, at {shown!r}: {reason}") from None


def parse_tree(query: str) -> Node:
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
    return _Parser(query, lexemes).parse()


def describe(node: Node) -> str:
    """The tree as a query again, with folded words and every operator and grouping written out."""
    if isinstance(node, FieldTerm):
        name, _, value = ("path:/" if node.term == ALL_PAGES else node.term).partition(":")
        value = value.replace("*", "%2A")
        return f'{name}:"{value}"' if _WORD_BREAK.search(value) else f"{name}:{value}"
    if isinstance(node, Words):
        words = node.tokens[0] + "".join(
            token if stands_alone(before) and stands_alone(token) else " " + token
            for before, token in pairwise(node.tokens)
        )
        return ("title:" if node.in_title else "") + (f'"{words}"' if len(node.tokens) > 1 else words)
    if isinstance(node, Not):
        return "NOT " + _describe_operand(node.operand)
    return f" {node.operator} ".join(map(_describe_operand, node.operands))


def _describe_operand(node: Node) -> str:
    return f"({describe(node)})" if isinstance(node, Group) else describe(node)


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
    if first in _QUOTES:
        closing = _QUOTE.search(query, start + 1)
        if not closing:
            refuse(query, start, "this quotation mark is never closed")
        return _Lexeme("phrase", start, query[start + 1 : closing.start()]), closing.end()
    if _MINUS.match(query, start):
        if is_value:
            refuse(query, start, "a minus goes before the field's name, as in -title:draft")
        if start and query[start - 1] in _QUOTES + _CLOSING:
            refuse(query, start, "this could be a hyphen or a minus; to exclude, put a space before it")
        return _Lexeme("NOT", start), start + 1
    if name := _FIELD.match(query, start):
        return _Lexeme("field", start, name[1].lower()), name.end()
    if not is_value and (operator := _OPERATOR.match(query, start)):
        return _Lexeme(operator[0], start), operator.end()
    end = _word_end(query, start)
    return _Lexeme("word", start, query[start:end]), end


def _hides_syntax(word: str) -> bool:
    """Pasted text brings invisible characters, with which `-word` would look excluded and be required."""
    bare = _INVISIBLE.sub("", word)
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
    """Recursive descent: OR binds loosest, then AND, then NOT and fields."""

    def __init__(self, query: str, lexemes: list[_Lexeme]) -> None:
        self._query = query
        self._lexemes = lexemes
        self._index = 0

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
        lexeme = self._next
        if depth > MAX_NESTING:
            self._refuse(self._lexemes[self._index - 1], f"nesting goes at most {MAX_NESTING} deep")
        if self._take("NOT"):
            return Not(self._operand(field, depth + 1))
        if self._take("field"):
            if field:
                self._refuse(lexeme, f"{lexeme.text}: cannot stand inside {field}:")
            return self._operand(lexeme.text, depth)
        if self._take("("):
            inner = self._any_of(field, depth + 1)
            if not self._take(")"):
                self._refuse(lexeme, "this parenthesis is never closed")
            return inner
        if not (self._take("word") or self._take("phrase")):
            self._refuse_gap()
        return self._atom(lexeme, field)

    def _refuse_gap(self) -> NoReturn:
        lexeme, before = self._next, self._lexemes[self._index - 1]  # at the start, that is "end"
        if before.kind in ("AND", "OR", "NOT"):
            self._refuse(before, f"{before.kind} needs a word after it; to search for it, use lower case")
        if lexeme.kind in ("AND", "OR"):
            self._refuse(lexeme, f"{lexeme.kind} needs a word before it; to search for it, use lower case")
        if before.kind != "(":
            self._refuse(lexeme, "this parenthesis closes nothing")
        self._refuse(
            before,
            "these parentheses are empty" if lexeme.kind == ")" else "this parenthesis is never closed",
        )

    def _atom(self, lexeme: _Lexeme, field: str) -> Node:
        is_text = field in ("", "title")
        quoted = lexeme.kind == "phrase"
        if not quoted and is_text and _hides_syntax(lexeme.text):
            self._refuse(
                lexeme, "an invisible character stands in or before an operator or a field; type it again"
            )
        if problem := unsupported_syntax(lexeme.text, literal=quoted or not is_text):
            offset, reason = problem
            refuse(self._query, lexeme.start + quoted + offset, reason)
        if is_text:
            if not (tokens := tokenize(lexeme.text)):
                self._refuse(lexeme, "this has no searchable word: only letters and digits are indexed")
            return Words(tuple(tokens), in_title=field == "title")
        if not lexeme.text:
            self._refuse(lexeme, f"{field}: needs a value")
        try:
            return FieldTerm(field_term(field, lexeme.text))
        except ValueError as error:
            self._refuse(lexeme, str(error))


def _group(operator: str, operands: dict[int, Node]) -> Node:
    nodes = tuple(operands.values())
    return nodes[0] if len(nodes) == 1 else Group(operator, nodes, tuple(operands))
