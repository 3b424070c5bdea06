"""The web view in Chromium, over the crawled site of the tests that need no browser, and a dated one."""

from types import SimpleNamespace

import pytest

from tests.app.view.browser import Browser
from tests.support.dated_site import build_dated_site
from tests.support.viewing import opened
from tests.verifier.web_view.conftest import crawled, proxy, shared_proxy, view

__all__ = ["crawled", "proxy", "shared_proxy", "view"]


@pytest.fixture
def browser(_opened, tmp_path):
    """A test also fails if the page throws, opens anything, or meets its policy's refusal."""
    with _opened[0].context.browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        driven = Browser(context.new_page(), tmp_path)
        yield driven
        assert driven.mishaps == []


@pytest.fixture(scope="package")
def dated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated_site")
    build_dated_site(folder / "data")
    with opened(folder / "data", folder / "state") as url:
        yield SimpleNamespace(view=url, folder=folder / "data")


@pytest.fixture(scope="package")
def aged_view(aged, tmp_path_factory):
    with opened(aged.directory, tmp_path_factory.mktemp("state")) as url:
        yield url


@pytest.fixture(scope="package")
def pictured_view(pictured, tmp_path_factory):
    with opened(pictured.folder, tmp_path_factory.mktemp("state")) as url:
        yield url
