"""Headers and cookies for sites behind a login. No message or `repr` shows a value."""

import re
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import unquote_to_bytes

from authcrawl.urls import origin_of, user_info, web_url
from authcrawl_protocol.errors import UsageError

_HEADER = re.compile(r"\s*([!#$%&'*+.^_`|~0-9A-Za-z-]+):[ \t]*([^\x00-\x08\x0a-\x1f\x7f]+)")
_COOKIE = re.compile(r"\s*([^\x00-\x20\x7f=]+)=([^\x00-\x1f\x7f]*)")
# With one of these from the user, the crawler could mistake a fragment or a 304 for the page.
_RESERVED = re.compile("host|range|if-.*|content-length|transfer-encoding|accept-encoding", re.IGNORECASE)


def parse_header(line: str) -> tuple[str, str]:
    if not (match := _HEADER.fullmatch(line)):
        raise UsageError("a header is one line of the form 'Name: value'")
    if _RESERVED.fullmatch(match[1]):
        raise UsageError(f"the crawler sets the {match[1]} header itself")
    return match[1].title(), match[2].strip()


def parse_cookies(line: str) -> list[tuple[str, str]]:
    matches = [_COOKIE.fullmatch(pair) for pair in line.split(";") if pair.strip()]
    if not all(matches):
        raise UsageError("cookies have the form 'name=value' or 'name=value; other=value'")
    return [(match[1], match[2].strip(" ")) for match in matches if match]


def basic_authorization(user_and_password: bytes) -> str:
    return f"Authorization: Basic {b64encode(user_and_password).decode()}"


def login_headers(headers: Iterable[str], cookies: Iterable[str]) -> dict[str, str]:
    """Of two headers with one name the later counts, and so of two lines that have a cookie of one name.

    Within a line both stay, since a browser sends one for each path and domain that has that name.
    """
    merged = dict(map(parse_header, headers))
    pairs = [pair.strip(" \t") for pair in merged.get("Cookie", "").split(";") if pair.strip()]
    for line in map(parse_cookies, cookies):
        pairs = [*(pair for pair in pairs if pair.partition("=")[0] not in dict(line)), *map("=".join, line)]
    if pairs:
        merged["Cookie"] = "; ".join(pairs)
    return merged


class Login:
    """The headers to send, by origin."""

    def __init__(self, headers: Mapping[str, Mapping[str, str]]) -> None:
        self._headers = {origin: values for origin, values in headers.items() if values}

    @classmethod
    def for_seeds(cls, seeds: Sequence[str], headers: Mapping[str, str]) -> "Login":
        """A seed's `user:password@` counts for its own origin alone."""
        by_origin = {origin_of(web_url(seed)): dict(headers) for seed in seeds}
        for seed in filter(user_info, seeds):
            user, _, password = user_info(seed).partition(":")
            header = parse_header(basic_authorization(unquote_to_bytes(f"{user}:{password}")))
            by_origin[origin_of(web_url(seed))].update([header])
        return cls(by_origin)

    def headers_for(self, url: str) -> Mapping[str, str]:
        """Headers given for http://host also go to https://host, but never the other way round."""
        origin = origin_of(url)
        return self._headers.get(origin) or self._headers.get(origin.replace("https:", "http:", 1), {})

    def names(self) -> dict[str, list[str]]:
        return {origin: sorted(headers) for origin, headers in self._headers.items()}

    def lacks(self, names: Mapping[str, Sequence[str]]) -> str:
        """Describes the first of those headers that this login would not send; "" if it sends them all."""
        for origin, wanted in names.items():
            for name in wanted:
                if name not in self.headers_for(f"{origin}/"):
                    return f"the {name} header for {origin}"
        return ""
