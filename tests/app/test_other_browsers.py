"""The page in Firefox, and on plain http, where browsers withhold WebCrypto."""

from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from authcrawl.rendering.installation import system_browser
from tests.app.page import PAGE, TESTS
from tests.app.samples import sample
from tests.support.firefox import HOST, firefox

RELEASE = TESTS / "fixtures/v2"
KEY = (RELEASE / "crawler/public.key").read_text()
FILES = [*sorted(RELEASE.glob("evidence/*.json")), RELEASE / "report.html"]


@contextmanager
def served():
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=PAGE.parent)
    ) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://{HOST}:{server.server_port}/{PAGE.name}"
        server.shutdown()


@contextmanager
def chromium(request):
    # One thread can run only one Playwright, so this takes that of the package's page.
    launcher = request.getfixturevalue("_opened")[0].context.browser.browser_type
    flags = [f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND", "--no-proxy-server"]
    with launcher.launch(executable_path=system_browser(), args=flags) as browser:
        yield browser.new_page()


@pytest.fixture(scope="module", params=["Firefox from disk", "Firefox on http", "Chromium on http"])
def verdict_on(request):
    is_from_disk = request.param.endswith("disk")
    with served() as url, firefox() if "Firefox" in request.param else chromium(request) as page:

        def verdict_on(file, key):
            page.goto(PAGE.as_uri() if is_from_disk else url)
            assert page.evaluate("[isSecureContext, Boolean(crypto.subtle)]") == [is_from_disk] * 2
            page.click("#key")
            assert page.evaluate("document.activeElement.id") == "key"
            page.fill("#key", key)
            page.set_input_files("#file", file)
            page.wait_for_selector("#verdict")
            return page.text_content("#verdict")

        yield verdict_on


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_each_kind_and_scheme_verifies(verdict_on, file):
    assert verdict_on(file, KEY).startswith("Verified: ")


@pytest.mark.parametrize("name", ["alters-a-title", "omits-a-result-under-compact", "shrinks-the-checkpoint"])
def test_a_forgery_is_rejected(verdict_on, name):
    file = TESTS / f"vectors/evidence/{name}.json"
    assert verdict_on(file, sample(name).trust["key"]).startswith("Rejected: ")
