"""A large `diff`, and a `when` over very many snapshots, in the browser: the wait, and the longest freeze."""

import argparse
import random
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from authcrawl.rendering.installation import system_browser
from tests.app.page import PAGE
from tests.support.collection import seal
from tests.support.viewing import opened

QUERY = '"the harbour is closed"'

_WORDS = [f"word{n}" for n in range(300)]
# Notes the longest time for which the page could not react, and each text or bar of progress that it showed.
_WATCH = """() => {
    const seen = window.seen = {freeze: 0, notes: new Set()};
    let last = performance.now();
    setInterval(() => {
        seen.freeze = Math.max(seen.freeze, -last + (last = performance.now()));
        const note = document.querySelector("#progress");
        if (note) seen.notes.add(note.textContent + note.querySelector("progress").value);
    }, 10);
}"""


def _prose(page: int) -> str:
    chance = random.Random(page)
    return "\n".join([f"Page {page}", *(" ".join(chance.choices(_WORDS, k=12)) for _ in range(4))])


def build_diff(directory: Path, pages: int = 10_000) -> None:
    """Two snapshots, between which every page changes."""
    for fee in (12, 15):
        seal(
            directory,
            {f"{n}": f"{_prose(n)}\nThe fee for item {n} is {fee + n} pounds." for n in range(pages)},
        )


def build_when(directory: Path, snapshots: int = 1_000, pages: int = 20) -> None:
    """One page changes in each snapshot, and gains or loses the phrase."""
    seal(directory, {f"{n}": _prose(n) for n in range(pages)})
    for day in range(2, snapshots + 1):
        state = "closed" if day // pages % 2 else "open"
        seal(directory, {f"{day % pages}": f"{_prose(day % pages)}\nOn day {day} the harbour is {state}."})


def timed(page: Page, label: str, act: Callable[[], object]) -> None:
    page.evaluate("seen.freeze = 0; seen.notes.clear()")
    start = time.perf_counter()
    act()
    page.wait_for_selector("#result", timeout=600_000)
    seconds = time.perf_counter() - start
    page.wait_for_timeout(50)
    freeze, notes = page.evaluate("[seen.freeze, seen.notes.size]")
    print(f"{label}: {seconds:.1f} s, {notes} notes of progress, longest freeze {freeze / 1000:.2f} s")


def measure(page: Page, directory: Path, kind: str) -> None:
    with opened(directory, directory / "state") as view:
        page.goto(f"{view}/page")
        page.evaluate(_WATCH)
        if kind == "diff":
            timed(page, "diff, as a list", lambda: page.click(".top [href^='/diff']"))
            timed(page, "diff, with all texts", lambda: page.click("[href*='texts=all']"))
            timed(page, "diff, its next page", lambda: page.click("[rel=next]"))
        else:
            page.click(".top [href^='/when']")
            page.fill("#q", QUERY)
            timed(page, "when", lambda: page.press("#q", "Enter"))
        with page.expect_download(timeout=600_000) as download:
            page.click("[href^='/download/evidence']")
        download.value.save_as(evidence := directory.with_suffix(".json"))
    page.goto(PAGE.as_uri())
    page.evaluate(_WATCH)
    page.fill("#key", (directory / "public.key").read_text())
    label = f"{kind}, its {evidence.stat().st_size / 1e6:.0f} MB of evidence in the checker"
    timed(page, label, lambda: page.set_input_files("#file", evidence))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="What is built here is kept, and used again.")
    folder = parser.parse_args().folder
    for kind, build in (("diff", build_diff), ("when", build_when)):
        if not (folder / kind).exists():
            build(folder / kind)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=system_browser())
        for kind in ("diff", "when"):
            measure(browser.new_page(), folder / kind, kind)


if __name__ == "__main__":
    main()
