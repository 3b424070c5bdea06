"""The terminal, the report, the checker and the web view show the same, to everyone and on every screen."""

import re
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest

from authcrawl_protocol.entries import Outcome
from tests.app.page import PAGE
from tests.app.view.browser import PHONE
from tests.support.calling import call
from tests.support.changing_site import seal_with
from tests.support.collection import BASE
from tests.support.dated_site import on_day
from tests.support.services import require
from tests.support.viewing import opened

pytestmark = pytest.mark.slow

AXE = Path(__file__).parents[3] / "app/node_modules/axe-core/axe.min.js"
PARTS = {
    "verdict": ".headline",
    "dates": ".verdict dd",
    "warnings": "#warnings li:not(.routine)",
    "suggestions": "#suggestions code",
    "pages": ".items :is(h3 bdi, .address > bdi[dir], .address > a > bdi)",
    "lines": ".items :is(.quote, .text, .line p, :is(.heading, .remark, .caution, .place) > bdi)",
    "erased": "#erased li > bdi",
    "pictures": ".figures :is(figcaption, figure > p)",
}
QUESTIONS = {
    "search": (["search", '"never sell" OR refunds', "--at", "2020-03-20"], "/", {"at": "2020-03-20"}),
    "absence": (["search", "refnds", "--snapshot", 1], "/", {"snapshot": 1}),
    "when": (["when", '"never sell" OR refunds', "--to", 3], "/when", {"to": 3}),
    "withdrawn": (["when", '"never sell"', "--to", 3], "/when", {"to": 3}),
    "diff": (["diff", 1, 3], "/diff", {"old": 1, "new": 3}),
    "page": (["page", BASE + "help", "--snapshot", 3], "/page", {"snapshot": 3}),
    "history": (["history", BASE + "help"], "/history", {}),
    "coverage": (["coverage", "--snapshot", 3], "/coverage", {"snapshot": 3}),
}
# These are asked of the site whose pictures change.
OF_PICTURES = {
    "pictures": (["diff", 2, 5], "/diff", {"old": 2, "new": 5}),
    "revisions": (["history", BASE + "about"], "/history", {}),
}
# And these of the one with imported years, erasures and hand-overs.
OF_YEARS = {
    "imported": (["search", "town", "--at", "2017-12-31"], "/", {"at": "2017-12-31"}),
    "years": (["when", "town -council"], "/when", {}),
    "erased versions": (["history", BASE + "people"], "/history", {}),
    "erased changes": (["diff", 3, 10], "/diff", {"old": 3, "new": 10}),
}
QUESTIONS |= OF_PICTURES | OF_YEARS


@pytest.fixture(scope="module")
def worded(tmp_path_factory):
    """A clause is struck out, a price rises, a page fails, one goes, and the footer changes on all."""
    folder = tmp_path_factory.mktemp("site")
    for day in (1, 2, 3):
        never, price = ("never", "12.50") if day == 1 else ("<s>never</s>", "15.00")
        bodies = {
            "terms": f"<p>We {never} sell data.<table><tr><th>Plan<th>Fee<tr><td>Basic<td>${price}</table>",
            "help": "<p>Refunds are given.<p hidden>Draft",
            "offer": "<p>Refunds for life, in 東京 too.",
            **{f"news{n}": f"<p>Story {n}" for n in range(4)},
        }
        pages = {
            name: f"<meta charset=utf-8><title>The {name}</title>{body}<p>© {2018 + day} Acme Ltd".encode()
            for name, body in bodies.items()
        }
        with on_day(day):
            seal_with(folder / "data", pages | ({"help": Outcome.FAILED, "offer": None} if day == 3 else {}))
    with opened(folder / "data", folder / "state") as view:
        yield SimpleNamespace(folder=folder / "data", view=view, key=folder / "data/public.key")


@pytest.fixture
def site(request, kind):
    if kind in OF_YEARS:
        folder, view = request.getfixturevalue("aged").directory, request.getfixturevalue("aged_view")
        return SimpleNamespace(folder=folder, view=view, key=folder / "public.key")
    if kind not in OF_PICTURES:
        return request.getfixturevalue("worded")
    folder, view = request.getfixturevalue("pictured").folder, request.getfixturevalue("pictured_view")
    return SimpleNamespace(folder=folder, view=view, key=folder / "public.key")


def address_of(site, kind):
    (command, *arguments), path, parameters = QUESTIONS[kind]
    name = {"search": "q", "when": "q", "page": "url", "history": "url"}.get(command)
    return f"{site.view}{path}?{urlencode(parameters | ({name: arguments[0]} if name else {}))}"


def run(site, kind, folder, *options):
    """The view asks for a page with its look."""
    look = ["--look", folder / "look.html"] * (kind == "page")
    return call("authcrawl", *QUESTIONS[kind][0], *look, "--dir", site.folder, *options).stdout


def report_of(site, kind, folder):
    run(site, kind, folder, "--report", report := folder / "report.html")
    return report


def check_in_browser(browser, key, file):
    browser.get(PAGE.as_uri())
    browser.page.set_input_files("#key-file", key)
    browser.page.set_input_files("#file", file)
    browser.page.wait_for_selector("#result")


