"""Install the committed tree as users would, into new environments, and run what was installed."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent.resolve()
FIXTURES = ROOT / "tests" / "fixtures" / "v1"
_NOT_FOR_AUDITORS = ("scrapy", "sqlalchemy", "flint", "authcrawl")


def run(folder: Path, *command: object) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def install(folder: Path, requirement: object) -> Path:
    """With no constraints file, as a user who has only the wheel or the URL."""
    environment = Path(tempfile.mkdtemp(dir=folder))
    run(folder, sys.executable, "-m", "venv", environment)
    run(folder, environment / "bin/pip", "install", requirement)
    return environment / "bin"


def check_full(folder: Path, programs: Path) -> None:
    assert "censored one was rejected" in run(folder, programs / "authcrawl", "demo")


def check_verifier(folder: Path, programs: Path) -> None:
    found = f"import importlib.util as u; print([m for m in {_NOT_FOR_AUDITORS} if u.find_spec(m)])"
    assert run(folder, programs / "python", "-c", found).strip() == "[]"
    trust = ("--key", FIXTURES / "crawler/public.key", "--tsa-root", FIXTURES / "stamp-root.pem")
    for scheme in ("compact", "paper"):
        for backend in ("arkworks", "py_ecc"):
            evidence = FIXTURES / "evidence" / f"search-{scheme}.json"
            options = ("--backend", backend, "--report", "report.html")
            assert "VERIFIED" in run(
                folder, programs / "authcrawl-verify", "check", evidence, *trust, *options
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(folder, "git", "clone", ROOT, "clone")
        for part, check in (("", check_full), ("verifier", check_verifier)):
            built = folder / f"dist-{part}"
            run(folder, sys.executable, "-m", "build", "--outdir", built, folder / "clone" / part)
            url = f"git+{(folder / 'clone').as_uri()}" + (f"#subdirectory={part}" if part else "")
            for source, requirement in (("its wheel", *built.glob("*.whl")), ("a git URL", url)):
                check(folder, install(folder, requirement))
                print(f"The {part or 'whole'} installs from {source}, and runs.", flush=True)


if __name__ == "__main__":
    main()
