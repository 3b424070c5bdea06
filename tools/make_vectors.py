"""Write the test vectors: honest evidence, and what each cheating server of the tests would save."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from authcrawl.collection import Collection
from authcrawl_protocol.entries import Outcome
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
from tests.support.changing_site import build_changing_site, seal_with
from tests.support.cheats import CHEATS_OVER_TIME, Insider, ask
from tests.support.cheats.over_time import PHRASE
from tests.support.collection import BASE
from tests.support.commands import serving
from tests.support.proxy import as_release_1_server, proxied
from tests.support.witness import Witness

# The vectors beside this folder are those of release 1, and stay as they are.
TARGET = Path(__file__).parent.parent / "tests" / "vectors" / "v2"

VALID = {
    "a phrase under postings": SearchQuestion(PHRASE, "postings"),
    "a phrase with a stale result": SearchQuestion(PHRASE, "postings", snapshot=4),
    "a prefix and an unwanted word": SearchQuestion("dri* -news", "postings"),
    "words near each other under postings": SearchQuestion("water NEAR/2 safe", "postings"),
    "words near each other under compact": SearchQuestion("water NEAR/2 safe", "compact"),
    "a question mark under compact": SearchQuestion("drink?", "compact", snapshot=2),
    "a word on no page under postings": SearchQuestion("unheard", "postings"),
    "the best of more matches": SearchQuestion("drink", "postings", 2, snapshot=5),
    "the best that are all the matches": SearchQuestion("drink", "postings", 10),
    "a look-alike letter": SearchQuestion("dr\u0456nk", "compact"),
    "a date after the last snapshot": SearchQuestion("fee", "compact", at="2999-01-01"),
    "an original from a capture": PageQuestion(BASE + "about", True, snapshot=4),
    "an original without captures": PageQuestion(BASE + "about", True, snapshot=2),
    "a stale page with its wall": PageQuestion(BASE + "faq", True, wall=True, snapshot=4),
    "a screenshot": PageQuestion(BASE + "notice", False, screenshot=True, snapshot=4),
    "a page with a stripped parameter": PageQuestion(BASE + "rates?visit=1", False),
    "a history with a stripped parameter": HistoryQuestion(BASE + "rates?visit=1"),
    "a history with another filter": HistoryQuestion(BASE + "about"),
    "a diff with a replaced file": DiffQuestion(2, 3, True),
    "a diff with a change of bytes alone": DiffQuestion(3, 4, True),
    "a diff with another filter and a link": DiffQuestion(5, 6, True),
    "when for a phrase": WhenQuestion(PHRASE, 1, 6),
    "when for a word whose pages changed": WhenQuestion("fee", 1, 3),
    "when for a prefix": WhenQuestion("boi*", 3, 6),
    "when for a word on no page": WhenQuestion("unheard", 1, 6),
}
VALID_LATER = {
    "when for a page that the operator removed": WhenQuestion(PHRASE, 5, 8),
    "a page whose own URL has a stripped parameter": PageQuestion(BASE + "rates?visit=0", False),
    "a history whose URL becomes a page of its own": HistoryQuestion(BASE + "rates?visit=0"),
}
BATCHED = (
    "words near each other under compact",
    "a history with another filter",
    "a diff with another filter and a link",
    "when for a phrase",
)
FROM_RELEASE_1_SERVER = ("a diff with another filter and a link", "when for a phrase")


def cheated(evidence: bytes, cheat, insider: Insider, proxy, key: Path) -> bytes:
    """The honest evidence, with the replies that a verifier got from the cheating server."""
    document = json.loads(evidence)

    def record(path, reply):
        if cheat.route in path:
            reply = cheat.change(reply, insider) or reply
        document["replies"][path] = json.dumps(reply, ensure_ascii=False, separators=(",", ":"))
        return reply

    proxy.cheat = record
    with tempfile.TemporaryDirectory() as state, suppress(Rejected):
        ask(Verifier(proxy.url, key, state=state), cheat.question_for(insider))
    return json.dumps(document, ensure_ascii=False, indent=1).encode() + b"\n"


def without(evidence: bytes, route: str) -> bytes:
    document = json.loads(evidence)
    document["replies"] = {path: reply for path, reply in document["replies"].items() if route not in path}
    return json.dumps(document, ensure_ascii=False, indent=1).encode() + b"\n"


def honest_vectors(verifier: Verifier, proxy) -> Iterator[tuple[str, bytes]]:
    for name, question in VALID.items():
        yield name, ask(verifier, question).evidence()
    yield "passages", verifier.search("drink", scheme="postings").evidence(passages=True)
    for name in BATCHED:
        with one_item_a_request():
            evidence = ask(verifier, VALID[name]).evidence()
        yield f"{name}, one item a request", evidence
    proxy.cheat = as_release_1_server
    for name in FROM_RELEASE_1_SERVER:
        yield f"{name}, from a server of release 1", ask(verifier, VALID[name]).evidence()


def main() -> None:
    shutil.rmtree(TARGET, ignore_errors=True)
    (TARGET / "evidence").mkdir(parents=True)
    vectors = []

    def keep(name: str, evidence: bytes, valid: bool, rule: str = "", **trust: object) -> None:
        file = f"evidence/{re.sub('[^a-z0-9]+', '-', name)}.json"
        (TARGET / file).write_bytes(evidence)
        try:
            verdict = {"answer": answer_json(check_evidence(evidence, key, **trust))}
        except Rejected as rejection:
            verdict = {"rule": rule, "message": str(rejection)}
        if ("answer" in verdict) != valid:
            raise SystemExit(f"the wrong verdict for: {name}")
        vectors.append({"file": file, "valid": valid, "reason": name, **trust, **verdict})

    with tempfile.TemporaryDirectory() as folder:
        site, key = Path(folder), Path(folder, "public.key")
        build_changing_site(site)
        with (
            Witness("example.net/first", key.read_text()) as first,
            Witness("example.net/second", key.read_text()) as second,
            Collection.open(site) as collection,
        ):
            collection.endorse("", [first.flag])
        witnesses = [first.key.encode(), second.key.encode()]
        with serving(site) as url, proxied(url) as proxy:
            insider, state = Insider(site, proxy.honest), site / "state"
            for name, evidence in honest_vectors(Verifier(proxy.url, key, state=state), proxy):
                keep(name, evidence, True)
            verifier = Verifier(url, key, state=state)
            older = verifier.coverage(snapshot=3).evidence()
            keep("an older snapshot under a witnessed checkpoint", older, True, witnesses=witnesses, quorum=1)
            keep("too few witnesses", older, False, "S7", witnesses=witnesses, quorum=2)
            for cheat in CHEATS_OVER_TIME:
                honest = ask(verifier, cheat.question).evidence()
                keep(
                    f"the server {cheat.name}", cheated(honest, cheat, insider, proxy, key), False, cheat.rule
                )
            # These need a longer log, so they come last.
            seal_with(site, {"notice": Outcome.REMOVED}, "remove")
            seal_with(site, {"rates?visit=0": "Old rates\nThe fee was 4."}, "add")
            for name, question in VALID_LATER.items():
                keep(name, ask(verifier, question).evidence(), True)
            carried = ask(verifier, WhenQuestion(PHRASE, 7, 8)).evidence()
            keep("when with marks that are carried over", carried, True)
            keep(
                "when without the lookup that marks are carried from",
                without(carried, "/7/pages"),
                False,
                "H6",
            )
            careful = Verifier(url, key, state=state, witnesses=witnesses, quorum=1)
            fifth = careful.coverage(at=insider.sealed(5)).evidence()
            sixth = verifier.coverage(at=insider.sealed(6)).evidence()
            keep("a date before a witnessed snapshot", fifth, True, witnesses=witnesses, quorum=1)
            keep("a date before an unwitnessed snapshot", sixth, False, "S7", witnesses=witnesses, quorum=1)
        index = {"key": key.read_text().strip(), "vectors": vectors}
    (TARGET / "index.json").write_text(json.dumps(index, ensure_ascii=False, indent=1) + "\n")


if __name__ == "__main__":
    main()
