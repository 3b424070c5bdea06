"""Write the test vectors with assets: honest evidence, evidence with gaps, and what cheating servers save."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from authcrawl_protocol.records import hash_body
from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier.core.questions import (
    DiffQuestion,
    HistoryQuestion,
    PageQuestion,
    SearchQuestion,
    WhenQuestion,
)
from authcrawl_verifier.presentation.as_json import answer_json
from tests.support.batching import one_item_a_request
from tests.support.cheats import CHEATS_ON_ASSETS, Insider, ask
from tests.support.collection import BASE
from tests.support.commands import serving
from tests.support.pictured_site import BLUE, build_pictured_site
from tests.support.proxy import Proxy, proxied
from tools.make_vectors import cheated, without

TARGET = Path(__file__).parent.parent / "tests" / "vectors" / "v3"

VALID = {
    "a page with pictures": PageQuestion(BASE + "report", False, snapshot=3),
    "a look": PageQuestion(BASE + "report", False, look=True, snapshot=3),
    "a look without a list": PageQuestion(BASE + "report", False, look=True, snapshot=1),
    "a look without one of its pictures": PageQuestion(BASE + "about", False, look=True, snapshot=5),
    "no look of a document that is not html": PageQuestion(BASE + "plan.pdf", False, look=True),
    "a diff from a snapshot without assets": DiffQuestion(1, 2, True),
    "a diff with a swapped chart": DiffQuestion(2, 3, True),
    "a diff with a swapped chart, without texts": DiffQuestion(2, 3, False),
    "a diff with a shared logo and style sheet": DiffQuestion(2, 4, True),
    "a diff with a picture that could not be fetched": DiffQuestion(4, 5, True),
    "a diff with a picture that came back": DiffQuestion(5, 6, True),
    "a diff with a new address for the same picture": DiffQuestion(6, 7, True),
    "a diff with another screenshot and a first list": DiffQuestion(7, 8, True),
    "a history with changed pictures": HistoryQuestion(BASE + "report"),
    "a history with a picture that came back changed": HistoryQuestion(BASE + "about"),
    "a history with other bytes each time": HistoryQuestion(BASE + "notice"),
    "a history with another screenshot": HistoryQuestion(BASE + "news"),
    "a history of a document with other bytes": HistoryQuestion(BASE + "plan.pdf"),
    "no match among pages with pictures": SearchQuestion("unheard", "postings"),
    "never a match among pages with pictures": WhenQuestion("unheard", 1, 8),
}
BATCHED = ("a look", "a diff with a shared logo and style sheet", "a history with changed pictures")
# Each is the evidence of a question, without the replies whose paths hold a route.
GAPS = {
    "a page without its list": ("a page with pictures", "/bodies?"),
    "a diff without the asset trees": ("a diff with a swapped chart", "/assets/"),
    "a diff without the lists": ("a diff with a swapped chart", "/bodies?"),
    "a diff without the bytes of a picture": ("a diff with a swapped chart", hash_body(BLUE).hex()),
    "a history without the asset trees": ("a history with changed pictures", "/assets?"),
    "a history without the captures": ("a history of a document with other bytes", "/captures?"),
}


def all_evidence(site: Path, proxy: Proxy) -> Iterator[tuple[str, bytes, str]]:
    """Each with its name, and the rule that rejects it, if one does."""
    key = site / "public.key"
    verifier, insider = Verifier(proxy.upstream, key, state=site / "state"), Insider(site, proxy.honest)
    honest = {name: ask(verifier, question).evidence() for name, question in VALID.items()}
    yield from ((name, evidence, "") for name, evidence in honest.items())
    for name in BATCHED:
        with one_item_a_request():
            evidence = ask(verifier, VALID[name]).evidence()
        yield f"{name}, one item a request", evidence, ""
    yield from ((name, without(honest[whole], route), "") for name, (whole, route) in GAPS.items())
    yield "a look without its assets", without(honest["a look"], hash_body(BLUE).hex()), "A2"
    for cheat in CHEATS_ON_ASSETS:
        evidence = cheated(ask(verifier, cheat.question).evidence(), cheat, insider, proxy, key)
        yield f"the server {cheat.name}", evidence, cheat.rule


def main() -> None:
    shutil.rmtree(TARGET / "evidence", ignore_errors=True)
    (TARGET / "evidence").mkdir(parents=True)
    vectors = []
    with tempfile.TemporaryDirectory() as folder:
        build_pictured_site(site := Path(folder))
        key = (site / "public.key").read_text().strip()
        with serving(site) as url, proxied(url) as proxy:
            for name, evidence, rule in all_evidence(site, proxy):
                file = f"evidence/{re.sub('[^a-z0-9]+', '-', name)}.json"
                (TARGET / file).write_bytes(evidence)
                try:
                    verdict = {"answer": answer_json(check_evidence(evidence, key))}
                except Rejected as rejection:
                    verdict = {"rule": rule, "message": str(rejection)}
                if ("rule" in verdict) != bool(rule):
                    raise SystemExit(f"the wrong verdict for: {name}")
                vectors.append({"file": file, "valid": not rule, "reason": name, **verdict})
    index = json.dumps({"key": key, "vectors": vectors}, ensure_ascii=False, indent=1)
    (TARGET / "index.json").write_text(index + "\n")


if __name__ == "__main__":
    main()
