"""The evidence that the repository holds: the vectors, and what each release saved."""

import json
from dataclasses import dataclass

from tests.app.page import TESTS

WARNING_CODES = json.loads((TESTS / "vectors/warning_codes.json").read_bytes())


@dataclass
class Sample:
    name: str
    file: bytes
    trust: dict
    codes: list[str] | None  # of its warnings, if it is valid
    is_valid: bool = True
    answer: dict | None = None

    def decoded(self):
        return json.loads(self.file)


def _codes(path):
    return WARNING_CODES.get(path.relative_to(TESTS).as_posix())


def _vectors():
    for index in sorted((TESTS / "vectors").rglob("index.json")):
        listing = json.loads(index.read_bytes())
        for vector in listing["vectors"]:
            own = {name: vector[name] for name in ("key", "witnesses", "quorum") if name in vector}
            trust = {"key": listing["key"]} | own
            path = index.parent / vector["file"]
            yield Sample(
                path.stem, path.read_bytes(), trust, _codes(path), vector["valid"], vector.get("answer")
            )


def _saved():
    fixtures = TESTS / "fixtures"
    for path in sorted([*fixtures.glob("*/evidence/*"), *fixtures.glob("*/report.html")]):
        release = fixtures / path.relative_to(fixtures).parts[0]
        key = (release / "crawler/public.key").read_text().strip()
        yield Sample(f"{release.name}-{path.stem}", path.read_bytes(), {"key": key}, _codes(path))


VECTORS = list(_vectors())
SAVED = list(_saved())


def sample(name):
    return next(each for each in VECTORS + SAVED if each.name == name)
