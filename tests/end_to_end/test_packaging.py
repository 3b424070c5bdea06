"""The wheels hold all that their programs need. `make check-install` installs them for real."""

import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent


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
