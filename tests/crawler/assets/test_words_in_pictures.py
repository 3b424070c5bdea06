"""Under --ocr, the words of a page's pictures are the page's."""

import shutil
from base64 import b64encode

import pytest

from tests.crawler.filters.test_ocr import saved_as, scan
from tests.support.collection import faults, page_text, png
from tests.support.crawling import crawl, entries, paths_with, tagged
from tests.support.services import require
from tests.support.sites import Reply, html

PROSE = "<p>" + "The board publishes its notices on this page, as the law requires of it. " * 12


@pytest.fixture(autouse=True)
def tesseract():
    require(shutil.which("tesseract"), "Tesseract")


def notice(words):
    return saved_as(scan(words), "png")


def test_a_changed_deadline_in_a_scan_changes_a_page_that_the_site_calls_unchanged(
    tmp_path, site, monkeypatch
):
    held = b64encode(notice("Held within the page")).decode()
    pictures = f"<img src=notice.png><img src=icon.png><img src='data:image/png;base64,{held}'>"
    site.pages = {
        "/": tagged(html(f"{PROSE}{pictures}<aside><img src=advert.png></aside>"), '"1"'),
        "/notice.png": notice("Objections close on Tuesday"),
        "/advert.png": notice("Buy more sausages"),
        "/icon.png": png("red", (16, 16)),
    }
    crawl(tmp_path, site.url + "/", exclude_css=["aside"])
    assert paths_with(tmp_path, site, "Tuesday") == set()
    crawl(tmp_path, ocr=True)
    text = page_text(tmp_path, site.url + "/")
    assert text.endswith("▧ Objections close on Tuesday\n▧ Held within the page") and "sausages" not in text

    site.pages["/notice.png"] = notice("Objections close on Monday")
    assert crawl(tmp_path).changes.changed == [site.url + "/"]
    assert (paths_with(tmp_path, site, "Monday"), paths_with(tmp_path, site, "Tuesday")) == ({"/"}, set())
    assert entries(tmp_path, site)["/"].outcome == "indexed"

    # A picture that fails keeps its words, also on a page that is read anew. One that never came is a flaw.
    site.pages |= {"/": html(f"{PROSE}{pictures}<img src=new.png>")}
    site.pages["/notice.png"] = site.pages["/new.png"] = Reply("", 403)
    assert crawl(tmp_path).changes.changed == []
    assert "a picture could not be fetched" in entries(tmp_path, site)["/"].flaw

    with monkeypatch.context() as without_tesseract:
        without_tesseract.setenv("PATH", "")
        assert faults(tmp_path) == ""
    # The words go by the crawler's doing, so the filter is another.
    assert crawl(tmp_path, assets=False).has_new_reader
    assert (paths_with(tmp_path, site, "Monday"), faults(tmp_path)) == (set(), "")
