import random
import re

import pytest

from authcrawl_common.terminal import cells
from authcrawl_verifier.presentation.screen import Section, fitted, labelled, rows, wrapped


@pytest.fixture(autouse=True)
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")


@pytest.mark.parametrize("words", ["VERIFIED: all is well " * 9, "東京 タワー の 水 " * 20])
def test_a_long_line_is_broken_between_words_and_stays_indented(words):
    first, *others = wrapped(*labelled([("Read as", words)]))
    assert others and all(re.match(r" {12}\S", row) and cells(row) <= 50 for row in others)
    assert " ".join([first, *others]).split()[-len(words.split()) :] == words.split()


def test_whatever_is_cut_is_counted_and_the_rest_fits():
    rng = random.Random(1)
    for _ in range(300):
        blocks = [
            [f"  block{n}", *("      " + "word " * rng.randint(1, 40) for _ in range(rng.randint(0, 9)))]
            for n in range(rng.randint(1, 12))
        ]
        room = rng.randint(5, 40)
        lines = list(fitted([Section("thing", blocks)], room))
        text = "\n".join(lines)
        left_out = sum(map(int, re.findall(r"(\d+) more thing", text)))
        assert text.count("block") + left_out == len(blocks)
        assert ("--full" in text) == (rows(line for block in blocks for line in block) > room)
        assert rows(lines) <= room, text
