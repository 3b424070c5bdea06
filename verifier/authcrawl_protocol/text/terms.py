"""The terms under which a page is indexed, and the term that each part of a query stands for.

No token holds a colon and every field term does, so page text cannot pose as a field.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from authcrawl_protocol.encoding import tagged_hash
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.analyzer import stands_alone, tokenize
from authcrawl_protocol.text.hosts import is_address, parse_host_and_port, unescape
from authcrawl_protocol.text.urls import DEFAULT_PORTS, escape_path, split_url

ALL_PAGES = "all:"
TITLE = "title:"

# Longer terms end in a hash, so that each fits a database index and still stands for one word.
MAX_TERM_LENGTH = 128
KEPT_OF_LONG_TERM = 63
# Every folder above a page is a term. Without a bound, a URL's cost would be its length squared.
MAX_PATH_DEPTH = 64

_KINDS = {
    "html": r"text/html|application/xhtml\+xml",
    "pdf": "application/pdf",
    "text": "text/plain",
    "markdown": "text/markdown",
    "csv": "text/csv",
    "xml": r"(?!application/xhtml\+).*[/+]xml",
    "json": ".*([/+]|/x-nd)json",
}
# Other names that people type. The crawler records such media types under the registered name.
_TYPE_ALIASES = {
    "htm": "html",
    "txt": "text",
    "md": "markdown",
    "text/x-markdown": "text/markdown",
    "application/x-pdf": "application/pdf",
    **dict.fromkeys(
        ("application/javascript", "application/x-javascript", "application/ecmascript"), "text/javascript"
    ),
}
_OFFICE_OPEN_XML = "application/vnd.openxmlformats-officedocument."
_OPEN_DOCUMENT = "application/vnd.oasis.opendocument."
# The crawler records one media type for each family of files.
_SUFFIXES = {
    _OFFICE_OPEN_XML + "wordprocessingml.document": "docx docm dotx dotm",
    _OFFICE_OPEN_XML + "spreadsheetml.sheet": "xlsx xlsm xltx xltm",
    _OFFICE_OPEN_XML + "presentationml.presentation": "pptx pptm ppsx potx",
    _OPEN_DOCUMENT + "text": "odt ott fodt",
    _OPEN_DOCUMENT + "spreadsheet": "ods ots fods",
    _OPEN_DOCUMENT + "presentation": "odp otp fodp",
    _OPEN_DOCUMENT + "graphics": "odg",
    "application/msword": "doc dot",
    "application/vnd.ms-excel": "xls xlt",
    "application/vnd.ms-powerpoint": "ppt pps pot",
    "application/vnd.ms-outlook": "msg",
    "application/rtf": "rtf",
    "application/epub+zip": "epub",
    "application/zip": "zip",
    "application/gzip": "gz gzip tgz",
    "application/x-tar": "tar",
    "message/rfc822": "eml",
    "multipart/related": "mht mhtml",
    "image/png": "png",
    "image/jpeg": "jpg jpeg",
    "image/gif": "gif",
    "image/tiff": "tif tiff",
    "image/bmp": "bmp",
    "image/webp": "webp",
}
_TYPE_OF_SUFFIX = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_WITHOUT_TEXT = re.compile(r"(image|audio|video|font)/(?!svg\+xml)")
_MEDIA_TYPE = re.compile("[a-z0-9][a-z0-9!#$&^_.+-]*/[a-z0-9][a-z0-9!#$&^_.+-]*")
_HOST_VALUE = re.compile(r"(?:[Hh][Tt][Tt][Pp][Ss]?://)?\.?([^/?#@]*)/?")
_PLAIN_HOST = re.compile(r"[a-z0-9_.-]+|\[.*\]")
# As browsers read a link: any slashes, leaning either way, and then the authority.
_LINK_ORIGIN = re.compile(r"([Hh][Tt][Tt][Pp][Ss]?):[/\\]*([^/\\?#]*)")


def is_word(term: str) -> bool:
    """Whether `term` comes from a page's text, rather than from a field."""
    return ":" not in term


def page_terms(
    url: str, title: str, media_type: str, text: str, links: Iterable[str]
) -> tuple[dict[str, int], int]:
    """Every term of a page with its occurrences, and the number of tokens in `text`."""
    tokens = tokenize(text)
    terms = dict(_count_words(tokens, text.isascii()))
    for word, count in _count_words(tokenize(title), title.isascii()).items():
        terms[TITLE + word] = count
    terms.update(dict.fromkeys(field_terms(url, media_type, links), 1))
    if max(map(len, terms)) > MAX_TERM_LENGTH:
        terms = {shorten(term): count for term, count in terms.items()}
    return terms, len(tokens)


def shorten(term: str) -> str:
    if len(term) <= MAX_TERM_LENGTH:
        return term
    return f"{term[:KEPT_OF_LONG_TERM]}#{tagged_hash('long-term', term.encode()).hex()}"


def is_one_word(tokens: Sequence[str]) -> bool:
    """Whether a single term tells exactly which texts have this run of tokens."""
    return len(tokens) == 1 or (len(tokens) == 2 and all(map(stands_alone, tokens)))


