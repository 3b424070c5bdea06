"""From page numbers to elements, and from elements to records."""

from collections.abc import Collection, Iterator, Mapping

from authcrawl_protocol.encoding import SCALAR_BYTES, split, unpack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.postings.manifest import Segment
from authcrawl_protocol.postings.numbers import decode_ascending, pages_of
from authcrawl_protocol.postings.page_table import table_root
from authcrawl_protocol.records import Record
from authcrawl_protocol.wire import decode_record
from authcrawl_verifier.core.postings.evaluation import Evaluation

Table = dict[int, int]  # the element of each page that the reply opens


def check_tables(reply: Fields, segments: Collection[Segment]) -> list[Table]:
    """P5: each segment's opened pages lead to its page table's root."""
    fields = unpack(reply.binary("tables"), "the proof's list of page tables", 2 * len(segments))
    elements = reply.binary("elements")
    numbers = [_page_numbers(data, segment) for data, segment in zip(fields[::2], segments, strict=True)]
    if len(elements) != SCALAR_BYTES * sum(map(len, numbers)):
        raise Rejected("the answer does not have one element for each page that it opens")
    remaining = iter(split(elements, SCALAR_BYTES, "the list of results"))
    return [_check_table(*each, remaining) for each in zip(segments, numbers, fields[1::2], strict=True)]


def _page_numbers(data: bytes, segment: Segment) -> list[int]:
    if len(data) > segment.pages or max(pages := decode_ascending(data), default=0) >= segment.pages:
        raise Rejected("the answer opens a page that its segment does not have")
    return pages


def _check_table(segment: Segment, pages: list[int], proof: bytes, elements: Iterator[bytes]) -> Table:
    opened = {page: next(elements) for page in pages}
    if table_root(opened, segment.pages, proof) != (segment.table_root if pages else b""):
        raise Rejected("a result is not the page that the crawler signed under its number")
    return {page: int.from_bytes(element) for page, element in opened.items()}


def check_inline_records(reply: Fields, tables: Collection[Table]) -> dict[int, Record]:
    """P5: each record is that of an opened page."""
    opened = {element for table in tables for element in table.values()}
    listed = reply.raw.get("records")
    count = min(len(listed), len(opened)) if isinstance(listed, list) else 0
    records = {record.element(): record for record in map(decode_record, reply.objects("records", count))}
    if not records.keys() <= opened:
        raise Rejected("a result's URL, title or other details are not what the crawler signed")
    return records


def check_complete(evaluation: Evaluation, live: int, table: Mapping[int, int]) -> list[int]:
    """P7, P9: no live page is unknown, and each that matches is opened. Gives those, ascending."""
    true, possible = evaluation.truth(live)
    if true != possible:
        raise Rejected("the proof leaves open whether some pages match")
    matches = pages_of(true)
    if not all(page in table for page in matches):
        raise Rejected("the answer leaves out a page that matches")
    return matches
