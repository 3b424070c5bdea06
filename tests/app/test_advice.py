"""The page gives the advice that the Python verifier gives, and rejects the same false leaves."""

import json
from dataclasses import asdict
from random import Random

import pytest

from authcrawl_verifier import check_evidence
from tests.app.altering import altered
from tests.app.archive import Folder
from tests.support.collection import BASE
from tests.support.misspelt_site import CLEAN, CODES, SLIPS, build_misspelt_site


@pytest.fixture(scope="module")
def misspelt(_opened, tmp_path_factory):
    build_misspelt_site(folder := tmp_path_factory.mktemp("misspelt"))
    return Folder(folder)


def suggested_by_python(evidence, key):
    return [asdict(each) for each in check_evidence(evidence, key).suggestions]


@pytest.mark.parametrize(("kind", "text", "codes", "values"), SLIPS + CLEAN)
def test_both_give_the_same_advice(checker, misspelt, kind, text, codes, values):
    evidence = misspelt.saved(kind, text)
    outcome = checker.agreed(evidence, key=misspelt.key)
    suggestions = outcome["answer"]["suggestions"]
    assert [code for code in outcome["codes"] if code in CODES] == codes
    assert [each["value"] for each in suggestions] == values
    assert suggestions == suggested_by_python(evidence, misspelt.key)


@pytest.mark.parametrize("question", [("when", "laed 25000 path:/result"), ("history", BASE + "resuts")])
def test_altered_advice_gets_the_same_verdict(checker, misspelt, question):
    evidence, random, trust = json.loads(misspelt.saved(*question)), Random(0), {"key": misspelt.key}
    replies = evidence["replies"]
    advice = {path: replies.pop(path) for path in list(replies) if "?keys=" in path}
    files = []
    while len(files) < 40:
        file, change = altered(random, evidence | {"replies": advice}, advice.items())
        if change.startswith(("reply", "drop", "path", "borrow")):
            files.append(json.dumps(evidence | {"replies": replies | json.loads(file)["replies"]}).encode())
    outcomes = checker.outcomes([(file, trust) for file in files])
    for file, outcome in zip(files, outcomes, strict=True):
        assert not checker.disagreement(file, trust, outcome)
        if outcome["answer"]:
            assert outcome["answer"]["suggestions"] == suggested_by_python(file, misspelt.key)
    assert {bool(outcome["answer"]) for outcome in outcomes} == {True, False}