def placed_words(tokens: Sequence[str]) -> list[tuple[str, int]]:
    """The words that a text has where it has this run of tokens, each with its first token's index."""
    alone = [False, *map(stands_alone, tokens), False]
    words = []
    for index, token in enumerate(tokens):
        before, here, after = alone[index : index + 3]
        if here and after:
            words.append((token + tokens[index + 1], index))
        elif not (here and before):
            words.append((token, index))
    return words


def phrase_words(tokens: Sequence[str]) -> list[str]:
    """The distinct words, in order, that every text with this run of tokens is indexed under."""
    return list(dict.fromkeys(word for word, _ in placed_words(tokens)))


def field_term(field: str, value: str) -> str:
    """What `site:`, `link:`, `path:` or `type:` asks for, before `shorten`. Else a `ValueError`."""
    if field == "path":
        return _asked_path(value)
    if field == "type":
        return _asked_type(value)
    return _asked_host(field, value)


def is_newer_type(value: str) -> bool:
    """Whether release 1 refuses this value of `type:`."""
    name = _lower(value).removeprefix(".")
    return name in _TYPE_OF_SUFFIX or bool(_WITHOUT_TEXT.match(name))


def _count_words(tokens: list[str], is_ascii: bool) -> Counter[str]:
    counts = Counter(tokens)
    # Single characters are on nearly every page of an unspaced script. Their pairs are selective.
    if not is_ascii and (alone := {token for token in counts if len(token) == 1 and stands_alone(token)}):
        counts.update(
            first + second for first, second in pairwise(tokens) if first in alone and second in alone
        )
    return counts


def field_terms(url: str, media_type: str, links: Iterable[str]) -> Iterator[str]:
    yield ALL_PAGES
    yield from _host_terms("site", url)
    folder = "path:"
    for segment in _segments(split_url(url).path)[:MAX_PATH_DEPTH]:
        folder += "/" + segment
        yield folder
    if media_type := _lower(media_type.partition(";")[0].strip(" \t")):
        yield "type:" + media_type
        yield from ("type:" + kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, media_type))
    # Only the origin is read, so a flaw further along a link does not lose its host.
    for scheme, authority in sorted({origin.groups() for origin in map(_LINK_ORIGIN.match, links) if origin}):
        yield from _host_terms("link", f"{scheme}://{authority}")


def _host_terms(field: str, url: str) -> Iterator[str]:
    try:
        scheme, host, port, _, _ = split_url(url)
    except UsageError:
        return  # such a link leads nowhere
    if host := host.removesuffix("."):
        yield f"{field}:{host}:{DEFAULT_PORTS[scheme] if port is None else port}"
    while host:
        yield f"{field}:{host}"
        host = "" if is_address(host) else host.partition(".")[2]


def _segments(path: str) -> list[str]:
    """A folder is the same folder however its name was escaped."""
    names = (unescape(segment.encode()).decode(errors="surrogateescape") for segment in path.split("/"))
    return [escape_path(name).replace("/", "%2F") for name in names if name]


def _lower(text: str) -> str:
    return text.encode().lower().decode()


def _asked_host(field: str, value: str) -> str:
    match = _HOST_VALUE.fullmatch(value)
    if not match:
        hint = "; put a folder in path:" if field == "site" else "; links are indexed by their host alone"
        raise ValueError(f"{field}: takes a host, such as example.org{hint}")
    host, port = parse_host_and_port(match[1])
    if not _PLAIN_HOST.fullmatch(host):
        raise ValueError(f"{field}: takes one host, such as example.org")
    if is_address(host) and not host.startswith("[") and not match[1].startswith(host):
        raise ValueError(f"{field}: takes an IPv4 address whole, as four decimal numbers")
    return f"{field}:{host.removesuffix('.')}" + ("" if port is None else f":{port}")


def _asked_path(value: str) -> str:
    if "://" in value:
        raise ValueError("path: takes the part of a URL after the host, such as /docs; put the host in site:")
    if re.search(r"[?#\\]", value):
        raise ValueError("path: takes a folder, such as /docs, without ?, # or backslashes")
    segments = _segments(value)
    if "." in segments or ".." in segments:
        raise ValueError("path: takes a folder from the site's root, without . or ..")
    if len(segments) > MAX_PATH_DEPTH:
        raise ValueError(f"path: goes at most {MAX_PATH_DEPTH} folders deep")
    return "path:/" + "/".join(segments) if segments else ALL_PAGES


def _asked_type(value: str) -> str:
    name = _lower(value).removeprefix(".")
    name = _TYPE_ALIASES.get(name) or _TYPE_OF_SUFFIX.get(name, name)
    if name not in _KINDS and not _MEDIA_TYPE.fullmatch(name):
        raise ValueError(f"type: takes {', '.join(_KINDS)}, a suffix such as docx, or a media type")
    if _WITHOUT_TEXT.match(name) and name not in _SUFFIXES:
        raise ValueError("files of this type are never searchable; the coverage lists those that were met")
    return "type:" + name
