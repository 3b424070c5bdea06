"""A quick, seeded form of `make fuzz`: damaged input is refused, and never crashes a parser."""

import random

import pytest

from tests.support.fuzz_targets import TARGETS

SPLICES = [
    b"\0",
    b"\xff" * 4,
    b"\n",
    b'"',
    b"\\ud800",
    b"-1",
    b"1e999",
    b"null",
    b"[]",
    b"{}",
    b"(",
    b"9" * 5000,
]


def mutated(seed, chance):
    data = bytearray(seed)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        copied = chance.randrange(len(seed))
        replacement = chance.choice(
            [chance.randbytes(1), chance.choice(SPLICES), seed[copied : copied + 40], b""]
        )
        data[start : start + chance.choice([0, 1, 1, 8])] = replacement
    return bytes(data)


@pytest.mark.parametrize("name", TARGETS)
def test_a_parser_accepts_honest_input_and_survives_damaged_input(name):
    target, load_seeds = TARGETS[name]
    seeds, chance = load_seeds(), random.Random(1)
    assert seeds
    assert all(map(target, seeds))
    verdicts = [target(mutated(chance.choice(seeds), chance)) for _ in range(60 if name == "bundle" else 400)]
    assert not all(verdicts)
