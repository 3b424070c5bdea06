"""A reader can go from each numbered rule of the specification to its code and to its test, and back."""

import ast
import io
import re
import tokenize
from pathlib import Path

from tests.support.cheats import CHEATS, CHEATS_OVER_TIME
from tests.support.cheats.years import CHEATS_ON_YEARS

ROOT = Path(__file__).parent.parent.parent


def texts(pattern, *folders):
    return [path.read_text() for folder in folders for path in sorted((ROOT / folder).rglob(pattern))]


RULES = re.findall(r"^(?:- |\| )\*\*([A-Z]\d+)\b", "\n".join(texts("*.md", "docs")), re.MULTILINE)
LETTERS = "".join({rule[0] for rule in RULES})


def marks_in_code(source):
    """The rules that comments and docstrings name, in capitals and as whole words."""
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    documented = ast.Module | ast.ClassDef | ast.FunctionDef
    remarks = [token.string for token in tokens if token.type == tokenize.COMMENT] + [
        ast.get_docstring(node) or "" for node in ast.walk(ast.parse(source)) if isinstance(node, documented)
    ]
    return set(re.findall(rf"(?<![\w-])[{LETTERS}]\d+(?![\w-])", "\n".join(remarks)))


def marks_in_tests(source):
    """The rules that a test's name starts with, as in `test_k1_k3_...`."""
    names = (node.name for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef))
    starts = (re.match(r"test_((?:[A-Za-z]\d+_)*)", name) for name in names)
    return {rule for start in starts if start for rule in start[1].upper().split("_") if rule}


def test_each_letter_counts_from_one_without_a_gap_or_a_repeat():
    assert len(RULES) > 50
    for letter in LETTERS:
        numbers = [int(rule[1:]) for rule in RULES if rule[0] == letter]
        assert numbers == list(range(1, len(numbers) + 1)), letter


def test_the_core_and_the_protocol_mark_every_rule_and_no_other():
    sources = texts("*.py", "verifier/authcrawl_verifier/core", "verifier/authcrawl_protocol")
    assert set().union(*map(marks_in_code, sources)) == set(RULES)


def test_a_test_or_a_cheating_server_is_named_for_every_rule_and_no_other():
    named = set().union(*map(marks_in_tests, texts("test_*.py", "tests/verifier", "tests/protocol")))
    assert named | {cheat.rule for cheat in CHEATS + CHEATS_OVER_TIME + CHEATS_ON_YEARS} == set(RULES)


def test_names_and_strings_that_only_look_like_rules_are_no_marks():
    source = '''
def test_over_h2_too(pages):
    """Speaks h2, and reads UTF-S1."""
    return pages["P1"], "h2"  # S3, and not p2

def test_k1_k3_keys(): ...
'''
    assert (marks_in_code(source), marks_in_tests(source)) == ({"S3"}, {"K1", "K3"})
