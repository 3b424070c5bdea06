"""URL parameters that are no part of a page's address: sessions, trackers and expiring signatures.

A rule is a list of names, separated by spaces. It applies to a URL that has its first name, or each of
the names that "&" joins there, and takes out all that it names. Case is ignored, and a last "*" stands
for any ending. A digest lists its snapshot's rules in `coverage.scope["stripped_parameters"]`.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import unquote

# Only names that choose no page. "sid" and "sessionid" are missing because some sites number stories so.
WELL_KNOWN = (
    *("jsessionid", "phpsessid", "aspsessionid*", "cftoken cfid", "oscsid", "zenid", "_wpnonce", "sectok"),
    *("utm_*", "fbclid", "gclid", "dclid", "gbraid", "wbraid", "msclkid", "yclid", "srsltid", "igshid"),
    *("_ga", "_gl", "mc_cid", "mc_eid", "_hsenc", "_hsmi", "mkt_tok", "__hstc", "__hssc", "__hsfp"),
    *("mtm_*", "pk_campaign pk_kwd pk_source pk_medium", "gad_source", "ttclid", "twclid", "li_fat_id"),
    "x-amz-signature x-amz-*",
    "x-goog-signature x-goog-*",
    "signature&expires awsaccesskeyid googleaccessid key-pair-id x-amz-security-token",
    "signature&key-pair-id policy",
    "sig&sv se si sip sk* sp spr sr srt ss st",
    *("md5&expires", "token&expires", "__token__", "hdnts"),
)

_IN_PATH = re.compile(r";([^/;=]*)=[^/;]*")


def strip_parameters(url: str, rules: Iterable[str]) -> str:
    """`url`, which has no fragment, without those parameters of its path and query."""
    if "?" not in url and ";" not in url:
        return url
    path, _, query = url.partition("?")
    pairs = query.split("&")
    names = frozenset([*_IN_PATH.findall(path), *map(_name_of, pairs)])
    if not (stripped := _stripped_names(names, tuple(rules))):
        return url
    path = _IN_PATH.sub(lambda match: "" if match[1] in stripped else match[0], path)
    query = "&".join(pair for pair in pairs if _name_of(pair) not in stripped)
    return f"{path}?{query}" if query else path


def _name_of(pair: str) -> str:
    return pair.partition("=")[0]


# A site's links have the same few sets of names.
@lru_cache(maxsize=256)
def _stripped_names(names: frozenset[str], rules: tuple[str, ...]) -> set[str]:
    folded = {name: unquote(name).lower() for name in names}

    def matching(wanted: str) -> set[str]:
        if wanted.endswith("*"):
            return {name for name, plain in folded.items() if plain.startswith(wanted[:-1])}
        return {name for name, plain in folded.items() if plain == wanted}

    stripped: set[str] = set()
    for rule in rules:
        first, *others = rule.lower().split(" ")
        required = list(map(matching, first.split("&")))
        if all(required):
            stripped = stripped.union(*required, *map(matching, others))
    return stripped
