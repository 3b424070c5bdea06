"""Links, made absolute as a browser does it.

Links are signed as they are spelled, so no library will do: those that follow browsers respell them, and
`urljoin` drops empty queries and varies by version.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import quote

from authcrawl_protocol.text.urls import DEFAULT_PORTS, split_as_written, trim_url, without_dot_segments

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_SCHEME = re.compile("([A-Za-z][A-Za-z0-9+.-]*):")
_PLAIN_PATH = re.compile(r"[\w.-][\w./%-]*", re.A)
_NON_ASCII = re.compile("[^\x00-\x7f]+")
_REMEMBERED, _LONGEST_REMEMBERED = 8_192, 500


def web_links(base: str, references: Iterable[str], encoding: str = "utf-8") -> list[str]:
    """The http(s) URLs among `references`, without fragments or credentials."""
    targets = dict.fromkeys(reference.partition("#")[0] for reference in references)
    scheme, authority, base_path, _ = split_as_written(base)
    is_on_web = bool(authority) and scheme in DEFAULT_PORTS
    origin, folder = f"{scheme}://{authority}", base_path.rpartition("/")[0]
    longest = _LONGEST_REMEMBERED - len(folder) if is_on_web else 0
    links = []
    for target in targets:
        if len(target) < longest and (path := _plain_path(folder, target)):
            links.append(origin + path)
        elif link := resolve(base, target, encoding):
            links.append(link)
    return links


@lru_cache(_REMEMBERED)
def _plain_path(folder: str, target: str) -> str:
    """Most links need no more than this, and the pages of a folder have many in common."""
    return without_dot_segments(f"{folder}/{target}") if _PLAIN_PATH.fullmatch(target) else ""


def resolve(base: str, reference: str, encoding: str = "utf-8") -> str:
    """`reference` as seen from `base`, or "" if that is no http(s) URL."""
    reference = _UNPRINTABLE.sub(lambda match: _escape(match[0]), trim_url(reference.partition("#")[0]))
    path, mark, query = reference.partition("?")
    path, query = path.replace("\\", "/"), mark + query
    if not query.isascii() and not encoding.startswith("utf"):
        # Browsers send the query, though not the path, in the page's own encoding.
        query = _NON_ASCII.sub(lambda match: _escape(match[0], encoding), query)

    scheme, authority, base_path, base_query = split_as_written(base)
    names_host = path.startswith("//")
    if named := _SCHEME.match(path):
        path = path[named.end() :]
        names_host = named[1].lower() != scheme or path.startswith("//")
        scheme = named[1].lower()
    if names_host:
        authority, slash, path = path.lstrip("/").partition("/")
        authority, path = authority.rpartition("@")[2], slash + path
    elif not path:
        path, query = base_path, query or base_query
    elif not path.startswith("/"):
        path = f"{base_path.rpartition('/')[0]}/{path}"
    if not authority or scheme not in DEFAULT_PORTS:
        return ""
    return f"{scheme}://{authority}{without_dot_segments(path)}{query}"


def _escape(text: str, encoding: str = "utf-8") -> str:
    return quote(text.encode(encoding, "xmlcharrefreplace"), safe="")
