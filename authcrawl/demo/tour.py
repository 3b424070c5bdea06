"""The tour runs the three real commands, against a small site and a censor in front of the search server."""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
from typer import secho

from authcrawl.errors import CrawlerError
from authcrawl_common.terminal import inert
from authcrawl_protocol.encoding import SCALAR_BYTES, decode_base64, encode_base64
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.urls import canonical_url

# Someone's real site is crawled politely, so the tour stops early enough to be watched.
PAGE_LIMIT = 100

_BUNDLED_QUERY = "lead reservoir"
_BUNDLED_ABSENCE = '"boil water notice"'
_RETRACTED = '"above the limit"'
_EDIT = (b"lead above the limit", b"traces of lead")
_MODULES = {
    "authcrawl": "authcrawl",
    "authcrawl-server": "authcrawl_server",
    "authcrawl-verify": "authcrawl_verifier",
}
_DIR = ("--dir", "archive")
_AS_AUDITOR = ("--key", "archive/public.key", "--scheme", "compact")


def run_tour(url: str | None, query: str | None) -> None:
    if url:
        canonical_url(url)
    if query is not None:
        parse_query(query)
    absence = f"nosuchword{secrets.token_hex(4)}" if url else _BUNDLED_ABSENCE
    default_query = f"NOT {absence}" if url else _BUNDLED_QUERY
    query = query or default_query
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="authcrawl-demo-")))
        tour = _Tour(folder)
        if not url:
            shutil.copytree(Path(__file__).parent / "site", folder / "site", copy_function=_copy_as_of_old)
        seed = url or cleanup.enter_context(_folder_site(folder / "site")) + "/"
        tour.heading("Crawl the site, index it, and sign a snapshot")
        tour.run("authcrawl", "crawl", seed, *_DIR, *(("--max-pages", str(PAGE_LIMIT)) if url else ()))
        tour.heading("Search. The answer is shown only once its proof has been checked")
        tour.run("authcrawl", "search", query, *_DIR)
        tour.heading("Prove what the site does not say")
        tour.run("authcrawl", "search", absence, *_DIR)
        if not url:
            tour.heading("The site softens a report, and is crawled again")
            report = folder / "site/reports/inspection.html"
            report.write_bytes(report.read_bytes().replace(*_EDIT))
            tour.run("authcrawl", "crawl", *_DIR)
            tour.run("authcrawl", "diff", *_DIR)
        tour.heading("Ask when the site said it")
        tour.run("authcrawl", "when", query if url else _RETRACTED, *_DIR)
        tour.heading("Others ask a server that nobody has to trust. This one drops a result")
        server = cleanup.enter_context(tour.serving())
        dishonest = cleanup.enter_context(_censor(server))
        censored = query if tour.count(server, query) else default_query
        tour.run("authcrawl-verify", "search", dishonest, censored, *_AS_AUDITOR, expect=Rejected.exit_code)
    secho("\nThe honest answers verified, and the censored one was rejected.", bold=True)
    print("For a site of your own: authcrawl crawl URL --dir DIR")


def _copy_as_of_old(source: str, target: str) -> None:
    """Writable, and dated long ago, so that the edit gives the page a later Last-Modified."""
    os.utime(shutil.copyfile(source, target), (0, 0))


class _Tour:
    def __init__(self, folder: Path) -> None:
        # The verifier's memory of this passing key goes with the folder.
        environment = {**os.environ, "AUTHCRAWL_STATE": str(folder / "state")}
        environment.pop("AUTHCRAWL_DB", None)
        self._place: dict[str, Any] = {"cwd": folder, "env": environment}
        self._step = 0

    def heading(self, text: str) -> None:
        self._step += 1
        secho(f"\n{self._step}. {text}", bold=True, fg="blue")

    def run(self, *command: str, expect: int = 0) -> None:
        code = subprocess.run(self._shown(command), check=False, **self._place).returncode
        if code != expect:
            failure = UsageError if code == UsageError.exit_code else CrawlerError
            raise failure(f"the demo stops here: {command[0]} exited with {code}, not {expect}")

    def count(self, server: str, query: str) -> int:
        command = _launch(("authcrawl-verify", "search", server, query, *_AS_AUDITOR, "--json"))
        done = subprocess.run(command, capture_output=True, check=False, **self._place)
        return int(json.loads(done.stdout).get("count", 0))

    @contextmanager
    def serving(self) -> Iterator[str]:
        command = self._shown(("authcrawl-server", "serve", *_DIR, "--port", "0"))
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **self._place) as server:
            try:
                line = server.stdout.readline() if server.stdout else ""
                if not (url := re.search(r"http://\S+", line)):
                    raise CrawlerError("the demo stops here: the server did not start")
                print(line, end="", flush=True)
                yield url[0]
            finally:
                server.terminate()

    def _shown(self, command: tuple[str, ...]) -> list[str]:
        secho(f"$ {inert(shlex.join(command))}", dim=True)
        return _launch(command)


def _launch(command: tuple[str, ...]) -> list[str]:
    return [sys.executable, "-m", _MODULES[command[0]], *command[1:]]


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


def _folder_site(folder: Path) -> AbstractContextManager[str]:
    return _serving(partial(_QuietHandler, directory=str(folder)))


def _censor(server: str) -> AbstractContextManager[str]:
    """Passes everything on from `server`, but for the first result of each search."""

    class Handler(_QuietHandler):
        def do_GET(self) -> None:
            reply = httpx.get(server + self.path, timeout=None, trust_env=False)
            body = reply.content
            if "/search?" in self.path and reply.is_success:
                body = _without_first_result(body, server + self.path.partition("/search?")[0])
            self.send_response(reply.status_code)
            self.end_headers()
            self.wfile.write(body)

    return _serving(Handler)


def _without_first_result(body: bytes, snapshot_url: str) -> bytes:
    """The records still fit the elements, so that only the proof fails."""
    answer = json.loads(body)
    elements = decode_base64(answer["elements"], "the elements")[SCALAR_BYTES:]
    inline = len(answer["records"])
    answer["elements"] = encode_base64(elements)
    del answer["records"][:1]
    if following := elements[(inline - 1) * SCALAR_BYTES :][:SCALAR_BYTES]:
        reply = httpx.get(f"{snapshot_url}/records?elements={following.hex()}", trust_env=False)
        answer["records"] += reply.json()["records"]
    return json.dumps(answer).encode()


@contextmanager
def _serving(handler: Callable[..., BaseHTTPRequestHandler]) -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
