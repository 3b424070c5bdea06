"""The whole job, by running the three real commands."""

import json
import re
import secrets
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from typer import secho

from authcrawl.demo.servers import bundled_site, censor
from authcrawl.errors import CrawlerError
from authcrawl_verifier._errors import Rejected, UsageError
from authcrawl_verifier._protocol.query import parse_query
from authcrawl_verifier._protocol.urls import canonical_url
from authcrawl_verifier._terminal import inert

# Someone's real site is crawled politely, so the tour stops early enough to be watched.
PAGE_LIMIT = 100

_BUNDLED_QUERY = "lead reservoir"
_BUNDLED_ABSENCE = '"boil water notice"'
_MODULES = {
    "authcrawl": "authcrawl",
    "authcrawl-server": "authcrawl_server",
    "authcrawl-verify": "authcrawl_verifier",
}
_TRUST = ("--key", "site/public.key", "--state", "state")


def run_tour(url: str | None, query: str | None) -> None:
    if url:
        canonical_url(url)
    if query is not None:
        parse_query(query)
    absence = f"nosuchword{secrets.token_hex(4)}" if url else _BUNDLED_ABSENCE
    with ExitStack() as cleanup:
        tour = _Tour(Path(cleanup.enter_context(TemporaryDirectory(prefix="authcrawl-demo-"))))
        seed = url or cleanup.enter_context(bundled_site()) + "/"
        tour.heading("Crawl the site, index it, and sign a snapshot")
        tour.run(
            "authcrawl", "crawl", seed, "--dir", "site", *(("--max-pages", str(PAGE_LIMIT)) if url else ())
        )
        tour.heading("Start a search server. It holds no key, and nobody has to trust it")
        server = cleanup.enter_context(tour.serving())
        query = query or (f"NOT {absence}" if url else _BUNDLED_QUERY)
        tour.heading("Search, and check the proof with nothing but the public key")
        tour.run("authcrawl-verify", "search", server, query, *_TRUST)
        tour.heading("Prove what the site does not say")
        tour.run("authcrawl-verify", "search", server, absence, *_TRUST)
        tour.heading("Ask through a censor that drops one result")
        if not tour.count(server, query):
            query = f"NOT {absence}" if url else _BUNDLED_QUERY
        dishonest = cleanup.enter_context(censor(server))
        tour.run("authcrawl-verify", "search", dishonest, query, *_TRUST, expect=Rejected.exit_code)
    secho("\nThe honest answers verified, and the censored one was rejected.", bold=True)
    print("For a site of your own: authcrawl crawl URL --dir DIR")


class _Tour:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._step = 0

    def heading(self, text: str) -> None:
        self._step += 1
        secho(f"\n{self._step}. {text}", bold=True, fg="blue")

    def run(self, *command: str, expect: int = 0) -> None:
        code = subprocess.run(self._shown(command), cwd=self._folder, check=False).returncode
        if code != expect:
            failure = UsageError if code == UsageError.exit_code else CrawlerError
            raise failure(f"the demo stops here: {command[0]} exited with {code}, not {expect}")

    def count(self, server: str, query: str) -> int:
        command = _launch(("authcrawl-verify", "search", server, query, *_TRUST, "--json"))
        done = subprocess.run(command, cwd=self._folder, capture_output=True, check=False)
        return int(json.loads(done.stdout).get("count", 0))

    @contextmanager
    def serving(self) -> Iterator[str]:
        command = self._shown(("authcrawl-server", "serve", "--dir", "site", "--port", "0"))
        with subprocess.Popen(command, cwd=self._folder, stdout=subprocess.PIPE, text=True) as server:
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
