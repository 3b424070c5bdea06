"""Release 2's `check.html` and today's, each given every release's evidence, as a script would give it."""

import json
from importlib.util import find_spec

import pytest

from authcrawl.rendering.installation import system_browser
from tests.compat.releases import NEW, SECOND
from tests.support.services import require

pytestmark = pytest.mark.compat

QUESTIONS = [
    ("search", "reservoir -pipes"),
    ("search", '"holds lead"'),
    ("page", "{site}/report"),
    ("history", "{site}/minutes"),
    ("diff", 1, 3),
    ("coverage",),
]


@pytest.fixture(scope="module")
def page():
    require(find_spec("playwright"), "Playwright")
    chromium = require(system_browser(), "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        yield browser.new_page(offline=True)


def verdict(page, checker, key, evidence):
    page.goto(checker.as_uri())
    page.fill("#key", key.read_text().strip())
    page.set_input_files("input[type=file]", evidence)
    page.wait_for_function("/^(Verified|Rejected)/i.test(document.querySelector('#verdict').textContent)")
    return page.text_content("#verdict").lower()


def test_both_checkers_take_each_releases_evidence_and_refuse_a_forgery(folders, servers, page, tmp_path):
    honest, forged = [], tmp_path / "forged.json"
    for writer in (folders.maker, NEW):
        for command, *arguments in QUESTIONS:
            honest.append(tmp_path / f"{len(honest)}.json")
            asked = (str(each).format(site=folders.site) for each in arguments)
            flags = ("--key", folders.key, "--state", tmp_path, "--save", honest[-1])
            writer.verify(command, servers.extended, *asked, *flags)
    evidence = json.loads(honest[0].read_text())
    evidence["replies"] = {
        path: text.replace("Report", "Retort") for path, text in evidence["replies"].items()
    }
    forged.write_text(json.dumps(evidence))

    for release in (SECOND, NEW):
        checker = tmp_path / f"{release}.html"
        release.run("authcrawl-verify", "checker", "-o", checker)
        for file in honest:
            assert verdict(page, checker, folders.key, file).startswith("verified"), (release, file)
        assert verdict(page, checker, folders.key, forged).startswith("rejected")
