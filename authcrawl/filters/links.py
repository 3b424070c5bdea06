"""Links, made absolute as a browser does it. `urljoin` drops empty queries, and varies by version."""

import re
from collections.abc import Iterable
from urllib.parse import quote

_EDGE_SPACE = "".join(map(chr, range(0x21)))
_LINE_BREAKS = re.compile("[\t\n\r]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_SCHEME = re.compile("([A-Za-z][A-Za-z0-9+.-]*):")
_PARTS = re.compile(r"([a-z]+)://([^/?]*)([^?]*)(.*)", re.DOTALL)
_NON_ASCII = re.compile("[^\x00-\x7f]+")


def web_links(base: str, references: Iterable[str], encoding: str = "utf-8") -> list[str]:
    """The http(s) URLs among `references`, without fragments or credentials."""
    targets = dict.fromkeys(reference.partition("#")[0] for reference in references)
    links = (resolve(base, target, encoding) for target in targets)
    return list(filter(None, links))


def resolve(base: str, reference: str, encoding: str = "utf-8") -> str:
    """`reference` as seen from `base`, or "" if that is no http(s) URL."""
    reference = reference.partition("#")[0].strip(_EDGE_SPACE)
    if _UNPRINTABLE.search(reference):
        reference = _UNPRINTABLE.sub(lambda match: _escape(match[0]), _LINE_BREAKS.sub("", reference))
    path, mark, query = reference.partition("?")
    path, query = path.replace("\\", "/"), mark + query
    if not query.isascii() and not encoding.startswith("utf"):
        # Browsers send the query, though not the path, in the page's own encoding.
        query = _NON_ASCII.sub(lambda match: _escape(match[0], encoding), query)

    base_parts = _PARTS.match(base)
    scheme, authority, base_path, base_query = base_parts.groups() if base_parts else ("", "", "", "")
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
    if not authority or scheme not in ("http", "https"):
        return ""
    return f"{scheme}://{authority}{_without_dot_segments(path) or '/'}{query}"


def _escape(text: str, encoding: str = "utf-8") -> str:
    return quote(text.encode(encoding, "xmlcharrefreplace"), safe="")


def _without_dot_segments(path: str) -> str:
    if "/." not in path:
        return path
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
