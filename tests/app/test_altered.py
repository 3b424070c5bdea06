"""The page and the Python verifier give the same verdict and answer for at least 1,000 altered files."""

import json
import math
import re
from random import Random

import pytest

from tests.app.altering import altered
from tests.app.samples import SAVED, VECTORS

ORIGINALS = {each.name: each for each in VECTORS + SAVED if each.is_valid and each.file.startswith(b"{")}
FILES_FROM_EACH = math.ceil(1000 / len(ORIGINALS))
QUICK = ("a-phrase-under-postings", "a-diff")


@pytest.fixture(scope="module")
def replies():
    """Those that a cheat could borrow, by the key that they are under."""
    found = {}
    for each in ORIGINALS.values():
        found.setdefault(each.trust["key"], []).extend(each.decoded()["replies"].items())
    return found


def with_each_digest_once(evidence):
    """E3 leaves the verdict open where only one of two copies is spoilt."""
    asked = (re.fullmatch(r".*/digests\?first=(\d+)&count=(\d+)", path) for path in evidence["replies"])
    held = {each[0]: set(range(int(each[1]), int(each[1]) + int(each[2]))) for each in asked if each}
    copies = {path for path, numbers in held.items() if any(numbers < others for others in held.values())}
    return evidence | {"replies": {k: v for k, v in evidence["replies"].items() if k not in copies}}


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in ORIGINALS]
)
def test_altered_files_get_the_same_verdict_and_answer(checker, replies, name):
    random, trust = Random(name), ORIGINALS[name].trust
    evidence = with_each_digest_once(ORIGINALS[name].decoded())
    changes = {}
    while len(changes) < FILES_FROM_EACH:
        file, change = altered(random, evidence, replies[trust["key"]])
        changes[file] = f"{name} {len(changes)}: {change}"
        changes.pop(json.dumps(evidence).encode(), None)
    outcomes = dict(zip(changes, checker.outcomes([(file, trust) for file in changes]), strict=True))
    found = {changes[file]: checker.disagreement(file, trust, outcome) for file, outcome in outcomes.items()}
    disagreements = {change: each for change, each in found.items() if each}
    assert not disagreements, json.dumps(disagreements, indent=1)
    assert len({outcome["verdict"] + outcome["remark"] for outcome in outcomes.values()}) > 2
