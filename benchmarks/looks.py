"""How closely looks match the live pages of three real sites, once those are switched off.

Needs Chromium, `npm ci` in app/, and what benchmarks.applications needs for WordPress, with php-gd.
"""

import argparse
import random
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy
from PIL import Image
from playwright.sync_api import Browser, Route, sync_playwright

from authcrawl.rendering.installation import system_browser
from authcrawl_verifier import Verifier
from benchmarks.applications import servers
from benchmarks.applications.sites import WordPress
from benchmarks.measure import Row, print_table
from benchmarks.static_site import serve_folder
from tests.support.collection import sealed_pages
from tests.support.commands import run, serving
from tests.support.looks import typescript_drawer

PAGES_OF_A_SITE = 20
WINDOW = {"width": 1280, "height": 800}
LANGUAGES = ("Python", "TypeScript")
_ONLY_LOOPBACK = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
# Or a screenshot may be taken before the pictures far down a page are decoded.
_EVERY_PICTURE = "--disable-checker-imaging"
_MKDOCS = """site_name: authcrawl
docs_dir: {docs}
theme:
  name: material
  font: false
  logo: images/web-view.png
  features: [navigation.tabs, navigation.footer]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, {{toc: {{permalink: true}}}}]
"""
Image.MAX_IMAGE_PIXELS = None  # a manual's page may be very long


class Result(NamedTuple):
    same: float  # percent of the pixels
    requests: int
    missing: int
    megabytes: float
    language: str
    url: str
    file: Path


@contextmanager
def mkdocs_site(folder: Path, mkdocs: str) -> Iterator[str]:
    (config := folder / "mkdocs.yml").write_text(_MKDOCS.format(docs=Path(__file__).parents[1] / "docs"))
    subprocess.run([mkdocs, "build", "-f", config], check=True, capture_output=True)
    (folder / "site/sitemap.xml").unlink()
    with serve_folder(folder / "site") as url:
        yield url


@contextmanager
def wordpress_site(folder: Path) -> Iterator[str]:
    with servers.mariadb(folder) as database:
        site = WordPress(folder, database, "/%year%/%monthnum%/%postname%/")
        with servers.php_behind_nginx(folder, site.root) as port:
            site.install(url := f"http://127.0.0.1:{port}")
            site.illustrate([photograph(folder / f"photo{n}.jpg", n) for n in range(8)])
            yield f"{url}/"


def photograph(file: Path, seed: int) -> Path:
    """It has detail all over, so that another size of it has other pixels."""
    blots = Image.frombytes("RGB", (60, 40), random.Random(seed).randbytes(60 * 40 * 3))
    blots.resize((2100, 1400), Image.Resampling.BICUBIC).save(file)
    return file


def photographed(browser: Browser, url: str, file: Path, may_ask: str) -> int:
    """Saves the whole page with scripts off. Gives the number of requests that it was refused."""
    refused = []

    def decide(route: Route) -> None:
        if route.request.url.startswith(may_ask):
            route.continue_()
        else:
            refused.append(route.request.url)
            route.abort()

    # Each page has a cache of its own, since a browser prefers the size of a picture that it already has.
    with browser.new_context(viewport=WINDOW, java_script_enabled=False) as context:
        context.route("**", decide)
        page = context.new_page()
        page.goto(url, timeout=120_000)
        page.screenshot(path=file, full_page=True, animations="disabled", timeout=300_000)
    return len(refused)


def same_pixels(*files: Path) -> float:
    """Exactly the same. Where one picture is larger, all the rest of it differs."""
    first, second = (numpy.asarray(Image.open(file).convert("RGB")) for file in files)
    (height, width, _), (most_height, most_width, _) = (
        pick(first.shape, second.shape) for pick in (numpy.minimum, numpy.maximum)
    )
    same = (first[:height, :width] == second[:height, :width]).all(axis=2).sum()
    return float(100 * same / (most_height * most_width))


def measure(browser: Browser, site: AbstractContextManager[str], folder: Path, seed: int) -> Iterator[Result]:
    archive = folder / "archive"
    with site as start:
        print(run("authcrawl", "crawl", start, "--dir", archive, timeout=1_800).stdout, flush=True)
        entries = sealed_pages(archive).values()
        pages = sorted(each.url for each in entries if each.element and "text/html" in each.content_type)
        chosen = random.Random(seed).sample(pages, PAGES_OF_A_SITE)
        for number, url in enumerate(chosen):
            photographed(browser, url, folder / f"{number}-live.png", start)

    with (
        serving(archive) as server,
        Verifier(server, archive / "public.key", state=folder) as verifier,
        browser.new_page(offline=True) as page,
    ):
        draw = typescript_drawer(page)
        for number, url in enumerate(chosen):
            files = [folder / f"{number}-{language}.html" for language in LANGUAGES]
            said = run("authcrawl", "page", url, "--dir", archive, "--look", files[0], "--full").stdout
            html, missing = draw(verifier.page(url, look=True).look)
            files[1].write_text(html, "utf-8")
            counts = (len(said.partition("Missing from the look:\n")[2].splitlines()), len(missing))
            for language, file, count in zip(LANGUAGES, files, counts, strict=True):
                requests = photographed(browser, file.as_uri(), file.with_suffix(".png"), file.as_uri())
                same = same_pixels(folder / f"{number}-live.png", file.with_suffix(".png"))
                yield Result(same, requests, count, file.stat().st_size / 1e6, language, url, file)


def rows(results: list[Result]) -> list[Row]:
    close = sum(each.same >= 99 for each in results)
    return [
        Row("pages", len(results)),
        Row("with at least 99% of pixels the same", 100 * close / len(results), "%", at_least=95),
        Row("with every pixel the same", sum(each.same == 100 for each in results)),
        Row("pixels that differ on the worst page", 100 - min(results).same, "%"),
        Row("requests", sum(each.requests for each in results), at_most=0),
        Row("pages with something listed as missing", sum(each.missing > 0 for each in results)),
        Row("median size", median(each.megabytes for each in results), "MB"),
        Row("largest size", max(each.megabytes for each in results), "MB"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manual", type=Path, help="python3.11/html, of Debian's python3.11-doc")
    parser.add_argument("--mkdocs", default=shutil.which("mkdocs"), help="that of mkdocs-material")
    parser.add_argument("--only", choices=("mkdocs", "wordpress", "python"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the looks and screenshots here")
    options = parser.parse_args()
    results: list[Result] = []
    flags = [*_ONLY_LOOPBACK, _EVERY_PICTURE]
    with (
        tempfile.TemporaryDirectory() as scratch,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=system_browser(), args=flags) as browser,
    ):
        top = (options.keep or Path(scratch)).resolve()
        sites = {
            "mkdocs": mkdocs_site(top / "mkdocs", options.mkdocs),
            "wordpress": wordpress_site(top / "wordpress"),
            "python": serve_folder(options.manual),
        }
        for name in [options.only] if options.only else sites:
            (top / name).mkdir(parents=True)
            found = list(measure(browser, sites[name], top / name, options.seed))
            results += found
            for language in LANGUAGES:
                print(f"\n### {name}, {language}\n")
                print_table(rows([each for each in found if each.language == language]))
    for language in LANGUAGES:
        print(f"\n### All, {language}\n")
        print_table(rows([each for each in results if each.language == language]))
    print(
        "\nThe worst:",
        *(f"{each.same:.3f}% {each.url} {each.file}" for each in sorted(results)[:12]),
        sep="\n",
    )


if __name__ == "__main__":
    main()
