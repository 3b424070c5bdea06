"""Take each check out of the verifier in turn, and see a test fail.

The tests run once, on a copy of the source in which every check has a switch, and that shows which tests
make each check fire. Those tests then run again in the same process, with the check switched off.
"""

import argparse
import ast
import builtins
import os
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pytest

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "verifier"
CHECKING = ("authcrawl_protocol", "authcrawl_verifier/core", "authcrawl_verifier/sources")
# Those that are left out start the verifier in another process, which has no switches.
TESTS = (
    "tests/protocol",
    "tests/verifier",
    *(f"--ignore=tests/verifier/{each}" for each in ("cli", "web_view")),
)
# A check fires in many tests that look at something else, so only so many are run again without it.
_TESTS_PER_CHECK = 12
# These pin whole answers. They come first, and do not count towards that limit.
_FIRST = (
    *("test_conclusions.py", "test_when.py", "test_warnings.py", "test_marks.py", "test_assets.py"),
    "test_years.py",
)

_REJECTION = re.compile(r"(Rejected|Fork|Outdated|NotHeld|NoAnswer|_not_evidence)\(")
_CHECKING_CALL = re.compile(r"(.*\.)?_?(check|require|accept)_\w+")
_WARNING = re.compile(r"(\w+\.)?warn\(|\w+\.append\(warning\(|\(?yield (from _?about_|warning\()")


class AddSwitches(ast.NodeTransformer):
    """A check is one of these:

    - a `raise` of a rejection or a refusal to answer, and any `raise` in the core;
    - each of several conditions that lead to such a `raise`;
    - a call of a `check_`, `require_` or `accept_` function whose result is unused;
    - in the core, each requirement of a snapshot's attestations, each warning and each breach;
    - in the core, each of the two results of a function that decides yes or no, as of absence or a mark.
    """

    def __init__(self, file: Path) -> None:
        self._file = file
        self._is_core = "core" in file.parts
        self._function: ast.FunctionDef | None = None
        self.checks: dict[str, str] = {}  # the source of each, by its place

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer, self._function = self._function, node
        self.generic_visit(node)
        self._function = outer
        return node

    def _returns(self, annotation: str) -> bool:
        returns = self._is_core and self._function and self._function.returns
        return bool(returns) and ast.unparse(returns) == annotation

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return self._switched(node, "raising") if self._rejects(node) else node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        is_coverage_fault = isinstance(node.value, ast.Yield) and self._function.name == "_coverage_faults"
        if is_coverage_fault or (self._is_core and _WARNING.match(ast.unparse(node))):
            if isinstance(node.value, ast.YieldFrom):
                node.value.value = self._call("items", self._name(node), node.value.value)
                return node
            return self._switched(node, "running")
        called = ast.unparse(node.value.func) if isinstance(node.value, ast.Call) else ""
        return (
            self._switched(node, "raising") if _CHECKING_CALL.fullmatch(called) else self.generic_visit(node)
        )

    def visit_Call(self, node: ast.Call) -> ast.AST:
        called, name = ast.unparse(node.func), partial(self._name, node)
        if self._is_core and called == "inquiry.attested":
            return self._call("attested", name(), node.func.value, *node.args)
        if self._is_core and called == "inquiry.if_served":
            node.func.value = self._call("warning_inquiry", name(), node.func.value)
        if self._is_core and called == "Fault":
            return self._call("breach", name(), node)
        return self.generic_visit(node)

    def visit_Return(self, node: ast.Return) -> ast.AST:
        if not self._returns("bool"):
            return self.generic_visit(node)
        is_constant = isinstance(node.value, ast.Constant)
        names = {
            each: self._name(node, f" never {each}")
            for each in ([node.value.value] if is_constant else [True, False])
        }
        for result, name in names.items():
            node.value = self._call("condition", name, ast.Constant(result), node.value)
        return node

    def visit_If(self, node: ast.If) -> ast.AST:
        if self._rejects(node.body[-1]):
            self._switch_conditions(node.test, fires_if=True)
        return self.generic_visit(node)

    def _switch_conditions(self, test: ast.expr, fires_if: bool) -> None:
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            self._switch_conditions(test.operand, not fires_if)
        elif isinstance(test, ast.BoolOp) and isinstance(test.op, ast.Or) == fires_if:
            for index, each in enumerate(test.values):
                test.values[index] = self._call("condition", self._name(each), ast.Constant(fires_if), each)

    def _call(self, method: str, name: str, *arguments: ast.expr) -> ast.expr:
        call = ast.parse(f"_switches.{method}({name!r})", mode="eval").body
        call.args += arguments
        return call

    def _rejects(self, node: ast.stmt) -> bool:
        if not (isinstance(node, ast.Raise) and node.exc):
            return False
        return self._is_core or bool(_REJECTION.match(ast.unparse(node.exc)))

    def _switched(self, node: ast.stmt, fires_by: str) -> ast.stmt:
        name = self._name(node)
        (switch,) = ast.parse(
            f"if _switches.off != {name!r}:\n with _switches.{fires_by}({name!r}): pass"
        ).body
        switch.body[0].body = [node]
        return switch

    def _name(self, node: ast.stmt | ast.expr, variant: str = "") -> str:
        name = f"{self._file}:{node.lineno}:{node.col_offset + 1}{variant}"
        self.checks[name] = ast.unparse(node)[:90]
        return name


