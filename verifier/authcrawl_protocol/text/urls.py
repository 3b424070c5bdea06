"""The one spelling of a URL that keys the page tree. docs/specification/analyzer.md is the definition.

`urllib.parse` changes between Python versions, so it has no part in this.
"""

import re
from typing import NamedTuple

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.hosts import parse_host_and_port

DEFAULT_PORTS = {"http": 80, "https": 443}
# Enough of a bad URL to recognise it in a one-line message.
_SHOWN_LENGTH = 100

_EDGE_SPACE = "".join(map(chr, range(0x21)))
_LINE_BREAKS = re.compile("[\t\n\r]")
_PARTS = re.compile(r"([A-Za-z]+)://([^/?#]*)([^?#]*)([^#]*)")
_UNRESERVED = re.compile(r"[A-Za-z0-9._~-]")
_PATH_CHARACTERS = r"A-Za-z0-9._~!$&'()*+,;=:@/-"
_NOT_IN_PATH = re.compile(f"[^{_PATH_CHARACTERS}]")
_PATH_CHANGES = re.compile(f"%[0-9A-Fa-f]{{2}}|[^%{_PATH_CHARACTERS}]")
# Browsers escape the apostrophe in a query, though not in a path.
_QUERY_CHANGES = re.compile(f"%[0-9A-Fa-f]{{2}}|'|[^%?{_PATH_CHARACTERS}]")
_STRAY_PERCENT = re.compile("%(?![0-9A-Fa-f]{2})")


class UrlParts(NamedTuple):
    scheme: str
    host: str  # empty for a file
    port: int | None  # None where it is the scheme's own
    path: str
    query: str | None


def canonical_url(url: str) -> str:
    """Respell an absolute http, https or file URL. Anything else is a `UsageError`."""
    scheme, host, port, path, query = split_url(url)
    return (
        f"{scheme}://{host}{'' if port is None else f':{port}'}{path}{'' if query is None else '?' + query}"
    )


def split_url(url: str) -> UrlParts:
    """The parts of `canonical_url(url)`."""
    try:
        return _split(url)
    except ValueError as error:
        # In a malformed URL, anything before an @ might be a password.
        shown = re.sub(r"^([A-Za-z]+:/+)?.*@", r"\1", url, count=1, flags=re.DOTALL)
        shown = shown if len(shown) <= _SHOWN_LENGTH else shown[:_SHOWN_LENGTH] + "..."
        raise UsageError(f"{shown!r} is not a usable URL: {error}") from None


def file_url(relative_posix_path: str) -> str:
    """The canonical URL of an added file. Every character of its name counts, `%`, `?` and `#` too."""
    return canonical_url("file:///" + escape_path(relative_posix_path))


def escape_path(path: str) -> str:
    return _NOT_IN_PATH.sub(lambda match: _escape(match[0]), path)


def trim_url(url: str) -> str:
    """Without what browsers ignore: white space at the ends, and tabs and line breaks anywhere."""
    return _LINE_BREAKS.sub("", url.strip(_EDGE_SPACE))


def split_as_written(url: str) -> tuple[str, str, str, str]:
    """The scheme in lower case, the authority, the path, and the query with its `?`. Empty if relative."""
    match = _PARTS.match(url)
    return (match[1].lower(), match[2], match[3], match[4]) if match else ("", "", "", "")


def without_dot_segments(path: str) -> str:
    if "/." not in path:
        return path or "/"
    kept: list[str] = []
    segments = path.split("/")[1:]
    for segment in segments:
        if segment == "..":
            del kept[-1:]
        elif segment != ".":
            kept.append(segment)
    if segments[-1] in (".", ".."):
        kept.append("")
    return "/" + "/".join(kept)


def _split(url: str) -> UrlParts:
    scheme, authority, path, query = split_as_written(trim_url(url))
    if scheme not in DEFAULT_PORTS and scheme != "file":
        raise ValueError("it does not start with http://, https:// or file:///")
    if scheme == "file":
        if authority:
            raise ValueError("a file URL has no host, so it starts with file:///")
        host, port = "", None
    elif "\\" in authority:
        # Browsers end the host there and HTTP libraries do not, so they would reach different servers.
        raise ValueError("there is a backslash before the path")
    else:
        host, port = parse_host_and_port(authority.rpartition("@")[2])
        path = path.replace("\\", "/")  # as browsers and Scrapy send it
    if _NOT_IN_PATH.search(path):
        path = "/".join(_respell(segment, _PATH_CHANGES) for segment in path.split("/"))
    return UrlParts(
        scheme,
        host,
        None if port == DEFAULT_PORTS.get(scheme) else port,
        without_dot_segments(path),
        _respell(query[1:], _QUERY_CHANGES) if query else None,
    )


def _respell(text: str, changes: re.Pattern[str]) -> str:
    # Decoding beside a stray % could make a new escape: %%34%31 is not %41.
    may_decode = not _STRAY_PERCENT.search(text)

    def change(match: re.Match[str]) -> str:
        if len(match[0]) == 1:
            return _escape(match[0])
        character = chr(int(match[0][1:], 16))
        return character if may_decode and _UNRESERVED.match(character) else match[0].upper()

    return changes.sub(change, text)


def _escape(character: str) -> str:
    try:
        # Python carries the bytes of a file name that is not UTF-8 as surrogates.
        return "%" + character.encode(errors="surrogateescape").hex("%").upper()
    except UnicodeEncodeError:
        raise ValueError("it is not valid Unicode") from None
