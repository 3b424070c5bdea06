"""Changed pictures and assets in each form of output."""

import csv
import json
from base64 import b64decode
from dataclasses import replace

import pytest
from bs4 import BeautifulSoup
from starlette.testclient import TestClient

from authcrawl_protocol.assets import Kind
from authcrawl_protocol.records import hash_body
from authcrawl_verifier import AssetChange, PageAssets, check_evidence
from authcrawl_verifier.presentation.as_csv import answer_csv
from authcrawl_verifier.presentation.as_json import answer_json
from authcrawl_verifier.presentation.as_text import answer_lines
from authcrawl_verifier.presentation.report import render_report
from authcrawl_verifier.presentation.screen import unstyled
from authcrawl_verifier.presentation.statement import statement_of
from authcrawl_verifier.web_view.app import create_app
from tests.support.collection import BASE, asset
from tests.support.pictured_site import BLACK, BLUE, GREY, RED
from tests.support.proxy import on
from tests.support.sites import Reply


def change(name, old, new, kind=Kind.PICTURE):
    return AssetChange(asset(name, old, kind)[0], asset(name, new, kind)[0], counts=kind is Kind.PICTURE)


def rows(answer):
    return list(csv.DictReader(answer_csv(answer).decode("utf-8-sig").splitlines()))


def printed(answer):
    return "\n".join(map(unstyled, answer_lines(answer, full=False)))


def test_a_unique_picture_comes_first_and_shared_changes_come_once(pictured_site):
    answer = pictured_site.verifier.diff(2, 4)
    assert [(item.kind, len(item.urls), item.lines[0].text) for item in statement_of(answer).items] == [
        ("pictures", 1, f"picture changed: {BASE}chart.png"),
        ("shared_pictures", 3, f"picture changed: {BASE}logo.png"),
        ("assets", 3, f"style sheet changed: {BASE}site.css"),
        ("bytes", 1, "other bytes, with the same text (text/html)"),
    ]
    assert "--report FILE" in printed(answer)
    told = answer_json(answer)
    chart = told["pictures"][-1]["assets"][-1]
    assert [chart[key] for key in ("url", "before", "after")] == [
        BASE + "chart.png",
        *(hash_body(each).hex() for each in (RED, BLUE)),
    ]
    assert [[group["count"] for group in told[key]] for key in ("picture_groups", "other_assets")] == [
        [1, 3],
        [3],
    ]
    assert [row["change"] for row in rows(answer)] == [*["pictures"] * 3, *["assets"] * 3, "bytes"]
    assert rows(answer)[0]["remarks"].count("picture changed") == 2


def test_a_style_sheet_on_1000_pages_is_one_group_whatever_else_changed_on_them(pictured_site):
    style = change("site.css", b"old", b"new", Kind.STYLE)
    pages = tuple(
        PageAssets(
            f"{BASE}{n}", (style, *[change(f"{n}.js", b"%d" % n, b"new", Kind.SCRIPT)] * (n % 400 == 0))
        )
        for n in range(1_000)
    )
    answer = replace(pictured_site.verifier.diff(6, 7), other_assets=pages)
    assert [group["count"] for group in answer_json(answer)["other_assets"]] == [1, 1, 1, 1_000]
    assert printed(answer).count("site.css") == render_report(answer).count("site.css") == 1


def test_a_page_with_changed_pictures_is_not_shown_again_for_its_bytes(pictured_site):
    answer = pictured_site.verifier.diff(2, 3)
    answer = replace(answer, pictures=(PageAssets(BASE + "notice", answer.pictures[0].assets),))
    assert "bytes only" not in printed(answer)
    assert [each["url"] for each in answer_json(answer)["bytes_only"]] == [BASE + "notice"]


def test_a_report_shows_each_picture_beside_its_predecessor(pictured_site):
    for live in (pictured_site.verifier.diff(2, 4), pictured_site.verifier.history(BASE + "report")):
        report = render_report(check_evidence(live.evidence(), pictured_site.key))
        figures = BeautifulSoup(report, "html.parser").select(".figures")
        shown = {
            tuple(b64decode(each["src"].partition(",")[2]) for each in pair.select("img")) for pair in figures
        }
        assert (len(figures), shown) == (2, {(RED, BLUE), (GREY, BLACK)})
        assert all("site's picture" in each.text for pair in figures for each in pair.select("figcaption"))
        assert (
            "report_wording_unchecked" not in check_evidence(report.encode(), pictured_site.key).warning_codes
        )


@pytest.mark.parametrize(
    ("body", "media_type"),
    [
        (b'<?xml version="1.0"?>\n<svg onload="alert(1)"/>', "image/svg+xml"),
        (b"GIF89a", "image/gif"),
        (b"<script>alert(1)</script>", None),
    ],
)
def test_a_picture_in_a_report_has_the_type_of_its_bytes(pictured_site, body, media_type):
    added = AssetChange(None, asset("chart.png", body)[0], counts=True)
    answer = replace(
        pictured_site.verifier.diff(6, 7),
        pictures=(PageAssets(BASE, (added,)),),
        picture_bytes={hash_body(body): body},
    )
    report = render_report(answer)
    types = [each["src"].partition(";")[0] for each in BeautifulSoup(report, "html.parser").select("img")]
    assert (types, "alert(1)" in report) == ([f"data:{media_type}"] * bool(media_type), False)


def test_a_history_shows_other_bytes_without_another_period(pictured_site):
    answer = pictured_site.verifier.history(BASE + "notice")
    assert "(snapshots 2 to 4)\n      in each of these snapshots, other bytes, with the same text" in printed(
        answer
    )
    (row,), (period,) = rows(answer), answer_json(answer)["periods"]
    assert "other bytes" in row["remarks"]
    assert [(each["first"], each["last"], each["parts"]) for each in period["revisions"]] == [
        (2, 4, ("body",))
    ]


def test_a_page_says_that_it_has_pictures(pictured_site):
    text = printed(pictured_site.verifier.page(BASE + "about", snapshot=5))
    assert "it has 2 pictures (1 could not be fetched), which this text does not show" in text
    assert "--look FILE" in text


def test_a8_the_table_of_an_absence_has_no_row(pictured_site):
    answer = pictured_site.verifier.search("unheard")
    assert (answer.warning_codes, rows(answer)) == (("pictures_not_read",), [])
    assert b"words in pictures were not read" in answer_csv(answer)


@pytest.mark.parametrize("is_withheld", [False, True])
@pytest.mark.parametrize("screen", ["/page?snapshot=3", "/compare?old=2&new=3"])
def test_the_view_hands_on_looks_or_the_rest_of_the_screen(pictured_site, screen, is_withheld):
    if is_withheld:
        pictured_site.proxy.cheat = on(hash_body(GREY).hex(), lambda _: Reply("{}", 404))
    client = TestClient(create_app(pictured_site.verifier, "the server"), "http://127.0.0.1")
    page = BeautifulSoup(client.get(f"{screen}&url={BASE}report").text, "html.parser")
    files = json.loads(page.select("script[type='application/json']")[-1].text)["files"]
    for file in files:
        assert bool(check_evidence(file["evidence"].encode(), pictured_site.key).look) != is_withheld
        assert [each["code"] for each in file["warnings"]] == ["look_missing"] * is_withheld
    assert len(files) == 1 + ("compare" in screen)
