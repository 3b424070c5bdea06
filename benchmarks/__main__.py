"""Every benchmark that needs no input, in a quick or a full form, and those on real sites if given."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

QUICK_PAGES = 10_000
QUICK_QUERIES = 40

# Where Debian's packages put their manuals, under usr/share/doc.
POSTGRESQL = "postgresql-doc-15/html"
PYTHON = "python3.11/html"
OPENJDK = "openjdk-17-jre-headless/api"
RUST = "rust-doc/html"


def benchmark(name: str, *arguments: object) -> None:
    """Each in a process of its own, so that none inherits another's memory or caches."""
    command = ["-m", f"benchmarks.{name}", *map(str, arguments)]
    print(f"\n## python {' '.join(command)}\n", flush=True)
    subprocess.run([sys.executable, *command], check=True)


def on_real_sites(sites: Path, scratch: Path, out: Path) -> None:
    manuals = [sites / name for name in (POSTGRESQL, PYTHON, OPENJDK)]
    benchmark("crawl", *manuals[:2], "--repeats", 3, "--wget")
    benchmark("crawl", manuals[2], "--no-plain", "--wget")
    benchmark("extraction", *manuals, "--cache", scratch / "readings")
    benchmark("load", manuals[0])
    benchmark("load", manuals[0], "--top", 10)
    benchmark("postings_upkeep", manuals[0])
    benchmark("large_site", manuals[2], scratch / "openjdk")
    benchmark("search_speed", scratch / "openjdk", "phrases")
    benchmark("real_queries", scratch / "openjdk", "--openjdk")
    benchmark("when", manuals[0])
    benchmark("captures", manuals[0])
    benchmark("assets", *manuals[:2])
    benchmark("erasure", manuals[2])
    benchmark("manuals", manuals[2], "--kill")
    benchmark("rendering", *manuals[:2])
    benchmark("distributed", manuals[2])
    benchmark("large_site", sites / RUST, scratch / "rust")
    benchmark("queries", scratch / "rust", "--plot", out / "queries-rust.png")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--sites", type=Path, metavar="DIR", help="usr/share/doc of the unpacked manuals")
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"), metavar="DIR", help="for plots")
    options = parser.parse_args()
    full, out = options.full, options.out
    benchmark("proofs", "--out", out, *(["--full"] if full else []))
    benchmark("verifying")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        benchmark("scale", "--keep", scratch, *([] if full else ["--pages", QUICK_PAGES]))
        count = [] if full else ["--queries", QUICK_QUERIES]
        benchmark("queries", scratch / "whole/crawler", "--plot", out / "queries-synthetic.png", *count)
        benchmark("search_speed", scratch / "whole/crawler", "pairs", *count)
        if full:
            for each in ("proof_profile", "page_size", "tampering", "kills", "bit_flips"):
                benchmark(each)
        if options.sites:
            on_real_sites(options.sites, scratch, out)


if __name__ == "__main__":
    main()
