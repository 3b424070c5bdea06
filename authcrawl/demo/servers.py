"""The demo's two small web servers: a site, and a censor in front of the search server."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import httpx

from authcrawl_protocol.encoding import SCALAR_BYTES, decode_base64, encode_base64


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


def folder_site(folder: Path) -> AbstractContextManager[str]:
    return _serving(partial(_QuietHandler, directory=str(folder)))


def censor(server: str) -> AbstractContextManager[str]:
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
