"""How `Hints` are stored.

Each row has a fingerprint of the capture that its ETag and Last-Modified came with, so that a 304 cannot
confirm any other capture. Hints steer what is fetched, and so what is signed, so each also has a checksum.
"""

import json
import re
from contextlib import suppress
from dataclasses import astuple, replace

from authcrawl.index.observations import Fetched, Hints, LateFlaw, LateWall, Listed, Observation
from authcrawl.index.states import UrlState
from authcrawl.urls import usable_url
from authcrawl_protocol.captures import Served
from authcrawl_protocol.encoding import tagged_hash
from authcrawl_protocol.entries import Outcome, page_key
from authcrawl_store.errors import DamagedStore

# A reason that starts with one of these blames the filter's process, and not the file.
_FAILURES = ("reading it ", "the filter failed ")
# The checksum ends the fingerprint's string, which is where releases 1 and 2 can read past it.
_ROW = re.compile(rb'(.*"[0-9a-f]{24}|.*"):([0-9a-f]{16})"]', re.DOTALL)
_UNCHECKED_ROW = re.compile(rb'.*, "([0-9a-f]{24})?"]', re.DOTALL)


def open_hints(key: bytes, stored: bytes) -> tuple[Hints, str]:
    """The hints in the row of that page key, and their fingerprint."""
    checked = _ROW.fullmatch(stored)
    if checked[2] == _checksum(key, checked[1]) if checked else _UNCHECKED_ROW.fullmatch(stored):
        with suppress(ValueError, TypeError):
            *fields, fingerprint = json.loads(stored)
            hints = Hints(*fields)
            if checked or _is_well_formed(hints):
                return hints, fingerprint.partition(":")[0]
    raise DamagedStore("the notes on how to fetch a page again cannot be read")


def decode_hints(stored: bytes | None, state: UrlState) -> Hints:
    if stored is None or state.entry is None:
        return Hints()
    hints, fingerprint = open_hints(page_key(state.entry.url), stored)
    if not _ROW.fullmatch(stored):
        hints = _as_far_as_signed(hints, state.entry.url, state.served)
    if _can_be_confirmed(state) and fingerprint == _fingerprint(state):
        return hints
    return replace(hints, etag="", last_modified="")


def next_hints(stored: bytes | None, observation: Observation, state: UrlState) -> bytes | None:
    """The URL's row of hints after an observation that left it in `state`."""
    if isinstance(observation, LateWall | LateFlaw | Listed) or (hints := observation.hints) is None:
        return stored
    if not isinstance(observation, Fetched):
        # A visit that brought no document has no validators of its own.
        old = decode_hints(stored, state)
        hints = replace(old, fetch_url=hints.fetch_url, depth=hints.depth, notes=hints.notes or old.notes)
    return encode_hints(page_key(observation.url), hints, _fingerprint(state))


def encode_hints(key: bytes, hints: Hints, fingerprint: str = "") -> bytes:
    row = json.dumps([*astuple(hints), fingerprint]).encode().removesuffix(b'"]')
    return b'%b:%b"]' % (row, _checksum(key, row))


def asset_key(url: str) -> bytes:
    """Of an asset's row. One address can be both a page and an asset."""
    return tagged_hash("asset-key", url.encode())


def _checksum(key: bytes, row: bytes) -> bytes:
    return tagged_hash("hints", key, row)[:8].hex().encode()


def _is_well_formed(hints: Hints) -> bool:
    has_its_types = list(map(type, astuple(hints))) == list(map(type, astuple(Hints())))
    return has_its_types and isinstance(json.loads(hints.notes or "{}"), dict)


def _as_far_as_signed(hints: Hints, url: str, served: Served | None) -> Hints:
    """Of a row without a checksum, only an address and validators that the signed leaves bear out."""
    address, _, query = usable_url(hints.fetch_url).partition("?")
    signed_address, _, signed_query = url.partition("?")
    # What was asked for may also have parameters that the signed URL leaves out.
    has_query = set(filter(None, signed_query.split("&"))) <= set(query.split("&"))
    headers = served.headers if served else ()
    return replace(
        hints,
        fetch_url=hints.fetch_url
        if has_query and address.partition(";")[0] == signed_address.partition(";")[0]
        else "",
        etag=hints.etag if ("etag", hints.etag) in headers else "",
        last_modified=hints.last_modified if ("last-modified", hints.last_modified) in headers else "",
    )


def _can_be_confirmed(state: UrlState) -> bool:
    """A rendered page may load other data, and a file whose reading failed may do better next time."""
    if state.entry is None or state.served is None or state.served.rendering_hash:
        return False
    has_no_text = state.entry.outcome is Outcome.UNSEARCHABLE and state.entry.body_hash
    return bool(state.element or (has_no_text and not state.entry.reason.startswith(_FAILURES)))


def _fingerprint(state: UrlState) -> str:
    if (served := state.served) is None:
        return ""
    fields = (served.source.encode(), served.content_type.encode(), served.body_hash)
    # Stored rows depend on this tag.
    return tagged_hash("revisit", *fields)[:12].hex()
