"""The whole job, by running the three real commands."""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from typer import secho

from authcrawl.demo.servers import censor, folder_site
from authcrawl.errors import CrawlerError
from authcrawl_common.terminal import inert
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
        seed = url or cleanup.enter_context(folder_site(folder / "site")) + "/"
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
        dishonest = cleanup.enter_context(censor(server))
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
