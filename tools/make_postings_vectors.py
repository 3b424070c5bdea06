"""Write tests/vectors/postings.json: what the tests of the rules put to the checks, and the verdicts."""

import json
import os
import sys
from collections.abc import Callable
from typing import Any

import pytest

from authcrawl_protocol.encoding import decode_base64, encode_base64, unpack
from authcrawl_protocol.postings.numbers import encode_ascending
from authcrawl_protocol.postings.ranking import idf, text_impact, title_impact
from authcrawl_protocol.wire import encode_record
from tests.support.postings_vectors import FILE, verdict
from tests.verifier.core.postings import test_bounds, test_cheats

_DIGEST_KEYS = ("number", "pages", "postings_root", "term_root", "ranking")
# Without `top`, a reply need bring no record.
_RECORDS_KEPT = 2


class Recorder:
    """A plugin for pytest that notes each call of a check."""

    def __init__(self) -> None:
        self.cases: dict[str, dict[str, Any]] = {}
        self.nodes: dict[str, int] = {}
        self.pages: list[dict[str, Any]] = []
        self.snapshots: list[list[int]] = []

    def recording(
        self, check: Callable[..., Any], question: Callable[..., dict[str, Any]]
    ) -> Callable[..., Any]:
        def recorded(digests: Any, *arguments: Any) -> Any:
            *asked, reply = arguments
            nodes = unpack(decode_base64(reply.raw["nodes"], "the bag"), "the bag")
            fields = {**reply.raw, "nodes": [self._pooled(node) for node in dict.fromkeys(nodes)]}
            if "records" in fields and not question(*asked).get("top"):
                fields["records"] = fields["records"][:_RECORDS_KEPT]
            listed = digests if isinstance(digests, list) else [digests]
            case = {**question(*asked), "digests": list(map(_digest_keys, listed)), "reply": fields}
            test = os.environ["PYTEST_CURRENT_TEST"].partition("::test_")[2].removesuffix(" (call)")
            self.cases.setdefault(json.dumps(case), {"test": test, **case})
            return check(digests, *arguments)

        return recorded

    def _pooled(self, node: bytes) -> int:
        return self.nodes.setdefault(encode_base64(node), len(self.nodes))

    def pytest_runtest_call(self, item: Any) -> None:
        if (history := item.funcargs.get("history")) and not self.pages:
            pages = list(dict.fromkeys(page for number in history.digests for page in history.pages(number)))
            self.pages = [{**encode_record(page.record), "text": page.text} for page in pages]
            self.snapshots = [sorted(map(pages.index, history.pages(number))) for number in history.digests]


def _digest_keys(digest: Any) -> dict[str, Any]:
    values = {key: getattr(digest, key) for key in _DIGEST_KEYS if hasattr(digest, key)}
    return {key: encode_base64(value) if isinstance(value, bytes) else value for key, value in values.items()}


def primitives() -> dict[str, Any]:
    lists = [([0, 5, 305], -1), ([127, 255, 16_639], -1), ([2**26 - 1], 99)]
    pages = [(1, 1, None), (1, 1000, None), (7, 1000, 3), (1, 10**7, None), (5000, 5000, 1)]
    counts = [(1, 1), (1, 173_252), (500, 1000), (173_252, 173_252)]
    return {
        "ascending": [{"numbers": n, "after": a, "hex": encode_ascending(n, a).hex()} for n, a in lists],
        "impact": [
            {
                "f": f,
                "L": length,
                "T": title,
                "impact": text_impact(f, length) + (title_impact(title) if title else 0),
            }
            for f, length, title in pages
        ],
        "idf": [{"n": n, "N": total, "idf": idf(n, total)} for n, total in counts],
    }


def main() -> None:
    recorder = Recorder()
    questions: dict[str, Callable[..., dict[str, Any]]] = {
        "check_postings": lambda query, top: {"kind": "search", "query": query.text, "top": top},
        "check_range": lambda query: {"kind": "range", "query": query.text},
        "check_neighbours": lambda word: {"kind": "neighbours", "word": word},
    }
    for module in (test_bounds, test_cheats):
        for name in questions.keys() & vars(module).keys():
            setattr(module, name, recorder.recording(getattr(module, name), questions[name]))
    if pytest.main(["-q", str(test_bounds.__file__), str(test_cheats.__file__)], plugins=[recorder]):
        sys.exit("the tests of the rules fail")
    vectors = {"pages": recorder.pages, "snapshots": recorder.snapshots, "nodes": list(recorder.nodes)}
    cases = [{**case, **verdict(vectors, case)} for case in recorder.cases.values()]
    sections = {**vectors, "cases": cases}
    lines = (
        f'"{name}": [\n' + ",\n".join(map(json.dumps, items)) + "\n]" for name, items in sections.items()
    )
    FILE.write_text(f'{{"primitives": {json.dumps(primitives())},\n' + ",\n".join(lines) + "}\n")
    print(f"Wrote {len(cases)} cases to {FILE}")


if __name__ == "__main__":
    main()
