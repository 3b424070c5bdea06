"""Run atheris on each parser. A finding is written to the current folder, and belongs in a test."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

NAMES = ("query", "note", "digest", "answer", "evidence", "bundle")
_HANG_SECONDS = 60


def fuzz(name: str, seconds: int) -> None:
    import atheris

    with atheris.instrument_imports(include=["authcrawl", "authcrawl_server", "authcrawl_verifier"]):
        from tests.support.fuzz_targets import TARGETS

    target, load_seeds = TARGETS[name]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(load_seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        flags = [f"-max_total_time={seconds}", f"-timeout={_HANG_SECONDS}", "-max_len=65536", "-verbosity=0"]
        atheris.Setup(
            [sys.argv[0], corpus, *flags, "-print_final_stats=1", f"-artifact_prefix={name}-"], target
        )
        atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", choices=NAMES, help="by default, each in turn")
    parser.add_argument("--seconds", type=int, default=600)
    options = parser.parse_args()
    if options.name:
        fuzz(options.name, options.seconds)
        return
    # libFuzzer ends its process, so each parser gets one.
    for name in NAMES:
        print(f"Fuzzing the {name} parser", flush=True)
        subprocess.run([sys.executable, "-m", "tools.fuzz", name, f"--seconds={options.seconds}"], check=True)


if __name__ == "__main__":
    main()
