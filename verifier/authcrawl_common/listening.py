"""Serving an ASGI application, for the search server and for the verifier's own web view."""

import socket
from typing import Any

from authcrawl_protocol.errors import UsageError

# A request line holds the whole query, percent-encoded.
_MAX_REQUEST_HEAD_BYTES = 256 * 2**10
_SHUTDOWN_SECONDS = 5


def listen(host: str, port: int) -> tuple[socket.socket, str]:
    """A listening socket, and its URL. Port 0 takes any free one."""
    ipv6 = ":" in host
    listener = socket.socket(
        socket.AF_INET6 if ipv6 else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP
    )
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen(socket.SOMAXCONN)
    except OSError as error:
        listener.close()
        raise UsageError(f"cannot listen on {host} port {port}: {error.strerror}") from None
    return listener, f"http://{f'[{host}]' if ipv6 else host}:{listener.getsockname()[1]}"


def serve(app: Any, listener: socket.socket) -> None:
    """Run until SIGINT or SIGTERM. There is no access log: what people search for is their own affair."""
    import uvicorn

    config = uvicorn.Config(
        app,
        http="h11",
        ws="none",
        log_level="warning",
        access_log=False,
        server_header=False,
        h11_max_incomplete_event_size=_MAX_REQUEST_HEAD_BYTES,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    uvicorn.Server(config).run([listener])
