"""Write what users of this release store, for later releases to open. Run once for each format version.

python -m tools.make_fixtures tests/fixtures/vN

It needs Chromium and Tesseract. The tests that open the files need neither.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

from tests.support.authority import Authority
from tests.support.commands import run, serving
from tests.support.sites import Reply, Site, html
from tests.support.witness import Witness

POLICY = '[[rule]]\nquery = \'"holds lead"\'\nmust = "be empty"\n'
SHELL = '<div id="root"></div><script src="/gauge.js"></script>'
SCRIPT = "root.textContent = 'The gauge at the reservoir shows ' + ['nine', 'teen'].join('') + ' metres.'"
QUESTIONS = {
    "search-compact": ("search", "reservoir -pipes OR minutes"),
    "search-paper": ("search", "reservoir lead", "--scheme", "paper"),
    "search-phrase": ("search", '"safe to drink"', "--snapshot", "1"),
    "search-top": ("search", "reserv* water OR lead NEAR/2 pipes", "--top", "2"),
    "when": ("when", '"safe to drink"'),
    "page-original": ("page", "{site}/report?visitor=7", "--snapshot", "2", "--original", "{scratch}/page"),
    "page-screenshot": ("page", "{site}/gauge", "--snapshot", "2", "--screenshot", "{scratch}/screenshot"),
    "page-wall": ("page", "{site}/report", "--wall", "{scratch}/wall"),
    "history": ("history", "{site}/report"),
    "diff": ("diff", "1", "2"),
    "coverage": ("coverage",),
}


def scan(words: str) -> bytes:
    picture, saved = Image.new("L", (500, 100), "white"), io.BytesIO()
    ImageDraw.Draw(picture).text((20, 25), words, font_size=40)
    picture.save(saved, "PNG")
    return saved.getvalue()


def first_pages() -> dict[str, object]:
    links = ["report?visitor=1", "notes.txt", "minutes", "gauge", "scan.png", "moved", "missing"]
    return {
        "/": html("A fictional archive. Visit 1", "Home", links),
        "/report": html("The reservoir water is safe to drink.", "Report"),
        "/notes.txt": "Míša's notes on the reservoir, 東京",
        "/minutes": html("The board discussed the reservoir and lead pipes.", "Minutes"),
        "/gauge": html(SHELL, "Gauge"),
        "/gauge.js": SCRIPT,
        "/scan.png": scan("Chlorine delivery"),
        "/moved": Reply(status=301, headers={"Location": "/report"}),
    }


def crawl_three_times(target: Path, site: Site) -> None:
    """A first crawl, then an edit and a change of bytes alone, then a wall. A witness sees each."""
    folder = ("--dir", target / "crawler")
    site.pages["/report?visitor=1"] = lambda _: site.pages["/report"]
    reading = ("--render-shells", "--ocr", "--strip-param", "visitor", "--ignore-text", r"Visit \d+")
    run("authcrawl", "crawl", f"{site.url}/", *folder, "--origin", "example.org/archive", *reading)
    run("authcrawl", "export", *folder, "-o", target / "first.bundle")
    with Witness("example.org/witness", (target / "crawler/public.key").read_text()) as witness:
        (target / "witness.key").write_text(f"{witness.key.encode()}\n")
        site.pages["/"] = site.pages["/"].replace("Visit 1", "Visit 2")
        site.pages["/report"] = html("The reservoir water holds lead.", "Report")
        run("authcrawl", "crawl", *folder, "--witness", witness.flag)
        site.pages, site.otherwise = {"/robots.txt": ""}, html("Closed for maintenance.", "Closed")
        run("authcrawl", "crawl", *folder)
    with Authority() as authority:
        run("authcrawl", "stamp", *folder, "--tsa", authority.url)
        shutil.copy(authority.root, target / "stamp-root.pem")
    run("authcrawl", "export", *folder, "--since", 1, "-o", target / "second.bundle")


def ask(target: Path, site: str) -> None:
    (target / "policy.toml").write_text(POLICY)
    trust = ("--key", target / "crawler/public.key", "--state", target / "state")
    with serving(target / "crawler") as server, tempfile.TemporaryDirectory() as scratch:
        for name, question in QUESTIONS.items():
            command, *arguments = (part.format(site=site, scratch=scratch) for part in question)
            saved = target / "evidence" / f"{name}.json"
            run("authcrawl-verify", command, server, *arguments, *trust, "--save", saved)
        run(
            "authcrawl-verify",
            "search",
            server,
            '"holds lead"',
            *trust,
            "--report",
            "report.html",
            cwd=target,
        )
        watching = ("watch", server, "policy.toml", "--evidence", "breaches")
        # The server takes no such POST, so the notice stays in the outbox.
        run("authcrawl-verify", *watching, *trust, "--notify", f"{server}/hook", cwd=target, expect=4)
    shutil.rmtree(target / "breaches")


def main(target: Path) -> None:
    (target / "evidence").mkdir(parents=True)
    crawler = target / "crawler"
    with Site(first_pages()) as site:
        crawl_three_times(target, site)
    ask(target, site.url)
    # A writer that closes last folds the write-ahead log into the store.
    run(
        "authcrawl-server",
        "import",
        target / "second.bundle",
        "--dir",
        crawler,
        "--key",
        crawler / "public.key",
    )
    for leftover in (*target.rglob("*lock"), *crawler.glob("store.sqlite-*")):
        assert leftover.name.endswith("shm") or not leftover.stat().st_size
        leftover.unlink()
    # The first would keep the folder out of git, and each run writes the second anew.
    for unwanted in (".gitignore", "public/check.html"):
        (crawler / unwanted).unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
