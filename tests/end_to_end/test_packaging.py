"""The wheels hold all that their programs need. `make check-install` installs them for real."""

import ast
import re
import runpy
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
# Modules whose distribution has another name. Python has `compression` itself from 3.14.
DISTRIBUTION_OF = {
    "backports": "backports.zstd",
    "bs4": "beautifulsoup4",
    "compression": "backports.zstd",
    "Crypto": "pycryptodome",
    "flint": "python-flint",
    "markdown_it": "markdown-it-py",
}
# Loaded by name, as a parser for Beautiful Soup.
NOT_IMPORTED = {"": {"html5lib"}, "server": set(), "verifier": set()}
# The server ships the whole protocol, but never loads its second back end or its checks of time stamps.
NOT_DECLARED = {"": set(), "server": {"py-ecc", "pycryptodome", "rfc3161-client"}, "verifier": set()}


def unpacked_wheel(project, folder):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, project]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(*folder.glob("*.whl")) as wheel:
        wheel.extractall(folder)
    return folder


def python(folder, *arguments):
    """Run with the unpacked wheel ahead of the checkout, in child processes too."""
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env={"PYTHONPATH": folder}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.slow
def test_the_demo_runs_from_the_wheel(tmp_path):
    shown = python(unpacked_wheel(ROOT, tmp_path), "-m", "authcrawl", "demo")
    for words in ("VERIFIED: 2 pages match", "VERIFIED: no page", "REJECTED: the proof"):
        assert words in shown
    assert "Warning" not in shown


@pytest.mark.slow
def test_the_verifier_checks_evidence_alone_and_py_ecc_needs_no_arkworks(tmp_path):
    absent = ["authcrawl", "scrapy", "sqlalchemy", "flint", "httpx", "py_arkworks_bls12381"]
    program = f"import sys; sys.modules.update(dict.fromkeys({absent})); import authcrawl_verifier.__main__"
    fixtures = ROOT / "tests/fixtures/v1"
    arguments = ("check", fixtures / "evidence/search-paper.json", "--key", fixtures / "crawler/public.key")
    folder = unpacked_wheel(ROOT / "verifier", tmp_path)
    assert "VERIFIED" in python(
        folder, "-c", program, *arguments, "--backend", "py_ecc", "--report", "report.html"
    )


def test_the_server_imports_a_bundle_alone_and_cannot_open_keys(tmp_path):
    absent = ["authcrawl", "authcrawl_verifier", "scrapy", "httpx"]
    program = f"import sys; sys.modules.update(dict.fromkeys({absent})); import authcrawl_server.__main__"
    fixtures = ROOT / "tests/fixtures/v1"
    arguments = ("import", fixtures / "first.bundle", "--key", fixtures / "crawler/public.key")
    folder = unpacked_wheel(ROOT / "server", tmp_path)
    assert "Imported snapshot 1" in python(folder, "-c", program, *arguments, "--dir", "copy")
    assert (folder / "authcrawl_common/files.py").exists()
    assert not (folder / "authcrawl_common/secret_files.py").exists()


def test_the_whole_needs_whatever_its_parts_need():
    whole, server, verifier = (
        tomllib.loads((ROOT / part / "pyproject.toml").read_text())["project"]
        for part in ("", "server", "verifier")
    )
    needed = {*server["dependencies"], *verifier["dependencies"], *verifier["optional-dependencies"]["ui"]}
    assert needed <= set(whole["dependencies"])


def shipped_files(part, packages):
    yield from (path for package in packages for path in (ROOT / part / package).rglob("*.py"))
    if part == "server":
        hook = runpy.run_path(ROOT / "server/hatch_build.py")
        shared = shipped_files("verifier", hook["PACKAGES"])
        yield from (path for path in shared if path.name not in hook["LEFT_OUT"])


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("part", ["", "server", "verifier"], ids=lambda part: part or "whole")
def test_a_distribution_declares_what_it_imports_and_no_more(part):
    settings = tomllib.loads((ROOT / part / "pyproject.toml").read_text())
    project, wheel = settings["project"], settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    extras = (
        each for name, extra in project["optional-dependencies"].items() if name != "dev" for each in extra
    )
    declared = {re.match(r"[\w.-]+", each)[0] for each in (*project["dependencies"], *extras)}
    modules = {module for path in shipped_files(part, wheel["packages"]) for module in imported_modules(path)}
    imported = {
        DISTRIBUTION_OF.get(module, module.replace("_", "-"))
        for module in modules - sys.stdlib_module_names
        if not module.startswith("authcrawl")
    }
    assert imported - declared == NOT_DECLARED[part]
    assert declared - imported == NOT_IMPORTED[part]
