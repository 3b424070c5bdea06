"""Reading tests/vectors/postings.json, which docs/specification/postings.md describes."""

import json
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from authcrawl_protocol.encoding import decode_base64, encode_base64, pack
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.wire import decode_record
from authcrawl_verifier.core.postings.ranges import check_range
from authcrawl_verifier.core.postings.search import check_neighbours, check_postings

FILE = Path(__file__).parent.parent / "vectors" / "postings.json"


@cache
def load_vectors():
    return json.loads(FILE.read_text())


def nodes_of(vectors, case):
    return [decode_base64(vectors["nodes"][index], "a node") for index in case["reply"]["nodes"]]


def records_of(vectors):
    records = (decode_record(Fields(page, "a page")) for page in vectors["pages"])
    return {record.element(): record for record in records}


def answer(case, nodes, fetch_records):
    """What the checks make of a case, with these nodes in its bag. Else they reject."""
    digests = [
        SimpleNamespace(
            **{key: decode_base64(each, key) if "root" in key else each for key, each in keys.items()}
        )
        for keys in case["digests"]
    ]
    reply = Fields({**case["reply"], "nodes": encode_base64(pack(nodes))}, "the reply")
    if case["kind"] == "neighbours":
        return [list(each) for each in check_neighbours(*digests, case["word"], reply)]
    query = parse_query(case["query"])
    if case["kind"] == "range":
        return [[f"{element:064x}", *rest] for element, *rest in check_range(digests, query, reply).matches]
    ranking = check_postings(*digests, query, case["top"], reply)
    results = [[each.record.url, each.score] for each in ranking.window(0, None, fetch_records)]
    return {"complete": ranking.complete, "results": results}


def verdict(vectors, case):
    try:
        found = answer(case, nodes_of(vectors, case), lambda needed: records_of(vectors) if needed else {})
    except Rejected as rejection:
        return {"valid": False, "message": str(rejection)}
    return {"valid": True, "answer": found}
