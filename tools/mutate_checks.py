"""Take each check out of the verifier in turn, and see a test fail.

A check is a `raise` of a rejection, or a call of a `check_` or `require_` function whose result is unused.
One traced run first finds the tests that make each check fire, so that each mutant runs only those.
"""

import argparse
import ast
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "verifier" / "authcrawl_verifier"
TESTS = ("tests/protocol", "tests/proofs", "tests/verifier")
_TESTS_PER_MUTANT = 40

_TRACED = """
try:
    pass
except Exception:
    import os as _os
    with open({trace!r}, "a") as _trace:
        print({name!r}, _os.environ.get("PYTEST_CURRENT_TEST", ""), file=_trace)
    raise
"""


@dataclass(frozen=True)
class Check:
    file: Path
    line: int
    source: str

    @property
    def name(self) -> str:
        return f"{self.file}:{self.line}"


def is_check(node: ast.AST) -> bool:
    if isinstance(node, ast.Raise) and node.exc:
        return ast.unparse(node.exc).startswith(("Rejected(", "Fork("))
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        return bool(re.search(r"(^|\.)_?(check|require)_\w+$", ast.unparse(node.value.func)))
    return False


def find_checks(only: str) -> list[Check]:
    return [
        Check(path.relative_to(PACKAGE), node.lineno, ast.unparse(node)[:90])
        for folder in ("_protocol", "_checks", "_client")
        for path in sorted((PACKAGE / folder).glob("*.py"))
        if only in str(path)
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.stmt) and is_check(node)
    ]


def rewrite(copy: Path, file: Path, replacements: dict[int, str]) -> None:
    """Replace the checks on these lines. In a `try`, the check becomes its body."""

    class Rewriter(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if not (isinstance(node, ast.stmt) and is_check(node) and node.lineno in replacements):
                return self.generic_visit(node)
            (replacement,) = ast.parse(replacements[node.lineno]).body
            if isinstance(replacement, ast.Try):
                replacement.body = [node]
            return replacement

    (copy / file).write_text(ast.unparse(Rewriter().visit(ast.parse((PACKAGE / file).read_text()))))


def tests_pass(copy: Path, *arguments: str, must: bool = False) -> bool:
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    environment = {**os.environ, "PYTHONPATH": str(copy.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    if done.returncode not in ((0,) if must else (0, 1)):
        sys.exit(f"pytest failed where it should not:\n{done.stdout[-2000:]}{done.stderr}")
    return done.returncode == 0


def trace(copy: Path, checks: list[Check]) -> dict[str, list[str]]:
    """For each check, the tests in which it fires."""
    log = copy.parent / "trace"
    log.touch()
    files = {check.file for check in checks}
    for file in files:
        lines = {
            each.line: _TRACED.format(trace=str(log), name=each.name) for each in checks if each.file == file
        }
        rewrite(copy, file, lines)
    tests_pass(copy, "--numprocesses", "auto", "--dist", "loadfile", *TESTS, must=True)
    for file in files:
        rewrite(copy, file, {})
    firing: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for name, test in re.findall(r"^(\S+) (tests/.+) \(call\)$", log.read_text(), re.MULTILINE):
        firing[name][test] = None
    return {name: list(tests) for name, tests in firing.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="just the files whose path holds this")
    checks = find_checks(parser.parse_args().only)
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(
            shutil.copytree(PACKAGE, Path(folder, PACKAGE.name), ignore=shutil.ignore_patterns("*.pyc"))
        )
        firing = trace(copy, checks)
        for check in checks:
            # Tests that need no server first: they start fastest.
            tests = sorted(firing.get(check.name, []))
            tests = tests[:: len(tests) // _TESTS_PER_MUTANT + 1]
            rewrite(copy, check.file, {check.line: "pass"})
            survived = not tests or tests_pass(copy, "--exitfirst", *tests)
            rewrite(copy, check.file, {})
            survivors += survived
            print("SURVIVED" if survived else "caught  ", check.name, check.source, flush=True)
    print(f"{len(checks)} checks, {survivors} not missed by any test")
    sys.exit(bool(survivors))


if __name__ == "__main__":
    main()
