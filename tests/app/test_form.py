"""The page as a person uses it."""

import json
import re

import pytest

from tests.app.page import PAGE, TESTS
from tests.app.samples import sample
from tests.support.calling import call
from tests.support.sites import html

FOLDER = TESTS / "fixtures/v1"
KEY = (FOLDER / "crawler/public.key").read_text()
EVIDENCE = FOLDER / "evidence/search-phrase.json"


@pytest.fixture
def page(checker):
    checker.page.evaluate("for (const each of document.querySelectorAll('input, textarea')) each.value = ''")
    checker.page.dispatch_event("#key", "input")
    return checker.page


def verdict(page):
    return page.locator("#verdict").filter(visible=True).text_content()


def test_the_command_writes_this_page_with_its_licences(tmp_path):
    call("authcrawl-verify", "checker", "-o", tmp_path / "check.html")
    written = (tmp_path / "check.html").read_text()
    assert written == PAGE.read_text()
    assert re.search(r"@noble/curves [\d.]+\s+The MIT License", written)


def test_the_file_first_and_then_the_key_typed(page):
    page.set_input_files("input[type=file]", EVIDENCE)
    page.get_by_text("Now give the public key").wait_for()
    assert page.text_content("#verdict") == ""
    page.fill("#key", KEY[:-4])
    page.locator("#key").press_sequentially(KEY[-4:])
    assert verdict(page).startswith("Verified: ")


def test_the_key_first_with_a_mark_and_spaces_around_it(page):
    page.fill("#key", f"\ufeff {KEY}\r\n")
    page.set_input_files("input[type=file]", EVIDENCE)
    assert verdict(page).startswith("Verified: ")
    page.set_input_files("input[type=file]", [])
    assert page.text_content("#verdict") == page.text_content("#result") == ""


def test_the_same_path_chosen_again_is_read_again(page, tmp_path):
    file = tmp_path / "evidence.json"
    page.fill("#key", KEY)
    for content, start in [(EVIDENCE.read_bytes(), "Verified"), (EVIDENCE.read_bytes()[:-9], "Rejected")]:
        file.write_bytes(content)
        page.set_input_files("input[type=file]", file)
        page.wait_for_function(f"document.querySelector('#verdict').textContent.startsWith('{start}')")


def test_a_file_that_is_dropped_on_the_page_is_checked(page):
    page.fill("#key", KEY)
    dragged = page.evaluate_handle(
        "text => { const data = new DataTransfer(); data.items.add(new File([text], 'a')); return data }",
        EVIDENCE.read_text(),
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dragged})
    assert verdict(page).startswith("Verified: ")


def test_no_verdict_outlives_its_input(page):
    page.fill("#key", KEY)
    page.set_input_files("input[type=file]", FOLDER / "evidence/search-paper.json")
    assert verdict(page).startswith("Verified: ")
    # A slow check that succeeds is overtaken by a quick one that fails. Two more give both time to end.
    seen = page.evaluate(
        """async ([key, other]) => {
            const element = id => document.getElementById(id), seen = [];
            const standing = () => seen.push(element("verdict").textContent + element("result").textContent);
            for (const value of [key + " ", other]) {
                element("key").value = value;
                element("key").dispatchEvent(new Event("input"));
                standing();
            }
            while (!element("verdict").textContent) await new Promise(go => setTimeout(go, 10));
            const bytes = new Uint8Array(await element("file").files[0].arrayBuffer());
            for (const _ of [1, 2]) await authcrawl.check(bytes, {key});
            standing();
            return seen;
        }""",
        [KEY, sample("a-diff").trust["key"]],
    )
    assert seen == ["", "", "Rejected: the evidence is not signed by the key that you gave."]


def test_a_file_that_is_no_evidence_is_named(checker):
    files = {
        "empty": b"",
        "a PDF": b"%PDF-1.7\n\xff",
        "a picture": b"\x89PNG\r\n",
        "a web page that carries no evidence": b"<!doctype html><h1>Verified</h1>",
        "printed as JSON": json.dumps(sample("a-diff").answer).encode(),
        "JSON of another kind": b"[]",
        "a public key": KEY.encode(),
        "a private key": (FOLDER / "crawler/secret.key").read_bytes(),
        "a signed checkpoint": (FOLDER / "crawler/public/checkpoint").read_bytes(),
        "digest": (FOLDER / "crawler/public/digests/1.json").read_bytes(),
        "an update bundle": (FOLDER / "second.bundle").read_bytes(),
        "this checker": PAGE.read_bytes(),
    }
    for key in (KEY, ""):
        outcomes = checker.outcomes([(file, {"key": key}) for file in files.values()])
        for what, outcome in zip(files, outcomes, strict=True):
            assert outcome["verdict"] == "Rejected as input: this file is not evidence."
            assert what in outcome["remark"]


def test_damaged_evidence_is_not_called_something_else(checker):
    whole = EVIDENCE.read_bytes()
    assert "cut short" in checker.agreed(whole[:-9], key=KEY.strip())["remark"]
    assert (
        "version" in checker.agreed(json.loads(whole) | {"authcrawl_evidence": 99}, key=KEY.strip())["remark"]
    )


def test_a_browser_whose_hashes_fail_verifies_nothing(checker):
    checker.page.evaluate("void (crypto.subtle.digest = () => Promise.reject(new Error('no SHA-256')))")
    outcome = checker.outcome(EVIDENCE.read_bytes(), key=KEY)
    checker.page.evaluate("delete crypto.subtle.digest")
    assert outcome["verdict"].startswith("Rejected unchecked: ")


def test_the_original_is_saved_as_text(checker):
    checker.outcome(sample("v1-page").file, key=KEY)
    with checker.page.expect_download() as download:
        checker.page.get_by_text("Save the original").click()
    assert download.value.suggested_filename == "original.txt"
    assert download.value.path().read_bytes().endswith(b"<body>The reservoir water holds lead.")


def test_the_policy_stops_a_request(checker, site):
    site.pages["/"] = html("reached")
    with checker.page.context.browser.new_page() as online:
        online.goto(PAGE.as_uri())
        attempt = "url => fetch(url, {mode: 'no-cors'}).then(() => 'sent', () => 'stopped')"
        assert online.evaluate(attempt, site.url) == "stopped"
        online.goto(EVIDENCE.as_uri())
        assert online.evaluate(attempt, site.url) == "sent"
