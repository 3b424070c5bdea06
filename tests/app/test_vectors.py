"""The page and the Python verifier agree on every vector, and on what each release saved."""

import base64
import json

import pytest

from tests.app.page import TESTS, difference
from tests.app.samples import SAVED, VECTORS, WARNING_CODES

_POSTINGS = """async text => {
    const {pages, nodes, cases} = JSON.parse(text);
    const {Json, parseQuery, readRecord, searchPostings, searchRange, neighboursOf} = authcrawl;
    const records = await Promise.all(pages.map(page => readRecord(new Json(page, "a page"))));
    const recordOf = async element => records.find(record => record.element === element);
    const hash = encoded => encoded && Uint8Array.fromBase64(encoded);
    const answers = [];
    for (const {kind, query, top, word, reply, ...rest} of cases) {
        const given = new Json(reply, "the reply");
        const digests = rest.digests.map(
            each => ({...each, postingsRoot: hash(each.postings_root), termRoot: hash(each.term_root),
                      amendments: [], erasedPages: 0}));
        const ask = {
            neighbours: () => neighboursOf(given, digests[0], word),
            range: () => searchRange(given, digests, parseQuery(query).tree),
            search: async () => {
                const {complete, count, window} =
                  await searchPostings(given, digests[0], parseQuery(query).tree, top ?? undefined, recordOf);
                const results = await window(0, count);
                return {complete, results: results.map(({record, score}) => [record.url, score])};
            },
        };
        answers.push(await ask[kind]().catch(error => "rule" in error ? null : error.stack));
    }
    return JSON.stringify(answers);
}"""


def test_every_vector_gets_its_verdict_and_its_answer(checker):
    outcomes = checker.outcomes([(vector.file, vector.trust) for vector in VECTORS])
    wrong = {}
    for vector, outcome in zip(VECTORS, outcomes, strict=True):
        if not outcome["verdict"].startswith("Verified: " if vector.is_valid else "Rejected: "):
            wrong[vector.name] = outcome["verdict"], outcome["remark"]
        elif vector.is_valid and (found := difference(vector.answer, outcome["answer"])):
            wrong[vector.name] = found
        elif vector.is_valid and outcome["codes"] != vector.codes:
            wrong[vector.name] = outcome["codes"], vector.codes
        elif vector.is_valid and (found := checker.disagreement(vector.file, vector.trust, outcome)):
            wrong[vector.name] = found
        assert bool(outcome["shown"]) == outcome["verdict"].startswith("Verified")
    assert len(outcomes) > 130
    assert not wrong, json.dumps(wrong, indent=1)


@pytest.mark.parametrize("saved", SAVED, ids=lambda saved: saved.name)
def test_what_a_release_saved_verifies(checker, saved):
    outcome = checker.agreed(saved.file, **saved.trust)
    assert outcome["verdict"].startswith("Verified: ")
    assert outcome["codes"] == saved.codes


def test_every_file_with_published_codes_is_checked():
    assert sum(each.is_valid for each in VECTORS + SAVED) == len(WARNING_CODES)


def _periods(matches, numbers):
    found = []
    for number, elements in zip(numbers, matches, strict=True):
        for element in elements:
            period = next((each for each in found if each[0] == element and each[2] == number - 1), None)
            if period:
                period[2] = number
            else:
                found.append([element, number, number])
    return sorted(found)


def test_every_case_of_the_postings_vectors(checker):
    vectors = json.loads((TESTS / "vectors/postings.json").read_bytes())
    nodes = [base64.b64decode(node) for node in vectors.pop("nodes")]
    for case in vectors["cases"]:
        bag = b"".join(len(nodes[i]).to_bytes(4) + nodes[i] for i in case["reply"]["nodes"])
        case["reply"]["nodes"] = base64.b64encode(bag).decode()
    answers = json.loads(checker.page.evaluate(_POSTINGS, json.dumps(vectors)))
    assert len(answers) > 80
    for case, answer in zip(vectors["cases"], answers, strict=True):
        if case["kind"] == "range" and isinstance(answer, list):
            answer = _periods(answer, [digest["number"] for digest in case["digests"]])
        assert answer == (case["answer"] if case["valid"] else None), case["test"]
