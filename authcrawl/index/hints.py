"""How `Hints` are stored.

Each row has a fingerprint of the capture that its ETag and Last-Modified came with, so that a 304 cannot
confirm any other capture.
"""

import json
from dataclasses import astuple, replace

from authcrawl.index.observations import Fetched, Hints, LateFlaw, LateWall, Observation
from authcrawl.index.states import UrlState
from authcrawl_protocol.encoding import tagged_hash
from authcrawl_protocol.entries import Outcome

# A reason that starts with one of these blames the filter's process, and not the file.
_FAILURES = ("reading it ", "the filter failed ")


def decode_hints(stored: bytes | None, state: UrlState) -> Hints:
    if stored is None:
        return Hints()
    *fields, fingerprint = json.loads(stored)
    hints = Hints(*fields)
    if _can_be_confirmed(state) and fingerprint == _fingerprint(state):
        return hints
    return replace(hints, etag="", last_modified="")


def next_hints(stored: bytes | None, observation: Observation, state: UrlState) -> bytes | None:
    """The URL's row of hints after an observation that left it in `state`."""
    if isinstance(observation, LateWall | LateFlaw) or (hints := observation.hints) is None:
        return stored
    if not isinstance(observation, Fetched):
        # A visit that brought no document has no validators of its own.
        old = decode_hints(stored, state)
        hints = replace(old, fetch_url=hints.fetch_url, depth=hints.depth, notes=hints.notes or old.notes)
    return json.dumps([*astuple(hints), _fingerprint(state)]).encode()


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
