"""How long the browser takes to check a very large `diff`, and a `when` over very many snapshots."""

import argparse
import random
from pathlib import Path

from authcrawl.rendering.installation import system_browser
from authcrawl_verifier import Verifier
from tests.app.page import PAGE
from tests.support.collection import seal
from tests.support.commands import serving

QUERY = '"the harbour is closed"'

_WORDS = [f"word{n}" for n in range(300)]
_CHECK = """async key => {
    const bytes = new Uint8Array(await document.querySelector("input[type=file]").files[0].arrayBuffer());
    const start = performance.now();
    await authcrawl.check(bytes, {key});
    return (performance.now() - start) / 1000;
}"""


def _prose(page: int) -> str:
    chance = random.Random(page)
    return "\n".join([f"Page {page}", *(" ".join(chance.choices(_WORDS, k=12)) for _ in range(4))])


def build_diff(directory: Path, pages: int = 10_000) -> None:
    """Two snapshots, between which every page changes."""
    for fee in (12, 15):
        seal(directory, {f"{n}": f"{_prose(n)}\nThe fee is {fee + n} pounds." for n in range(pages)})


def build_when(directory: Path, snapshots: int = 1_000, pages: int = 20) -> None:
    """One page changes in each snapshot, and gains or loses the phrase."""
    seal(directory, {f"{n}": _prose(n) for n in range(pages)})
    for day in range(2, snapshots + 1):
        state = "closed" if day // pages % 2 else "open"
        seal(directory, {f"{day % pages}": f"{_prose(day % pages)}\nOn day {day} the harbour is {state}."})


def save_evidence(directory: Path, kind: str) -> Path:
    with (
        serving(directory, "--workers", 1) as url,
        Verifier(url, directory / "public.key", state=directory / "state") as verifier,
    ):
        answer = verifier.diff(1, 2, texts=True) if kind == "diff" else verifier.when(QUERY)
        (file := directory.with_suffix(".json")).write_bytes(answer.evidence())
    return file


def seconds_to_check(evidence: Path, key: str) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=system_browser()).new_page(offline=True)
        page.goto(PAGE.as_uri())
        page.set_content("<input type=file>")
        page.set_input_files("input[type=file]", evidence)
        return float(page.evaluate(_CHECK, key))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="What is built here is kept, and used again.")
    folder = parser.parse_args().folder
    for kind, build in (("diff", build_diff), ("when", build_when)):
        directory, evidence = folder / kind, folder / f"{kind}.json"
        if not directory.exists():
            build(directory)
        if not evidence.exists():
            save_evidence(directory, kind)
        seconds = seconds_to_check(evidence, (directory / "public.key").read_text())
        print(f"{kind}: {evidence.stat().st_size:,} bytes in {seconds:.1f} s")


if __name__ == "__main__":
    main()
