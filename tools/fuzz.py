"""Run atheris on each parser. Corpora and findings are kept in build/fuzz; a finding belongs in a test."""

import argparse
import subprocess
import sys
from pathlib import Path

NAMES = ("query", "note", "digest", "answer", "postings", "evidence", "bundle")
_PACKAGES = ["authcrawl_protocol", "authcrawl_server", "authcrawl_store", "authcrawl_verifier"]
_HANG_SECONDS = 30
_WORK = Path("build/fuzz")


def fuzz(name: str, seconds: int) -> None:
    import atheris

    with atheris.instrument_imports(include=_PACKAGES):
        from tests.support.fuzz_targets import TARGETS

    target, load_seeds = TARGETS[name]
    corpus = _WORK / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(load_seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={seconds}", f"-timeout={_HANG_SECONDS}", f"-artifact_prefix={corpus}-"]
    atheris.Setup(
        [sys.argv[0], str(corpus), *flags, "-max_len=65536", "-verbosity=0", "-print_final_stats=1"], target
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
