"""Install each earlier release from git into an environment of its own, and run tests/compat against them."""

import subprocess
import sys
from pathlib import Path

from tests.compat.releases import COMMITS, environment_of

ROOT = Path(__file__).parent.parent.resolve()


def install(number: int, commit: str) -> None:
    environment = environment_of(number)
    programs, pins = environment / "bin", environment / "constraints.txt"
    if not (programs / "authcrawl").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", environment], check=True)
        pins.write_bytes(subprocess.check_output(["git", "show", f"{commit}:constraints.txt"], cwd=ROOT))
        pip = [programs / "pip", "install", "--quiet", "--disable-pip-version-check", "--constraint", pins]
        subprocess.run([*pip, f"git+{ROOT.as_uri()}@{commit}"], check=True)


def main() -> None:
    for number, commit in COMMITS.items():
        install(number, commit)
    command = [sys.executable, "-m", "pytest", "tests/compat", "-m", "compat", *sys.argv[1:]]
    sys.exit(subprocess.call(command, cwd=ROOT))


if __name__ == "__main__":
    main()
