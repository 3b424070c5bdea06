"""The published vectors give their stated verdicts."""

import json
from pathlib import Path

import pytest

from authcrawl_verifier import Rejected, check_evidence
from authcrawl_verifier._present.as_json import answer_json
from tests.support.cheats import CHEATS
from tools.make_vectors import primitives

FOLDER = Path(__file__).parent.parent / "vectors"
INDEX = json.loads((FOLDER / "index.json").read_text())


@pytest.mark.parametrize("vector", INDEX["vectors"], ids=lambda vector: Path(vector["file"]).stem)
def test_verdict(vector):
    if vector["valid"]:
        answer = answer_json(check_evidence(FOLDER / vector["file"], INDEX["key"]))
        assert json.loads(json.dumps(answer)) == vector["answer"]
    else:
        with pytest.raises(Rejected) as rejection:
            check_evidence(FOLDER / vector["file"], INDEX["key"])
        assert str(rejection.value) == vector["message"]


def test_primitives():
    assert primitives() == INDEX["primitives"]


def test_every_cheat_has_a_vector():
    assert {f"the server {cheat.name}" for cheat in CHEATS} <= {
        vector["reason"] for vector in INDEX["vectors"]
    }
