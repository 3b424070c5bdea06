"""The Scrapy settings that a user passes: which are refused, and which stand for one of our options."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from authcrawl.fetching.login import basic_authorization
from authcrawl_protocol.errors import UsageError

_RUNS_CODE = "it lets other programs run code in the process that holds the keys"
_REFUSED = {
    "TELNETCONSOLE_ENABLED": _RUNS_CODE,
    "REMOTE_CONTROL_ENABLED": _RUNS_CODE,
    "HTTPCACHE_ENABLED": "a snapshot would pass old responses off as new",
    "JOBDIR": "a crawl that was cut short is sealed, and the next one starts from that snapshot",
    "DOWNLOAD_HANDLERS": "ours guards addresses and logins; use the add-on in your own project",
    "TWISTED_REACTOR_ENABLED": "the crawler runs on asyncio alone; use the add-on in your own project",
}
_FLAG_OPTIONS = {"ROBOTSTXT_OBEY": "robots", "DOWNLOAD_VERIFY_CERTIFICATES": "check_certificates"}
_FLAGS = {"1": True, "true": True, "0": False, "false": False}
_SECRET_NAME = re.compile("PASS|SECRET|KEY|TOKEN|AUTH|USER|PIN|LOGIN|CREDENTIAL", re.IGNORECASE)
_PLAIN_VALUE = re.compile(r"true|false|-?[\d.]{1,12}", re.IGNORECASE)


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    settings = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals or not name.isidentifier():
            raise UsageError("-s takes SETTING=VALUE, such as -s DOWNLOAD_TIMEOUT=30")
        settings[name] = value
    return settings


def split_settings(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings left for Scrapy, and the options that the others mean, so that the digest has them."""
    left = dict(settings)
    for name, value in settings.items():
        if name in _REFUSED and _FLAGS.get(str(value).lower(), value):
            raise UsageError(f"{name} cannot be set: {_REFUSED[name]}")
        names_ours = name != "USER_AGENT" and re.search(r"\bauthcrawl\.[a-z]+\.", str(value))
        if name.endswith("_BASE") or names_ours:
            raise UsageError(f"{name} cannot replace the crawler's own components")
    options: dict[str, Any] = {}
    for name in sorted(left.keys() & _FLAG_OPTIONS.keys()):
        if (flag := _FLAGS.get(str(left.pop(name)).lower())) is None:
            raise UsageError(f"{name} must be true or false")
        options[_FLAG_OPTIONS[name]] = flag
    if "USER_AGENT" in left:
        options["user_agent"] = left.pop("USER_AGENT")
    depth = str(left.pop("DEPTH_LIMIT", 0))
    if not re.fullmatch("[0-9]{1,9}", depth):
        raise UsageError("DEPTH_LIMIT must be a whole number")
    if int(depth):
        options["max_depth"] = int(depth)
    if headers := _take_headers(left):
        options["headers"] = headers
    return {name: value for name, value in left.items() if name not in _REFUSED}, options


def is_harmless(name: str, value: object) -> bool:
    """Whether a setting is surely no secret, so that it may be remembered."""
    return not _SECRET_NAME.search(name) and bool(_PLAIN_VALUE.fullmatch(str(value)))


def _take_headers(settings: dict[str, Any]) -> list[str]:
    """Scrapy would send these to any host, and log them."""
    headers = settings.pop("DEFAULT_REQUEST_HEADERS", {})
    try:
        table = json.loads(headers) if isinstance(headers, str) else headers
        lines = [f"{name}: {value}" for name, value in table.items()]
    except (ValueError, AttributeError):
        raise UsageError("DEFAULT_REQUEST_HEADERS must be a JSON object") from None
    settings.pop("HTTPAUTH_DOMAIN", None)
    user, password = settings.pop("HTTPAUTH_USER", ""), settings.pop("HTTPAUTH_PASS", "")
    if user or password:
        lines.append(basic_authorization(f"{user}:{password}".encode(errors="surrogateescape")))
    return lines
