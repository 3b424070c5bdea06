"""Screenshots, which are shown only in formats that can hold no script."""

_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}


def picture_type(data: bytes | None) -> str | None:
    return next((name for start, name in _SIGNATURES.items() if data and data.startswith(start)), None)
