"""A reader can go from each numbered rule of the protocol pages to its code and to its test."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent


def joined(folder, pattern):
    return "\n".join(path.read_text() for path in sorted((ROOT / folder).rglob(pattern)))


RULES = re.findall(r"^(?:- |\| )\*\*([A-Z]\d+)\b", joined("docs", "*.md"), re.MULTILINE)
CODE = joined("verifier", "*.py")
TESTS = joined("tests", "*.py")


def test_each_letter_counts_from_one_without_a_gap_or_a_repeat():
    assert len(RULES) > 50
    for letter in {rule[0] for rule in RULES}:
        numbers = [int(rule[1:]) for rule in RULES if rule[0] == letter]
        assert numbers == list(range(1, len(numbers) + 1)), letter


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_is_marked_in_the_code_and_in_a_test(rule):
    assert re.search(rf'(#|""").*\b{rule}\b|\({rule}\)', CODE)
    assert re.search(rf'"{rule}"|def test_(\w+_)?{rule}_', TESTS, re.IGNORECASE)