class Switches:
    """What the copied source calls."""

    def __init__(self) -> None:
        self.off = ""
        self.fired: set[str] = set()

    @contextmanager
    def raising(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception:
            self.fired.add(name)
            raise

    @contextmanager
    def running(self, name: str) -> Iterator[None]:
        self.fired.add(name)
        yield

    def condition(self, name: str, fires_if: bool, value: object) -> object:
        if bool(value) == fires_if:
            self.fired.add(name)
        return not fires_if if name == self.off else value

    def items(self, name: str, items: Iterable[object]) -> Iterator[object]:
        for item in items:
            if self.condition(name, True, True):
                yield item

    def breach(self, name: str, fault: object) -> object:
        return self.condition(name, True, fault) or None

    def attested(self, name: str, inquiry: Any, *of: object) -> object:
        with self.raising(name):
            return (inquiry.without_attestations() if name == self.off else inquiry).attested(*of)

    def warning_inquiry(self, name: str, inquiry: Any) -> object:
        """An inquiry whose `if_served` has the switch on its warning."""

        def warn(code: str) -> None:
            if self.condition(name, True, True):
                inquiry.warn(code)

        return SimpleNamespace(if_served=partial(type(inquiry).if_served, SimpleNamespace(warn=warn)))


class Hunt:
    """A pytest plugin that takes the place of its loop over the tests."""

    def __init__(self, switches: Switches, checks: dict[str, str]) -> None:
        self._switches = switches
        self._reports: list[pytest.TestReport] = []
        self.survivors = dict(checks)
        self.broken: list[pytest.TestReport | pytest.CollectReport] = []  # with every check on

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reports.append(report)

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.broken.append(report)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        tried: Counter[str] = Counter()
        session.items.sort(key=lambda test: test.path.name not in _FIRST)
        for test, following in zip(session.items, [*session.items[1:], None], strict=False):
            # To name the next test's module, and not that test, keeps shared fixtures for a second run.
            run = partial(self._run, test, following and following.parent)
            fired = self._switches.fired if self._passes(run) else set()
            due = [name for name in sorted(fired & self.survivors.keys()) if tried[name] < _TESTS_PER_CHECK]
            tried.update(() if test.path.name in _FIRST else due)
            caught = [name for name in due if any(report.when == "call" for report in run(name))]
            # A test that cannot be run twice would seem to catch everything.
            for name in caught if caught and self._passes(run) else ():
                print("caught  ", name, self.survivors.pop(name), flush=True)
            if not self.survivors:
                break
        return True

    def _passes(self, run: Callable[[str], list[pytest.TestReport]]) -> bool:
        failures = run("")
        self.broken += failures
        return not failures

    def _run(self, test: pytest.Item, following: object, off: str) -> list[pytest.TestReport]:
        """The failures of one test, without that check."""
        self._reports, self._switches.fired, self._switches.off = [], set(), off
        test.config.hook.pytest_runtest_protocol(item=test, nextitem=following)
        self._switches.off = ""
        return [report for report in self._reports if report.failed]


def copy_with_switches(copy: Path, only: list[str]) -> dict[str, str]:
    shutil.copytree(SOURCE, copy, ignore=shutil.ignore_patterns("*.pyc"))
    checks = {}
    for path in sorted(path for folder in CHECKING for path in (copy / folder).rglob("*.py")):
        file = path.relative_to(copy)
        if any(part in str(file) for part in only or [""]):
            rewriter = AddSwitches(file)
            path.write_text(ast.unparse(rewriter.visit(ast.parse(path.read_text()))))
            checks |= rewriter.checks
    return checks


def load_packages_from(copy: Path) -> None:
    """The copy then leaves `sys.path`, which the tests' other processes inherit: they have no switches."""
    sys.path.insert(0, str(copy))
    for package in copy.glob("*/__init__.py"):
        import_module(package.parent.name)
    sys.path.remove(str(copy))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="just the files whose path holds one of these")
    parser.add_argument("--tests", nargs="+", default=TESTS, help="where to look for the tests")
    options = parser.parse_args()
    os.chdir(ROOT)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, SOURCE.name)
        checks = copy_with_switches(copy, options.only)
        builtins._switches = Switches()
        load_packages_from(copy)
        hunt = Hunt(builtins._switches, checks)
        quiet = ("-p", "no:terminal", "-p", "no:cacheprovider", "-o", "addopts=")
        status = pytest.main([*quiet, "-m", "not slow", *options.tests], plugins=[hunt])
        if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            sys.exit("the tests did not run to their end")
    for failure in hunt.broken:
        print(f"BROKEN   {failure.nodeid} fails with every check on:\n{failure.longreprtext}")
    for name, source in hunt.survivors.items():
        print("SURVIVED", name, source)
    print(f"{len(checks)} checks, {len(hunt.survivors)} not missed by any test")
    sys.exit(bool(hunt.survivors or hunt.broken) or not checks)


if __name__ == "__main__":
    main()
