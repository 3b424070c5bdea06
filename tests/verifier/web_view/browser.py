"""The real `authcrawl-verify ui` process, and headless Chromium to drive it."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.support.commands import listening
from tests.support.services import require

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


def viewing(server, key, state, *options, env=None):
    """Run the view, and yield its URL without the last slash."""
    options = options if "--browser" in options else [*options, "--no-browser"]
    return _running("authcrawl-verify", "ui", server, "--key", key, "--state", state, *options, env=env)


def opened(directory, state):
    """The same for `authcrawl open`."""
    return _running("authcrawl", "open", "--dir", directory, "--state", state, "--no-browser")


@contextmanager
def _running(*command, env=None):
    with listening(*command, env=env) as url:
        assert url.startswith("http://127.0.0.1:")
        yield url.rstrip("/")


class Browser(webdriver.Chrome):
    def __init__(self, downloads):
        options = webdriver.ChromeOptions()
        options.binary_location = require(
            shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium"
        )
        driver = require(shutil.which("chromedriver"), "chromedriver")
        for flag in _FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        super().__init__(options, webdriver.ChromeService(driver))
        self.set_window_size(1200, 900)
        self._downloads = downloads

    def one(self, selector):
        return self.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(each => each.textContent.trim())"
        return self.execute_script(script, selector)

    def until(self, condition):
        return WebDriverWait(self, 30, 0.02).until(condition)

    @contextmanager
    def leaving(self):
        """Wait for the page that the block's action loads."""
        self.execute_script("window.isOld = true")
        yield
        self.until(lambda _: self.execute_script("return !window.isOld && document.readyState == 'complete'"))

    def follow(self, text):
        with self.leaving():
            self.find_element(By.LINK_TEXT, text).click()

    def click(self, selector):
        with self.leaving():
            self.one(selector).click()

    def submit(self, selector, text):
        field = self.one(selector)
        field.clear()
        with self.leaving():
            field.send_keys(text + "\n")

    def download(self, text):
        """Click a link, and return the path of the file that arrives."""
        before = set(self._downloads.iterdir())
        self.find_element(By.LINK_TEXT, text).click()

        def arrived(_):
            new = set(self._downloads.iterdir()) - before
            partial = any(path.suffix == ".crdownload" or path.name.startswith(".") for path in new)
            return not partial and next(iter(new), None)

        return self.until(arrived)

    @property
    def verdict(self):
        """The word in the banner, or None where there is no banner."""
        words = self.texts(".verdict h2")
        assert len(words) <= 1
        return words[0] if words else None

    @contextmanager
    def narrow(self):
        metrics = {"width": 340, "height": 700, "deviceScaleFactor": 1, "mobile": False}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        try:
            yield
        finally:
            self.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
