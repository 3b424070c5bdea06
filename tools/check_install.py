"""Install the committed tree as users would, into new environments, and run what was installed."""

import argparse
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from authcrawl_verifier import Verifier

ROOT = Path(__file__).parent.parent.resolve()
FIXTURES = ROOT / "tests" / "fixtures" / "v2"
KEY = FIXTURES / "crawler" / "public.key"
_NOT_FOR_AUDITORS = ("scrapy", "sqlalchemy", "flint", "numpy", "authcrawl")
_NOT_FOR_SERVERS = ("scrapy", "selectolax", "pypdfium2", "authcrawl", "authcrawl_common.secret_files")
# What the lowest versions must pass: real crawls, each reader, each store, the server and the verifier.
# Schemathesis needs newer versions than those, so its file is left out.
_TESTS_FOR_LOWEST = (
    *("tests/crawler", "tests/store", "tests/server", "--ignore", "tests/server/test_api.py"),
    *(
        "tests/end_to_end/test_format_1.py",
        "tests/end_to_end/test_format_2.py",
        "tests/verifier/test_stamps.py",
    ),
)
_TEST_TOOLS = ("hypothesis", "pytest", "pytest-xdist", "pillow", "pypdf")


def run(folder: Path, *command: object) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def install(folder: Path, *requirements: object) -> Path:
    """With no constraints file, as a user who has only the wheel or the URL."""
    environment = Path(tempfile.mkdtemp(dir=folder))
    run(folder, sys.executable, "-m", "venv", environment)
    run(folder, environment / "bin/pip", "install", "--no-compile", *requirements)
    return environment / "bin"


def require_absent(folder: Path, programs: Path, modules: tuple[str, ...]) -> None:
    found = f"import importlib.util as u; print([m for m in {modules} if u.find_spec(m)])"
    assert run(folder, programs / "python", "-c", found).strip() == "[]"


def check_whole(folder: Path, programs: Path) -> None:
    assert "was rejected" in run(folder, programs / "authcrawl", "demo")


def check_verifier(folder: Path, programs: Path) -> None:
    require_absent(folder, programs, _NOT_FOR_AUDITORS)
    trust = ("--key", KEY, "--tsa-root", FIXTURES / "stamp-root.pem")
    for name in ("search-compact", "search-paper", "search-top", "when"):
        for backend in ("arkworks", "py_ecc"):
            evidence = FIXTURES / "evidence" / f"{name}.json"
            options = ("--backend", backend, "--report", "report.html")
            shown = run(folder, programs / "authcrawl-verify", "check", evidence, *trust, *options)
            assert "VERIFIED" in shown
    run(folder, programs / "authcrawl-verify", "checker", "-o", programs.parent / "check.html")


def check_server(folder: Path, programs: Path) -> None:
    require_absent(folder, programs, _NOT_FOR_SERVERS)
    server, copy = programs / "authcrawl-server", programs.parent / "copy"
    for bundle in ("first.bundle", "second.bundle"):
        run(folder, server, "import", FIXTURES / bundle, "--dir", copy, "--key", KEY)
    command = [server, "serve", "--dir", copy, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as process:
        try:
            url = re.search(r"http://\S+", process.stdout.readline())[0]
            with Verifier(url, KEY, state=programs.parent / "state") as verifier:
                assert verifier.search("lead").count == 2
                assert verifier.search('"holds lead"', top=5).count == 1
        finally:
            process.terminate()


def check_packages(folder: Path, clone: Path) -> None:
    for part, check in (("", check_whole), ("verifier", check_verifier), ("server", check_server)):
        built = folder / f"dist-{part}"
        run(folder, sys.executable, "-m", "build", "--outdir", built, clone / part)
        url = f"git+{clone.as_uri()}" + (f"#subdirectory={part}" if part else "")
        for source, requirement in (("its wheel", *built.glob("*.whl")), ("a git URL", url)):
            check(folder, install(folder, requirement))
            print(f"The {part or 'whole'} installs from {source}, and runs.", flush=True)


def check_lowest_versions(folder: Path, clone: Path) -> None:
    project = tomllib.loads((clone / "pyproject.toml").read_text())["project"]
    extras = {name: each for name, each in project["optional-dependencies"].items() if name != "dev"}
    declared = [*project["dependencies"], *(each for extra in extras.values() for each in extra)]
    lowest = [re.sub(r">=([\d.]+)[^;]*", r"==\1", requirement) for requirement in declared]
    programs = install(folder, f"{clone}[{','.join(extras)}]", *lowest, *_TEST_TOOLS)
    check_whole(folder, programs)
    in_parallel = ("--numprocesses", "auto", "--dist", "loadfile")
    run(clone, programs / "pytest", "-q", *in_parallel, "-m", "not slow", *_TESTS_FOR_LOWEST)
    print("The lowest declared versions install together, and pass the tests.")


def main() -> None:
    checks = {"packages": check_packages, "lowest": check_lowest_versions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=checks)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, "git", "clone", ROOT, "clone")
        for check in [checks[only]] if only else checks.values():
            check(folder, folder / "clone")


if __name__ == "__main__":
    main()
