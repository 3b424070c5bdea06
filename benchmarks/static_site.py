"""A folder as a web site on loopback, served quickly enough that the crawler is what gets timed.

python -m benchmarks.static_site FOLDER [PORT [sitemap]]
"""

import mimetypes
import os
import socketserver
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import formatdate
from html import escape
from pathlib import Path
from urllib.parse import quote, unquote

REQUESTS_PATH = ".requests"  # answers with the number of all other requests so far
REPEATS_PATH = ".repeats"  # with the number of requests that repeated one, since it was last asked


@contextmanager
def serve_folder(path: Path | str, port: int = 0, sitemap: bool = False) -> Iterator[str]:
    """Serve `path` from another process, and yield its base URL, which ends in a slash.

    With `sitemap`, /sitemap.xml lists every HTML file, also those that nothing links to.
    """
    command = [sys.executable, "-I", __file__, str(path), str(port), "sitemap" if sitemap else ""]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            if not (url := server.stdout.readline().strip()):
                raise RuntimeError(f"cannot serve {path}")
            yield url
        finally:
            server.terminate()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128
    folder: Path
    sitemap = b""
    requests = 0
    targets: list[str]


class _Handler(socketserver.StreamRequestHandler):
    """`http.server` spends most of its time parsing headers, of which two matter here."""

    disable_nagle_algorithm = True
    server: _Server

    def handle(self) -> None:
        with suppress(ConnectionError):
            while len(request := self.rfile.readline().decode("latin-1").split()) == 3:
                asked = {}
                while line := self.rfile.readline().decode("latin-1").strip():
                    name, _, value = line.partition(":")
                    asked[name.lower()] = value.strip()
                status, headers, body = self._answer(request[1], asked.get("if-modified-since"))
                lines = [f"HTTP/1.1 {status}", f"Date: {formatdate(usegmt=True)}", *headers]
                if not status.startswith("304"):
                    lines.append(f"Content-Length: {len(body)}")
                head = "\r\n".join([*lines, "", ""]).encode("latin-1")
                self.wfile.write(head if request[0] == "HEAD" else head + body)
                if asked.get("connection", "").lower() == "close":
                    return

    def _answer(self, target: str, since: str | None) -> tuple[str, list[str], bytes]:
        name = target.partition("?")[0]
        if name == f"/{REQUESTS_PATH}":
            return "200 OK", [], b"%d" % self.server.requests
        if name == f"/{REPEATS_PATH}":
            targets, self.server.targets = self.server.targets, []
            return "200 OK", [], b"%d" % (len(targets) - len(set(targets)))
        self.server.requests += 1
        self.server.targets.append(target)
        if name == "/sitemap.xml" and self.server.sitemap:
            return "200 OK", ["Content-Type: text/plain"], self.server.sitemap
        path = self.server.folder / os.path.normpath("/" + unquote(name)).lstrip("/")
        try:
            if path.is_dir():
                if not name.endswith("/"):
                    return "301 Moved Permanently", [f"Location: {name}/"], b""
                if not (path / "index.html").exists():
                    return "200 OK", ["Content-Type: text/html; charset=utf-8"], _listing(path)
                path /= "index.html"
            modified = formatdate(path.stat().st_mtime, usegmt=True)
            headers = [f"Last-Modified: {modified}"]
            if since == modified:
                return "304 Not Modified", headers, b""
            media_type, compression = mimetypes.guess_type(path.name)
            served_as = media_type if media_type and not compression else "application/octet-stream"
            return "200 OK", [*headers, f"Content-Type: {served_as}"], path.read_bytes()
        except (OSError, ValueError):
            return "404 Not Found", ["Content-Type: text/plain"], b"not found"


def _listing(folder: Path) -> bytes:
    names = sorted(path.name + "/" * path.is_dir() for path in folder.iterdir())
    return "".join(f'<p><a href="{quote(name)}">{escape(name)}</a>' for name in names).encode()


def main(folder: str, port: str = "0", sitemap: str = "") -> None:
    with _Server(("127.0.0.1", int(port)), _Handler) as server:
        server.folder, server.targets = Path(folder).resolve(strict=True), []
        url = f"http://127.0.0.1:{server.server_address[1]}/"
        if sitemap:
            names = (path.relative_to(server.folder).as_posix() for path in server.folder.rglob("*.html"))
            server.sitemap = "\n".join(url + quote(name) for name in names).encode()
        print(url, flush=True)
        server.serve_forever()


if __name__ == "__main__":
    main(*sys.argv[1:])
