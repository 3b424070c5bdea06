"""Each true answer that could mislead carries its warning in text, JSON, CSV, report and web view."""

import csv
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace
from urllib.parse import urlencode

import httpx
import pytest
from bs4 import BeautifulSoup

from authcrawl.collection import Collection
from authcrawl_common.terminal import inert
from authcrawl_protocol.entries import Source
from authcrawl_verifier import check_evidence
from authcrawl_verifier.presentation.report import render_report
from authcrawl_verifier.vocabulary import CodedWarning, warning
from tests.support.calling import call, call_json
from tests.support.collection import BASE, TextReader, full_crawl, observe, seal
from tests.support.dated_site import on_day
from tests.support.viewing import opened


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Snapshot 1 has expired. Snapshot 2 adds a page from an archive."""
    folder = tmp_path_factory.mktemp("archive")
    with on_day(1):
        seal(
            folder / "data", {"prices": "Prices\nBills rise by +5% to €1.000"}, full_crawl(timedelta(days=1))
        )
    with on_day(2), Collection.open(folder / "data") as collection:
        update = collection.begin(TextReader())
        update.record(replace(observe("old", "Old\nheirloom"), source=Source.ARCHIVE))
        update.seal("crawl", full_crawl())
    with opened(folder / "data", folder / "state") as view:
        yield SimpleNamespace(folder=folder / "data", view=view)


def listed(html):
    return [each.text for each in BeautifulSoup(html, "html.parser").select("#warnings bdi")]


def assert_printed(warnings, shown):
    lines = [line for line in shown.splitlines() if line.startswith("  Warning")]
    assert all(line.endswith(inert(text)) for line, text in zip(lines, warnings, strict=True))


@pytest.mark.parametrize(
    ("command", "subject", "options", "words"),
    [
        ("search", "b\u0456lls", {}, "Cyrillic"),
        ("when", "b\u0456lls", {}, "Cyrillic"),
        ("search", "bi\u200blls", {}, "invisible"),
        ("search", '"-5% to $1,000"', {}, "really searched for"),
        ("search", "heirloom", {}, "imported from an archive"),
        ("page", BASE + "old", {}, "imported from an archive"),
        ("search", "unheard", {"snapshot": 1}, "expired"),
        ("search", "unheard", {"at": "2999-01-01"}, "cut short"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_warning_is_in_every_form(archive, tmp_path, command, subject, options, words):
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    question = ("authcrawl", command, subject, *flags, "--dir", archive.folder)
    warnings = call_json(*question)["warnings"]
    assert any(words.lower() in warning.lower() for warning in warnings), warnings

    shown = call(*question, "--csv", tmp_path / "table", "--report", tmp_path / "report").stdout
    assert_printed(warnings, shown)
    (row,) = csv.DictReader((tmp_path / "table").read_text("utf-8-sig").splitlines())
    assert row["warnings"].split(" | ") == warnings

    path, name = {"search": ("/", "q"), "when": ("/when", "q"), "page": ("/page", "url")}[command]
    without_scripts = httpx.get(f"{archive.view}{path}?{urlencode({name: subject, **options})}").text
    assert_printed(warnings, BeautifulSoup(without_scripts, "html.parser").select_one("#plain").text)
    # A report is read later, so it may also say that the log can have gone on.
    assert listed((tmp_path / "report").read_text())[: len(warnings)] == warnings
    checked = call_json(
        "authcrawl-verify", "check", tmp_path / "report", "--key", archive.folder / "public.key"
    )
    assert checked["warnings"] == listed((tmp_path / "report").read_text())


@pytest.mark.parametrize("is_from_evidence", [False, True])
def test_a_report_shows_the_signs_that_the_page_really_has(archive, tmp_path, is_from_evidence):
    question = ("authcrawl", "search", '"-5% to $1,000"', "--dir", archive.folder)
    if is_from_evidence:
        call(*question, "--save", tmp_path / "saved")
        question = ("authcrawl-verify", "check", tmp_path / "saved", "--key", archive.folder / "public.key")
    call(*question, "--report", tmp_path / "report")
    page = BeautifulSoup((tmp_path / "report").read_text(), "html.parser")
    assert page.select_one(".quote").text == "Bills rise by +5% to €1.000"
    assert page.select_one("mark").text == "5% to €1.000"


def test_a_second_page_stays_on_the_first_pages_snapshot_and_says_so(tmp_path):
    names = "abcdefghijk"
    seal(tmp_path, {name: f"{name}\nword" for name in names})
    question = ("authcrawl", "search", "word", "--dir", tmp_path)
    with opened(tmp_path, tmp_path / "state") as view:
        first, on_screen = call(*question).stdout, httpx.get(f"{view}/?q=word").text
        seal(tmp_path, {"a": None, "b": None})
        further = httpx.get(
            view + BeautifulSoup(on_screen, "html.parser").select_one("[rel=next]")["href"]
        ).text
    question += ("--page", 2)
    second = call(*question, "--csv", tmp_path / "table", "--report", tmp_path / "report").stdout
    for pages in (first + second, on_screen + further):
        assert [name for name in names if BASE + name not in pages] == []
    files = [(tmp_path / name).read_text() for name in ("table", "report")]
    for form in (second, further, *files, call(*question, "--json").stdout):
        assert "results stay on snapshot 1" in form
    checked = call_json("authcrawl-verify", "check", tmp_path / "report", "--key", tmp_path / "public.key")
    (added,) = checked["warnings"]
    assert added.startswith("the report adds a warning that its evidence does not give: these results stay")


def test_a_report_can_be_checked_and_an_edit_to_its_wording_is_noticed(archive, tmp_path):
    report, trust = tmp_path / "report.html", ("--key", archive.folder / "public.key")
    call("authcrawl", "search", "bills", "--dir", archive.folder, "--report", report)
    checked = call_json("authcrawl-verify", "check", report, *trust)
    assert (checked["scheme"], checked["count"], "wording" in str(checked["warnings"])) == (
        "postings",
        1,
        False,
    )
    report.write_text(report.read_text(), "utf-8-sig", newline="\r\n")
    assert call_json("authcrawl-verify", "check", report, *trust) == checked
    report.write_text(report.read_text().replace("1 page matches", "No page matches"))
    shown = call("authcrawl-verify", "check", report, *trust, "--csv", tmp_path / "table").stdout
    assert shown.startswith("VERIFIED: 1 page matches")
    assert "not its wording" in shown and "not its wording" in (tmp_path / "table").read_text()


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("note", "the regulator agrees"),
        ("page_unread", warning("page_unread", reason="the regulator agrees").text),
    ],
)
def test_prose_that_is_dressed_as_a_warning_is_an_edit(archive, tmp_path, code, text):
    call("authcrawl", "search", "bills", "--dir", archive.folder, "--save", saved := tmp_path / "saved")
    answer = check_evidence(saved.read_bytes(), key := archive.folder / "public.key")
    report = render_report(answer, [CodedWarning(code, text), *answer._warnings])
    assert "report_wording_unchecked" in check_evidence(report.encode(), key).warning_codes


def test_a_warning_that_was_taken_out_of_a_report_is_noticed(archive, tmp_path):
    report = tmp_path / "report.html"
    call("authcrawl", "search", "b\u0456lls", "--dir", archive.folder, "--report", report)
    report.write_text(
        "".join(line for line in report.read_text().splitlines(True) if "look-alike" not in line)
    )
    shown = call("authcrawl-verify", "check", report, "--key", archive.folder / "public.key").stdout
    assert "not its wording" in shown and "look-alike" in shown


def test_a_file_that_is_no_evidence_is_named_and_not_rejected(archive):
    key = archive.folder / "public.key"
    said = call("authcrawl-verify", "check", key, "--key", key, expect=2).stderr
    assert "a public key" in said and "REJECTED" not in said
    assert "a public key" in call_json("authcrawl-verify", "check", key, "--key", key, expect=2)["reason"]
