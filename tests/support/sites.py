"""Web sites on loopback, for tests to crawl."""

import mimetypes
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    body: bytes | str = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


def html(body, title="", links=()):
    anchors = "".join(f'<a href="{link}"></a>' for link in links)
    return f"<!doctype html><meta charset=utf-8><title>{title}</title><body>{body}{anchors}"


class Site:
    """`pages` maps a request path to text, bytes, a `Reply`, or a function of the request handler.

    A function returns one of the others, or None once it has written the response itself.
    `otherwise` is any of those, for all other paths.
    """

    def __init__(self, pages=None, host="127.0.0.1", tls=None):
        self.pages = dict(pages or {})
        self.otherwise = Reply("not found", 404)
        self.requests = []  # (path, headers), in order of arrival
        self._server = ThreadingHTTPServer((host, 0), self._handler())
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://{host}:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _handler(site):
        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def handle(self):
                with suppress(ConnectionError):
                    super().handle()

            def do_GET(self):
                site.requests.append((self.path, self.headers))
                reply = site.pages.get(self.path, site.otherwise)
                if callable(reply):
                    reply = reply(self)
                if reply is None:
                    self.close_connection = True
                else:
                    self.send(reply if isinstance(reply, Reply) else Reply(reply))

            do_POST = do_GET

            def send(self, reply):
                body = reply.body.encode() if isinstance(reply.body, str) else reply.body
                media_type = mimetypes.guess_type(self.path)[0] or "text/html"
                self.send_response(reply.status)
                headers = {"Content-Type": media_type, "Content-Length": len(body), **reply.headers}
                for name, value in headers.items():
                    if value is not None:
                        self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        return Handler
