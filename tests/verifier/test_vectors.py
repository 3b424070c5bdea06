"""The published vectors give their stated verdicts."""

import json
from contextlib import suppress
from pathlib import Path

import pytest

from authcrawl_protocol.accumulators.statement import term_key
from authcrawl_protocol.entries import page_key
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.records import hash_text
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.urls import canonical_url
from authcrawl_protocol.wire import decode_record
from authcrawl_verifier import Rejected, check_evidence
from authcrawl_verifier.presentation.as_json import answer_json
from tests.support.cheats import CHEATS, CHEATS_ON_ASSETS, CHEATS_OVER_TIME
from tests.support.cheats.years import CHEATS_ON_YEARS
from tools.make_warning_codes import warning_codes

FOLDER = Path(__file__).parent.parent / "vectors"
INDEXES = {
    folder: json.loads((folder / "index.json").read_text())
    for folder in (FOLDER, FOLDER / "v2", FOLDER / "v3", FOLDER / "v3" / "years")
}
VECTORS = [
    {"key": index["key"], **vector, "file": folder / vector["file"]}
    for folder, index in INDEXES.items()
    for vector in index["vectors"]
]


def holds(answer, expected):
    """Later releases add keys to an answer, at any depth."""
    if isinstance(expected, dict):
        return all(key in answer and holds(answer[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(answer) == len(expected) and all(map(holds, answer, expected))
    return answer == expected


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector["file"].stem)
def test_verdict(vector):
    trust = {name: vector[name] for name in ("key", "witnesses", "quorum") if name in vector}
    if vector["valid"]:
        answer = json.loads(json.dumps(answer_json(check_evidence(vector["file"], **trust))))
        # Their wording is free to change.
        assert holds(
            answer,
            {key: value for key, value in vector["answer"].items() if key not in ("warnings", "verdict")},
        )
    else:
        with pytest.raises(Rejected) as rejection:
            check_evidence(vector["file"], **trust)
        assert str(rejection.value) == vector["message"]


@pytest.mark.parametrize(
    "vector",
    [
        each
        for each in VECTORS
        if each["valid"]
        and each["file"].parts[-3] in ("v2", "v3", "years")
        and "request" not in each["reason"]
    ],
    ids=lambda vector: vector["file"].stem,
)
def test_e2_no_reply_can_be_left_out_to_change_an_answer_silently(vector):
    document = json.loads(vector["file"].read_text())
    whole = check_evidence(vector["file"], vector["key"])
    for left_out in document["replies"]:
        replies = {path: reply for path, reply in document["replies"].items() if path != left_out}
        with suppress(Rejected):
            answer = check_evidence(json.dumps({**document, "replies": replies}).encode(), vector["key"])
            assert left_out != "/v1/checkpoint"
            if answer != whole and not set(answer.warnings) - set(whole.warnings):
                # S8: without the head's digest a listing is, as it was before the erasure, of signed entries.
                assert whole.erased and left_out == "/v1/log/10/digests?first=10&count=1", left_out
                assert answer.pages == whole.pages


def test_each_vector_and_fixture_gives_its_published_warning_codes():
    assert warning_codes() == json.loads((FOLDER / "warning_codes.json").read_text())


def test_primitives():
    known = INDEXES[FOLDER]["primitives"]
    record = decode_record(Fields(known["record"], "the record"))
    assert (tokenize(known["text"]), hash_text(known["text"])) == (known["tokens"], record.text_hash)
    assert {term: term_key(term).hex() for term in known["term_keys"]} == known["term_keys"]
    assert f"{record.element():064x}" == known["element"]
    for url, (canonical, key) in known["urls"].items():
        assert (canonical_url(url), page_key(canonical).hex()) == (canonical, key)


def test_every_cheat_has_a_vector():
    reasons = {vector["reason"] for vector in VECTORS}
    cheats = CHEATS + CHEATS_OVER_TIME + CHEATS_ON_ASSETS + CHEATS_ON_YEARS
    assert {f"the server {cheat.name}" for cheat in cheats} <= reasons
