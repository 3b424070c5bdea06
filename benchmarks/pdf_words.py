"""How many of the words on which Poppler and pypdf agree the filter finds, in real PDFs and printed ones."""

import argparse
import gzip
import hashlib
import io
import logging
import signal
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pypdf

from authcrawl.filters import media
from authcrawl.filters.types import Page
from authcrawl_protocol.text.analyzer import tokenize
from benchmarks.measure import Row, print_table
from tests.crawler.filters.documents import read
from tests.support.printing import TEXTS, as_page, convert_with_libreoffice, print_with_chromium

# Made by TeX in its many forms, FOP, Ghostscript, ReportLab, Prawn and Sphinx, in some forty languages.
PACKAGES = """auto-multiple-choice-doc-pdf camlidl-doc dblatex-doc debian-history debian-refcard
docbook-xsl-doc-pdf freefem-doc gri-pdf-doc nettle-dev python-reportlab-doc r-cran-survival r-doc-pdf
ruby-prawn-doc siscone-doc-pdf texlive-lang-arabic texlive-lang-cyrillic ubuntu-packaging-guide-pdf-de
ubuntu-packaging-guide-pdf-ru why3-doc-pdf zlib1g-dev"""
LEAST_FOUND_PERCENT = 99.9
MOST_LOST_SHARE = 0.01
# pypdf takes many minutes on the few longer ones.
_MOST_PAGES = 500
_MOST_SECONDS_OF_PYPDF = 10


class _OutOfTime(BaseException):
    """pypdf would swallow an `Exception`."""


@dataclass(frozen=True)
class Result:
    name: str
    words: int
    lost: list[str]
    flaw: str

    @property
    def loses_silently(self) -> bool:
        return len(self.lost) > MOST_LOST_SHARE * self.words and not self.flaw


def real_files(folder: Path) -> Iterator[tuple[str, bytes]]:
    unpacked = folder / "unpacked"
    if not unpacked.exists():
        subprocess.run(["apt-get", "download", *PACKAGES.split()], cwd=folder, check=True)
        for package in folder.glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, unpacked], check=True)
    seen = set()
    for path in sorted([*unpacked.rglob("*.pdf"), *unpacked.rglob("*.pdf.gz")]):
        # The reference cards come on two sizes of paper.
        if path.is_file() and "letter" not in path.name:
            body = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            if body not in seen and len(pypdf.PdfReader(io.BytesIO(body)).pages) <= _MOST_PAGES:
                seen.add(body)
                yield path.name, body


def printed_files(folder: Path) -> Iterator[tuple[Path, str]]:
    """Each text by itself, from both programs."""
    sources = {folder / f"{name.replace(' ', '-')}.html": text for name, text in TEXTS.items()}
    for source, text in sources.items():
        source.write_text(as_page([" ".join([text] * 5)]), "utf-8")
        yield print_with_chromium(source, folder), text
    yield from zip(convert_with_libreoffice(list(sources), "pdf", folder), sources.values(), strict=True)


def _text_by_pypdf(body: bytes) -> str:
    """Of the pages that it reads before it fails or runs out of time, as it does on some Arabic files."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    texts = []
    signal.signal(signal.SIGPROF, stop)
    with suppress(_OutOfTime, OverflowError, pypdf.errors.PyPdfError):
        signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS_OF_PYPDF)
        for page in pypdf.PdfReader(io.BytesIO(body)).pages:
            texts.append(page.extract_text())
    signal.setitimer(signal.ITIMER_PROF, 0)
    return "\n".join(texts)


def agreed_words(body: bytes, folder: Path) -> set[str]:
    kept = folder / f"{hashlib.sha256(body).hexdigest()}.words"
    if not kept.exists():
        poppler = subprocess.run(["pdftotext", "-", "-"], input=body, capture_output=True, check=True).stdout
        agreed = set(tokenize(poppler.decode(errors="replace"))) & set(tokenize(_text_by_pypdf(body)))
        kept.write_text("\n".join(agreed), "utf-8")
    return set(kept.read_text("utf-8").split("\n")) - {""}


def compare(name: str, body: bytes, words: set[str]) -> Result:
    page = read(body, media.PDF)
    found = tokenize(page.text) if isinstance(page, Page) else []
    flaw = page.flaw if isinstance(page, Page) else page.reason
    result = Result(name, len(words), sorted(words.difference(found)), flaw)
    if result.lost or flaw:
        print(f"{name} loses {len(result.lost)} of {len(words)}:", *result.lost[:10], f"[{flaw}]", flush=True)
    return result


def rows_of(label: str, results: list[Result]) -> list[Row]:
    words, lost = sum(result.words for result in results), sum(len(result.lost) for result in results)
    silent = [result for result in results if result.loses_silently]
    return [
        Row(f"{label}: files", len(results)),
        Row(f"{label}: words, each once for a file", words),
        Row(f"{label}: words lost", lost, at_most=int(words * (1 - LEAST_FOUND_PERCENT / 100))),
        Row(f"{label}: files flagged", sum(bool(result.flaw) for result in results)),
        Row(f"{label}: files that lose over 1% and are not flagged", len(silent), at_most=0),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the packages and the other readers' words")
    folder = parser.parse_args().folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    real = [compare(name, body, agreed_words(body, folder)) for name, body in real_files(folder)]
    printed, sources = [], []
    for file, text in printed_files(folder):
        body = file.read_bytes()
        printed.append(compare(file.name, body, agreed_words(body, folder)))
        sources.append(compare(file.name, body, set(tokenize(text))))
    print_table(
        rows_of("Debian", real) + rows_of("printed", printed) + rows_of("printed, by the source", sources)
    )


if __name__ == "__main__":
    main()
