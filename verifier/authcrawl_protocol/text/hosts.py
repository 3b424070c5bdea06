"""Host names and addresses, spelled as a browser sends them. Failures are `ValueError`s with the cause."""

import re
from functools import lru_cache

# DNS allows 253 characters. The rest is room for escapes, while Punycode's quadratic time stays short.
MAX_HOST_LENGTH = 1_000
MAX_PORT = 65_535

_HOST_AND_PORT = re.compile(r"(\[[^\]]*\]|[^:]*)(?::(.*))?", re.DOTALL)
_FORBIDDEN = re.compile(r"[\x00-\x20#%/:<>?@\[\\\]^|\x7f]")
_ENDS_IN_NUMBER = re.compile(r"(?:^|\.)(?:[0-9]+|0x[0-9a-f]*)\.?\Z")
_IPV4_PART = re.compile("0x(?P<hex>[0-9a-f]*)|0(?P<octal>[0-7]*)|[1-9][0-9]*")
_ESCAPE = re.compile(b"%([0-9A-Fa-f]{2})")


def unescape(data: bytes) -> bytes:
    """Undo percent-encoding. A `%` without two hexadecimal digits stays."""
    return _ESCAPE.sub(lambda match: bytes([int(match[1], 16)]), data)


def is_address(host: str) -> bool:
    """Whether a canonical host is an IP address."""
    return host.startswith("[") or bool(_ENDS_IN_NUMBER.search(host))


def parse_host_and_port(text: str) -> tuple[str, int | None]:
    if len(text) > MAX_HOST_LENGTH:
        raise ValueError("the host is too long")
    return _parse_host_and_port(text)


@lru_cache(4_096)
def _parse_host_and_port(text: str) -> tuple[str, int | None]:
    match = _HOST_AND_PORT.fullmatch(text)
    assert match  # every string does
    host, port = _ipv6(match[1]) if text.startswith("[") else _name(match[1]), match[2]
    if not port:
        return host, None
    if not (port.isascii() and port.isdigit() and int(port) <= MAX_PORT):
        raise ValueError(f"the port is not a number up to {MAX_PORT}")
    return host, int(port)


def _name(text: str) -> str:
    try:
        name = unescape(text.encode()).decode()
    except UnicodeError:
        raise ValueError("the host is not valid UTF-8") from None
    name = name.lower() if name.isascii() else _international(name)
    if not name:
        raise ValueError("the host is missing")
    if forbidden := _FORBIDDEN.search(name):
        raise ValueError(f"the host contains {forbidden[0]!r}")
    if "" in name.removesuffix(".").split("."):
        raise ValueError("the host has an empty label")
    if len(name) > MAX_HOST_LENGTH - len(f":{MAX_PORT}"):
        raise ValueError("the host is too long")
    return _ipv4(name) if _ENDS_IN_NUMBER.search(name) else name


def _international(name: str) -> str:
    """UTS #46 without transitional mappings. `idna.encode` would refuse names that browsers open."""
    import unicodedata

    import idna

    try:
        mapped = idna.uts46_remap(name, std3_rules=False)
    except idna.IDNAError:
        raise ValueError("the host has a character that domain names cannot have") from None
    # Normalisation is stable for the characters that this Python knows. For others it might differ.
    if any(unicodedata.category(character) == "Cn" for character in mapped):
        raise ValueError("the host has a character too new for this Python; give its xn-- form")
    return ".".join(
        label if label.isascii() else "xn--" + label.encode("punycode").decode()
        for label in mapped.split(".")
    )


def _ipv4(name: str) -> str:
    """Browsers also take octal, hexadecimal and fewer than four parts, the last filling the rest."""
    numbers = []
    for part in name.removesuffix(".").split("."):
        match = _IPV4_PART.fullmatch(part)
        if not match:
            raise ValueError("the host is not a valid IPv4 address")
        base = match.lastgroup
        numbers.append(int("0" + match[base], 16 if base == "hex" else 8) if base else int(part))
    *leading, last = numbers
    room = 4 - len(leading)
    if room < 1 or last >= 256**room or any(number > 255 for number in leading):
        raise ValueError("the host is not a valid IPv4 address")
    return ".".join(map(str, [*leading, *last.to_bytes(room)]))


def _ipv6(text: str) -> str:
    import ipaddress

    try:
        address = ipaddress.IPv6Address(text[1:-1])
    except ValueError:
        address = None
    if address is None or address.scope_id or not text.endswith("]"):
        raise ValueError("the host is not a valid IPv6 address")
    # `str(address)` writes IPv4-mapped addresses differently from Python 3.13 on.
    groups = ":".join(f"{int(group, 16):x}" for group in address.packed.hex(":", 2).split(":"))
    zeros = max(
        re.finditer(r"(?:^|:)0(?::0)+(?::|$)", groups), key=lambda run: run[0].count("0"), default=None
    )
    return f"[{groups[: zeros.start()]}::{groups[zeros.end() :]}]" if zeros else f"[{groups}]"
