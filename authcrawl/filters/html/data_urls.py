"""Documents that are written out in a `data:` URL."""

import base64
import re
from urllib.parse import unquote_to_bytes

from authcrawl_protocol.text.urls import trim_url

_DATA_URL = re.compile(r"data:([^,]*?)(;\s*base64\s*)?,([^#]*)", re.I)


def read_data_url(url: str) -> tuple[str, bytes] | None:
    """The content type and the body. None for any other URL, and for one that a browser shows nothing of."""
    if not (parts := _DATA_URL.match(trim_url(url))):
        return None
    body = unquote_to_bytes(parts[3])
    if parts[2]:
        try:
            body = base64.b64decode(body + b"==")  # browsers need no padding
        except ValueError:
            return None
    return (parts[1] if "/" in parts[1] else f"text/plain{parts[1]}", body) if body else None
