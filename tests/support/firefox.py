"""Headless Firefox, driven by WebDriver BiDi.

Playwright needs commands that Firefox ESR lacks, and Selenium a driver that Debian lacks.
"""

import json
import re
import shutil
import subprocess
import tempfile
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from threading import Thread

import websocket

from tests.support.services import require

HOST = "archive.test"

_SECONDS = 120
_PREFERENCES = {
    "network.dns.localDomains": HOST,
    # No other name resolves, so nothing that Firefox does in the background can leave the machine.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.security.https_first": False,
}
_WAIT = """async selector => {
    while (!document.querySelector(selector)?.checkVisibility()) await new Promise(go => setTimeout(go, 20));
}"""
_FILL = """([selector, value]) => {
    const field = Object.assign(document.querySelector(selector), {value});
    field.dispatchEvent(new Event("input", {bubbles: true}));
}"""


class Page:
    """Its methods are spelled as Playwright's, so that one test drives either. Selectors are CSS."""

    def __init__(self, socket):
        self._socket, self._ids = socket, count(1)
        self._send("session.new", capabilities={})
        self._context = self._send("browsingContext.create", type="tab")["context"]

    def _send(self, method, **params):
        number = next(self._ids)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        reply = next(each for each in map(json.loads, self._socket) if each.get("id") == number)
        assert reply["type"] == "success", reply
        return reply["result"]

    def _run(self, expression):
        target = {"context": self._context}
        outcome = self._send("script.evaluate", expression=expression, target=target, awaitPromise=True)
        assert outcome["type"] == "success", outcome["exceptionDetails"]["text"]
        return outcome["result"]

    def _element(self, selector):
        return {"sharedId": self._run(f"document.querySelector({json.dumps(selector)})")["sharedId"]}

    def goto(self, url):
        self._send("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, script, argument=None):
        """An expression, or a function of one argument. Both that and the result pass as JSON."""
        call = f"(async it => it instanceof Function ? it({json.dumps(argument)}) : it)({script})"
        return json.loads(self._run(f"{call}.then(value => JSON.stringify(value ?? null))")["value"])

    def wait_for_selector(self, selector):
        self.evaluate(_WAIT, selector)

    def text_content(self, selector):
        return self.evaluate("selector => document.querySelector(selector).textContent", selector)

    def fill(self, selector, value):
        self.wait_for_selector(selector)
        self.evaluate(_FILL, [selector, value])

    def set_input_files(self, selector, path):
        self._send(
            "input.setFiles", context=self._context, element=self._element(selector), files=[str(path)]
        )

    def click(self, selector):
        self.wait_for_selector(selector)
        self.evaluate("selector => document.querySelector(selector).scrollIntoView()", selector)
        origin = {"type": "element", "element": self._element(selector)}
        steps = [{"type": "pointerMove", "x": 0, "y": 0, "origin": origin}]
        steps += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        mouse = {"type": "pointer", "id": "mouse", "actions": steps}
        self._send("input.performActions", context=self._context, actions=[mouse])


@contextmanager
def firefox():
    """Yield a `Page`, for which `HOST` is 127.0.0.1."""
    program = require(shutil.which("firefox-esr") or shutil.which("firefox"), "Firefox")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in _PREFERENCES.items())
        Path(profile, "user.js").write_text("".join(lines))
        command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                found = (re.search(r"BiDi listening on (ws://\S+)", line) for line in process.stderr)
                url = next(filter(None, found))[1] + "/session"
                # A pipe that nobody reads would fill, and stop the browser.
                Thread(target=process.stderr.read, daemon=True).start()
                options = {"suppress_origin": True, "http_no_proxy": ["*"]}
                with closing(websocket.create_connection(url, _SECONDS, **options)) as socket:
                    yield Page(socket)
            finally:
                process.terminate()