def visible(browser):
    return {
        name: [
            " ".join(text.split())
            for text in browser.page.locator(f"{selector} >> visible=true").all_inner_texts()
        ]
        for name, selector in PARTS.items()
    } | {"images": browser.page.evaluate("Array.from(document.images, each => each.src)")}


def plain(text):
    """Capitals, the brackets around changed words, and full stops are each form's own."""
    return " ".join(re.sub(r"\[-|-]|{\+|\+}|[.;](?=\s|$)", "", text).lower().split())


@pytest.mark.parametrize("kind", QUESTIONS)
def test_all_forms_show_the_same(browser, site, tmp_path, kind):
    report = report_of(site, kind, tmp_path)
    browser.get(report.as_uri())
    in_report = visible(browser)
    assert in_report["verdict"] and in_report["dates"]
    assert in_report["suggestions"] if kind == "absence" else in_report["lines"] and in_report["warnings"]
    assert bool(in_report["images"]) == (kind in OF_PICTURES)

    check_in_browser(browser, site.key, report)
    assert visible(browser) == in_report
    assert "does not say the same" not in browser.text("#verdict")
    fingerprint = re.search(r"SHA-256 \w{64}", report.read_text())[0]
    assert fingerprint in browser.texts("#basis dd")

    browser.get(address_of(site, kind))
    in_view = visible(browser)
    # Only a verifier that asks a server can say that a snapshot is the latest.
    in_view["dates"] = [text.replace(" (the latest offered)", "") for text in in_view["dates"]]
    assert in_view == in_report

    checked = call("authcrawl-verify", "check", report, "--key", site.key, "--full").stdout
    assert fingerprint in checked
    asked = run(site, kind, tmp_path, "--full")
    for printed in (checked, asked.replace(" (the latest offered)", "")):
        for name, texts in (in_report | {"pictures": [], "images": []}).items():
            rest = plain(printed)
            for text in map(plain, texts):
                assert text in rest, (name, text)
                rest = rest.partition(text)[2] if name == "lines" else rest
        assert printed.count("\n  Warning") >= len(in_report["warnings"])


@pytest.mark.parametrize("kind", ["search"])
def test_the_checker_says_that_a_reports_words_are_unchecked_and_has_the_whole_text(
    browser, site, tmp_path, kind
):
    report = report_of(site, kind, tmp_path)
    report.write_text(report.read_text().replace("Refunds</mark> are", "Refunds</mark> are not"))
    check_in_browser(browser, site.key, report)
    assert "not the report's own words" in browser.text("#verdict")
    assert "The report does not say the same as its evidence" in browser.text("#verdict")
    assert browser.texts(".verdict.warned")
    assert "Refunds are given." in browser.texts(".quote")
    browser.page.locator("li", has_text="Refunds are given").get_by_text("whole text").click()
    browser.page.get_by_text("⦃not shown: Draft⦄").wait_for()


def test_a_printout_does_not_claim_to_carry_its_evidence(browser, worded, tmp_path):
    browser.get(report_of(worded, "when", tmp_path).as_uri())
    browser.page.emulate_media(media="print")
    printed = browser.text("main")
    assert "A printout or a PDF does not carry the evidence" in printed
    assert not browser.page.is_visible("#evidence")
    assert printed.index("example.org") < printed.index("1 March 2020") < printed.lower().index("snapshot")
    assert printed.index("Open the checker") < printed.index("authcrawl-verify")


def assert_accessible(browser):
    """In both colour schemes, wide and on a phone, with all that is folded open."""
    page, axe = browser.page, require(AXE.exists() and AXE, "axe-core").read_text()
    page.evaluate("for (const each of document.querySelectorAll('#app details')) each.open = true")
    page.evaluate(f"() => {{ {axe} }}")
    for scheme, size in (("light", {"width": 1200, "height": 900}), ("dark", PHONE)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        found = page.evaluate("axe.run().then(results => results.violations)")
        assert [
            (each["id"], each["nodes"][0]["html"])
            for each in found
            if each["impact"] in ("serious", "critical")
        ] == []
        assert browser.fits


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [
        *QUESTIONS,
        "/",
        "/when",
        "/page",
        "/snapshots",
        f"/compare?url={BASE}terms&old=1",
        "/?q=l*d",
        "/nowhere",
    ],
)
def test_each_screen_is_accessible(browser, site, kind):
    browser.get(address_of(site, kind) if kind in QUESTIONS else site.view + kind)
    assert_accessible(browser)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["search", "diff", "pictures"])
def test_the_report_and_the_checker_are_accessible(browser, site, tmp_path, kind):
    browser.get((report := report_of(site, kind, tmp_path)).as_uri())
    assert_accessible(browser)
    check_in_browser(browser, site.key, report)
    assert_accessible(browser)
    for content in (report.read_bytes().replace(b"base64,ew", b"base64,ewAA"), b"%PDF-1.7"):
        report.with_suffix(".txt").write_bytes(content)
        browser.page.set_input_files("#file", report.with_suffix(".txt"))
        browser.page.wait_for_selector(".explanation")
        assert_accessible(browser)
