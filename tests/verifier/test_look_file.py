"""`--look` on the commands. tests/app/test_looks.py has what a browser makes of the file."""

import json
from base64 import b64encode

import pytest

from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched
from tests.support.collection import BASE, TextReader, asset, full_crawl, png, seal, served
from tests.support.commands import run

RED = png("red")
PAGE = b"<title>Report</title><img src=chart.png><img src=failed.png><script>go()</script><p>Figures"
RTF = rb"{\rtf1 Minutes of the meeting}"


def document(name, body, content_type):
    given = Document(BASE + name, body, content_type)
    return Fetched(given, TextReader().read(given))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    pages = {
        "report": served("report", PAGE + b"".join(b"<img src=%d.png>" % n for n in range(11))),
        "notes": document("notes", "Grüße <b>".encode(), "text/plain"),
        "minutes": document("minutes", RTF, "application/rtf"),
    }
    listed = {"report": [asset("chart.png", RED), asset("failed.png", None)]}
    seal(folder := tmp_path_factory.mktemp("archive"), pages, full_crawl(), assets=listed)
    return folder


def test_a_page_and_its_evidence_give_one_look_and_say_what_it_lacks(folder, tmp_path):
    first, second, evidence = (tmp_path / name for name in ("first.html", "second.html", "evidence.json"))

    asked = run("authcrawl", "page", BASE + "report", "--dir", folder, "--look", first, "--save", evidence)
    checked = run(
        "authcrawl-verify", "check", evidence, "--key", folder / "public.key", "--look", second, "--json"
    )

    html = first.read_text()
    assert html == second.read_text()
    assert b64encode(RED).decode() in html and "go()" not in html and "proves nothing" in html
    assert json.loads(checked.stdout)["verified"]
    for said in (asked.stdout, checked.stderr):
        assert "by itself it proves nothing" in said and "and 2 more" in said
        assert f"{BASE}failed.png: the crawler could not get it: HTTP 503" in said
        assert f"{BASE}0.png: the page names it, but the snapshot does not hold it" in said


def test_plain_text_is_drawn_and_a_document_names_original(folder, tmp_path):
    file = tmp_path / "look.html"

    refused = run("authcrawl", "page", BASE + "minutes", "--dir", folder, "--look", file, expect=2)
    assert (refused.stdout, file.exists()) == ("", False)
    assert "--original" in refused.stderr

    run("authcrawl", "page", BASE + "notes", "--dir", folder, "--look", file)
    assert "Grüße &lt;b&gt;</pre>" in file.read_text("utf-8")


def test_evidence_without_a_look_gives_none(folder, tmp_path):
    evidence, file = tmp_path / "evidence.json", tmp_path / "look.html"
    run(
        "authcrawl",
        "page",
        BASE + "report",
        "--dir",
        folder,
        "--original",
        tmp_path / "o",
        "--save",
        evidence,
    )

    refused = run(
        "authcrawl-verify", "check", evidence, "--key", folder / "public.key", "--look", file, expect=2
    )

    assert not file.exists()
    assert "holds no look" in refused.stderr
