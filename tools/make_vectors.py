"""Write the test vectors: honest evidence, and what each cheating server of the tests would save."""

import json
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier._client.questions import Coverage, Diff, History, Page, Search
from authcrawl_verifier._present.as_json import answer_json
from authcrawl_verifier._protocol.analyzer import tokenize
from authcrawl_verifier._protocol.entries import page_key
from authcrawl_verifier._protocol.statement import term_key
from authcrawl_verifier._protocol.urls import canonical_url
from authcrawl_verifier._protocol.wire import encode_record
from tests.support.cheats import CHEATS, Insider, ask
from tests.support.collection import BASE, observe
from tests.support.commands import serving
from tests.support.proxy import proxied
from tests.support.world import build_world

TARGET = Path(__file__).parent.parent / "tests" / "vectors"

VALID = {
    "two words under compact": Search("red blue", "compact"),
    "two words under paper": Search("red blue", "paper"),
    "words on no common page": Search("red sea", "compact"),
    "a word on no page": Search("unheard", "compact"),
    "two unwanted words": Search("green -blue -sky", "compact"),
    "a phrase in one alternative": Search('"red green" OR sky', "compact"),
    "a field in an old snapshot": Search("title:delta", "compact", snapshot=1),
    "more results than one reply has records for": Search("common", "compact"),
    "a page with its original": Page(BASE + "a", True, at="2999-01-01"),
    "an unknown page": Page(BASE + "never", False),
    "a history": History(BASE + "d"),
    "a diff": Diff(1, 2, True),
    "a coverage listing": Coverage(),
}


def primitives() -> dict[str, object]:
    page = observe("notes", "Straße\nMíša's e-mail, 3.14, ﬁne 東京").reading
    urls = (
        "HTTP://Example.ORG:80/a/../%7eb?x=%c3%a9#top",
        "https://bücher.example/é",
        "https://example.org?a",
    )
    return {
        "text": page.text,
        "tokens": tokenize(page.text),
        "term_keys": {term: term_key(term).hex() for term in sorted(page.terms)},
        "record": encode_record(page.record),
        "element": f"{page.record.element():064x}",
        "urls": {url: [canonical_url(url), page_key(canonical_url(url)).hex()] for url in urls},
    }


def cheated(evidence: bytes, cheat, insider: Insider, proxy, key: Path) -> bytes:
    """The honest evidence, with the replies that a verifier got from the cheating server."""
    document = json.loads(evidence)

    def record(path, reply):
        if cheat.route in path:
            reply = cheat.change(reply, insider) or reply
        if "/powers" in path:
            document["powers"] = reply["powers"]
        else:
            document["replies"][path] = json.dumps(reply, ensure_ascii=False, separators=(",", ":"))
        return reply

    proxy.cheat = record
    with tempfile.TemporaryDirectory() as state, suppress(Rejected):
        ask(Verifier(proxy.url, key, state=state), cheat.question_for(insider))
    return json.dumps(document, ensure_ascii=False, indent=1).encode() + b"\n"


def main() -> None:
    shutil.rmtree(TARGET / "evidence", ignore_errors=True)
    (TARGET / "evidence").mkdir(parents=True)
    vectors = []

    def keep(name: str, evidence: bytes, **expected: object) -> None:
        file = f"evidence/{re.sub('[^a-z0-9]+', '-', name)}.json"
        (TARGET / file).write_bytes(evidence)
        vectors.append({"file": file, **expected})

    with tempfile.TemporaryDirectory() as folder:
        world, key = Path(folder), Path(folder, "public.key")
        build_world(world)
        with serving(world) as url, proxied(url) as proxy:
            verifier, insider = Verifier(url, key, state=world / "state"), Insider(world, proxy.honest)
            for name, question in VALID.items():
                evidence = ask(verifier, question).evidence()
                keep(
                    name, evidence, valid=True, reason=name, answer=answer_json(check_evidence(evidence, key))
                )
            for cheat in CHEATS:
                evidence = cheated(
                    ask(verifier, cheat.question_for(insider)).evidence(), cheat, insider, proxy, key
                )
                try:
                    check_evidence(evidence, key)
                except Rejected as rejection:
                    keep(
                        cheat.name,
                        evidence,
                        valid=False,
                        reason=f"the server {cheat.name}",
                        message=str(rejection),
                    )
                else:
                    raise SystemExit(f"a server that {cheat.name} was believed")
        index = {"key": key.read_text().strip(), "primitives": primitives(), "vectors": vectors}
    (TARGET / "index.json").write_text(json.dumps(index, ensure_ascii=False, indent=1) + "\n")


if __name__ == "__main__":
    main()
