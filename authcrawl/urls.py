"""The parts and spellings of URLs that the crawler needs."""

import re
import string
from urllib.parse import quote

from authcrawl_common.links import resolve
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.urls import canonical_url, split_as_written

_USER_INFO = re.compile(r"\s*[A-Za-z]+://([^/?#]*)@")
_EDIT_FORM = re.compile(r"[?&;/](?:do|action|act|op|cmd|task|mode|view)=edit(?:$|[&;/?])")
_SENT_AS_THEY_ARE = "".join(sorted(set(string.punctuation) - set('"<>`')))


def web_url(text: str) -> str:
    """The canonical form of an http or https URL. Anything else is a `UsageError`."""
    url = canonical_url(text)
    if url.startswith("file:"):
        raise UsageError("only http:// and https:// URLs can be fetched; `authcrawl add` takes files")
    return url


def usable_url(link: str) -> str:
    """`web_url` for someone else's link: "" if no browser could follow it."""
    try:
        return web_url(link)
    except UsageError:
        return ""


def origin_of(url: str) -> str:
    """Scheme, host and port of a canonical URL or a `fetch_form`."""
    return url[: url.index("/", len("https://"))]


def host_of(url: str) -> str:
    """With the port. A site is the same by http and by https."""
    return split_as_written(url)[1]


def fetch_form(link: str) -> str:
    """What to ask for: the path and query as they were linked, escaped only where HTTP needs it."""
    canonical = web_url(link)
    if link == canonical:
        return link
    spelled = resolve("", link)
    return origin_of(canonical) + escape(spelled.removeprefix(origin_of(spelled)))


def is_edit_form(url: str) -> bool:
    """A wiki locks the page for each visitor who opens one."""
    return bool(_EDIT_FORM.search(url))


def escape(text: str | bytes) -> str:
    return quote(text, safe=_SENT_AS_THEY_ARE)


def user_info(url: str) -> str:
    """The `user:password` in a URL, if any."""
    match = _USER_INFO.match(url)
    return match[1] if match else ""
