"""Write the test vectors of erasures, hand-overs and dated history."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import httpx

from authcrawl_protocol.times import parse_date
from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier.core.questions import (
    CoverageQuestion,
    DiffQuestion,
    HistoryQuestion,
    PageQuestion,
    SearchQuestion,
    WhenQuestion,
    encode_question,
)
from authcrawl_verifier.presentation.as_json import answer_json
from tests.support.aged_site import served_aged_site
from tests.support.batching import one_item_a_request
from tests.support.cheats import ask
from tests.support.cheats.years import CHEATS_ON_YEARS, FIRST, NEWEST, SECOND, CheatOnYears, Forger, postings
from tests.support.collection import BASE
from tools.make_vectors import without

TARGET = Path(__file__).parent.parent / "tests" / "vectors" / "v3" / "years"

VALID = {
    "a search of the newest snapshot": postings("town"),
    "a search of a snapshot that was amended twice": postings('"town hall" OR clerk', 3),
    "the best results of an amended snapshot": postings("town", 3, top=2),
    "a search of an amended snapshot for a link": postings("link:example.org", 4),
    "a word that only erased versions had": postings("asthma", 3),
    "a search of an erasing snapshot": postings("town", 8),
    "a search of a hand-over": postings("dogs", 9),
    "a search by accumulators under a retired secret": SearchQuestion("dogs", "compact", snapshot=8),
    "a search by accumulators that need no erased page": SearchQuestion("dogs", "compact", snapshot=3),
    "a search by the paper scheme under the newest secret": SearchQuestion("dogs town", "paper", snapshot=9),
    "a date among imported years": postings("dogs", at=parse_date("2017-01-01")),
    "a page without a capture in its year": PageQuestion(BASE + "rules", False, snapshot=2),
    "a page of an imported year": PageQuestion(BASE + "home", True, at=parse_date("2018-06-01")),
    "a search that finds a page without a capture": postings("dogs", 2),
    "an erased page": PageQuestion(BASE + "people", True, look=True, snapshot=3),
    "a page that an erasure removed": PageQuestion(BASE + "story", False),
    "a history with erased versions": HistoryQuestion(BASE + "people"),
    "a history of an erased address": HistoryQuestion(BASE + "story"),
    "a history from imported years to crawls": HistoryQuestion(BASE + "rules"),
    "a diff of two imported years": DiffQuestion(1, 2, True),
    "a diff from an erased version": DiffQuestion(3, 4, True),
    "a diff of two erased versions": DiffQuestion(4, 7, True),
    "a diff across an erasure": DiffQuestion(7, 10, True),
    "a coverage listing with erased pages": CoverageQuestion(snapshot=2),
    "when across imported years and crawls": WhenQuestion("dogs", 1, 10),
    "when among imported years": WhenQuestion("new OR dogs", 1, 2),
    "when for a page with erased versions": WhenQuestion("clerk", 1, 10),
    "when for an erased word": WhenQuestion("scandal", 1, 10),
}
AMENDED = "a search of a snapshot that was amended twice"
UNDER_OLDER_KEYS = ("a search of the newest snapshot", "when across imported years and crawls")


def honest_evidence(site: SimpleNamespace) -> Iterator[tuple[str, bytes, int, str]]:
    """Each with its name, the key to check it under, and the rule that rejects it, if one does."""
    verifier = Verifier(site.url, site.lines[NEWEST], state=site.directory / "state")
    honest = {name: ask(verifier, question).evidence(passages=True) for name, question in VALID.items()}
    yield from ((name, evidence, NEWEST, "") for name, evidence in honest.items())
    for name in UNDER_OLDER_KEYS:
        yield f"{name}, under the first key", honest[name], FIRST, ""
        yield f"{name}, under the second key", honest[name], SECOND, ""
    with one_item_a_request():
        batched = ask(verifier, VALID["when for a page with erased versions"]).evidence(passages=True)
    yield "when for a page with erased versions, one item a request", batched, NEWEST, ""
    yield "an amended search without a list", without(honest[AMENDED], "/snapshots/5/bodies/"), NEWEST, "X1"
    yield "an amended search without its texts", without(honest[AMENDED], "/texts?"), NEWEST, "X4"
    latest, last_digest = honest[UNDER_OLDER_KEYS[0]], "/digests?first=10&"
    yield "a hand-over without its checkpoint", without(latest, "/attestations/6"), FIRST, "N2"
    retired = without(honest["a search by accumulators under a retired secret"], last_digest)
    yield "a snapshot after a hand-over without the last digest", retired, NEWEST, "S8"
    dated = json.loads(honest["a date among imported years"])
    del dated["question"]["observed"]
    yield (
        "a date among imported years, asked by the seals",
        json.dumps(dated, indent=1).encode(),
        NEWEST,
        "Y3",
    )

    Forger(site).hide_with_old_secret()
    asking = Verifier(site.proxy.url, site.lines[NEWEST], state=site.directory / "state")
    forged = asking.search("dogs town", snapshot=2, scheme="compact").evidence()
    yield "a proof that was forged with a retired secret", forged, NEWEST, ""
    yield "the same proof without the last digest", without(forged, last_digest), NEWEST, ""


def cheated(site: SimpleNamespace, cheat: CheatOnYears) -> bytes:
    """What the cheating server says to the requests of the honest evidence, and to a verifier."""
    key, question = site.lines[cheat.key], cheat.question
    with tempfile.TemporaryDirectory() as state:
        document = json.loads(ask(Verifier(site.url, key, state=state), question).evidence())
    cheat.prepare(Forger(site))
    site.proxy.requests.clear()
    with tempfile.TemporaryDirectory() as state, suppress(Rejected):
        ask(Verifier(site.proxy.url, key, state=state), question)
    paths = [path for path, _ in site.proxy.requests]
    size = httpx.get(f"{site.proxy.url}/v1/checkpoint").json()["checkpoint"].split("\n")[1]
    paths += [path for path in document["replies"] if size == "10" or "/log/" not in path]
    replies = {path: httpx.get(site.proxy.url + path) for path in dict.fromkeys(paths)}
    document["replies"] = {path: reply.text for path, reply in replies.items() if reply.is_success}
    assert document["question"].items() >= encode_question(question).items()
    return json.dumps(document, ensure_ascii=False, indent=1).encode() + b"\n"


def main() -> None:
    shutil.rmtree(TARGET, ignore_errors=True)
    (TARGET / "evidence").mkdir(parents=True)
    vectors = []
    with tempfile.TemporaryDirectory() as folder, served_aged_site(Path(folder)) as site:
        cheats = (
            (f"the server {each.name}", cheated(site, each), each.key, each.rule) for each in CHEATS_ON_YEARS
        )
        for name, evidence, key, rule in (*honest_evidence(site), *cheats):
            file = f"evidence/{re.sub('[^a-z0-9]+', '-', name)}.json"
            (TARGET / file).write_bytes(evidence)
            try:
                verdict = {"answer": answer_json(check_evidence(evidence, site.lines[key]))}
            except Rejected as rejection:
                verdict = {"rule": rule, "message": str(rejection)}
            if ("rule" in verdict) != bool(rule):
                raise SystemExit(f"the wrong verdict for: {name}: {verdict.get('message')}")
            vectors.append(
                {"file": file, "key": site.lines[key], "valid": not rule, "reason": name, **verdict}
            )
    index = json.dumps({"key": site.lines[NEWEST], "vectors": vectors}, ensure_ascii=False, indent=1)
    (TARGET / "index.json").write_text(index + "\n")


if __name__ == "__main__":
    main()
