from importlib.util import find_spec

import pytest

from authcrawl.rendering.installation import system_browser
from tests.app.archive import Archive, Folder
from tests.app.page import PAGE, Checker
from tests.support.aged_site import served_aged_site
from tests.support.pictured_site import build_pictured_site
from tests.support.services import require


@pytest.fixture(scope="package")
def _opened():
    require(find_spec("playwright"), "Playwright")
    chromium = require(system_browser(), "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page(offline=True)
        page.goto(PAGE.as_uri())
        mishaps = []
        for event in ("request", "pageerror", "console", "dialog", "popup"):
            page.on(event, lambda mishap: mishaps.append(mishap))
        yield page, mishaps


@pytest.fixture
def checker(_opened, tmp_path):
    """A test also fails if the page makes a request, meets its policy's refusal, throws or opens anything."""
    page, mishaps = _opened
    mishaps.clear()
    yield Checker(page, tmp_path)
    assert mishaps == []


@pytest.fixture(scope="package")
def _archive(tmp_path_factory):
    return Archive(tmp_path_factory.mktemp("archive"))


@pytest.fixture
def archive(checker, _archive):
    """It is built only where there is a browser."""
    return _archive


@pytest.fixture(scope="package")
def pictured(_opened, tmp_path_factory):
    build_pictured_site(folder := tmp_path_factory.mktemp("pictured"))
    return Folder(folder)


@pytest.fixture(scope="package")
def aged(_opened, tmp_path_factory):
    with served_aged_site(tmp_path_factory.mktemp("aged")) as site:
        yield site
