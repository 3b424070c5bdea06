"""Whether one page matches a query, read from the page itself and from no index."""

from collections.abc import Sequence
from functools import cache

from authcrawl_protocol.query import Query
from authcrawl_protocol.query.tree import FieldTerm, Group, Node, Not, spans
from authcrawl_protocol.records import Record
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.terms import field_terms, shorten


def matches(query: Query, record: Record, text: str, links: Sequence[str]) -> bool:
    tokens_of = cache(tokenize)

    def holds(node: Node) -> bool:
        if isinstance(node, Not):
            return not holds(node.operand)
        if isinstance(node, Group):
            return (all if node.operator == "AND" else any)(map(holds, node.operands))
        if isinstance(node, FieldTerm):
            return shorten(node.term) in map(shorten, field_terms(record.url, record.media_type, links))
        return any(spans(node, tokens_of(record.title if node.in_title else text)))

    return holds(query.tree)
