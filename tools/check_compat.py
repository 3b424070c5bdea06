"""Install release 1 from git into an environment of its own, and run tests/compat against it."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent.resolve()
RELEASE_1 = "7a9c722d3a180c09a30fd81904d6646951c47c12"
ENVIRONMENT = ROOT / "build" / "release-1"


def install_release_1() -> Path:
    """Returns the folder of its commands."""
    programs, pins = ENVIRONMENT / "bin", ENVIRONMENT / "constraints.txt"
    if not (programs / "authcrawl").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], check=True)
        pins.write_bytes(subprocess.check_output(["git", "show", f"{RELEASE_1}:constraints.txt"], cwd=ROOT))
        pip = [programs / "pip", "install", "--quiet", "--disable-pip-version-check", "--constraint", pins]
        subprocess.run([*pip, f"git+{ROOT.as_uri()}@{RELEASE_1}"], check=True)
    return programs


def main() -> None:
    environment = {**os.environ, "AUTHCRAWL_RELEASE_1": str(install_release_1())}
    command = [sys.executable, "-m", "pytest", "tests/compat", "-m", "compat", *sys.argv[1:]]
    sys.exit(subprocess.call(command, cwd=ROOT, env=environment))


if __name__ == "__main__":
    main()
