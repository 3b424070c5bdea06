"""Middleware that turns HEAD and POST requests into GETs, since every route is a GET."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from authcrawl_protocol.query.syntax import MAX_QUERY_BYTES
from authcrawl_server.routes import error_response

# The longest query with every byte percent-encoded, and room for the other parameters.
MAX_FORM_BYTES = 3 * MAX_QUERY_BYTES + 4096


class AsGet:
    """A POST carries the query string as its body, for queries that are too long for a proxy's URLs."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        method = scope.get("method")
        if method not in ("HEAD", "POST"):
            return await self._app(scope, receive, send)
        query = scope["query_string"]
        if method == "POST":
            if (form := await _read_form(receive)) is None:
                refusal = error_response(413, f"a request's body takes at most {MAX_FORM_BYTES:,} bytes")
                return await refusal(scope, receive, send)
            query = b"&".join(filter(None, (query, form)))

        async def send_for_method(message: Message) -> None:
            if method == "HEAD" and message["type"] == "http.response.body":
                message = {**message, "body": b""}
            if method == "POST" and message["type"] == "http.response.start":
                # A cache would file the reply under a URL that lacks the query.
                kept = [header for header in message["headers"] if header[0] != b"cache-control"]
                message = {**message, "headers": [*kept, (b"cache-control", b"no-store")]}
            await send(message)

        return await self._app({**scope, "method": "GET", "query_string": query}, receive, send_for_method)


async def _read_form(receive: Receive) -> bytes | None:
    form = b""
    while len(form) <= MAX_FORM_BYTES:
        message = await receive()
        form += bytes(message.get("body", b""))
        if not message.get("more_body") and len(form) <= MAX_FORM_BYTES:
            return form
    return None
