"""Validators, tied to the capture that they came with, so that a 304 cannot confirm another."""

import json
from dataclasses import astuple, replace

from authcrawl.index.observations import Revisit
from authcrawl.index.states import UrlState
from authcrawl_protocol.encoding import tagged_hash
from authcrawl_protocol.entries import Outcome

# How the reasons begin that blame the filter's process, and not the file.
_FAILURES = ("reading it ", "the filter failed ")


def decode_revisit(stored: bytes | None, state: UrlState) -> Revisit:
    if stored is None:
        return Revisit()
    *fields, fingerprint = json.loads(stored)
    revisit = Revisit(*fields)
    if can_be_confirmed(state) and fingerprint == _fingerprint(state):
        return revisit
    return replace(revisit, etag="", last_modified="")


def encode_revisit(revisit: Revisit, state: UrlState) -> bytes:
    return json.dumps([*astuple(revisit), _fingerprint(state)]).encode()


def keeping_validators(old: Revisit, new: Revisit) -> Revisit:
    """For a visit that brought no document, and so no validators of its own."""
    return replace(old, fetch_url=new.fetch_url, depth=new.depth, notes=new.notes or old.notes)


def can_be_confirmed(state: UrlState) -> bool:
    """A rendered page may load other data, and a file whose reading failed may do better next time."""
    if state.entry is None or state.served is None or state.served.rendering_hash:
        return False
    has_no_text = state.entry.outcome is Outcome.UNSEARCHABLE and state.entry.body_hash
    return bool(state.element or (has_no_text and not state.entry.reason.startswith(_FAILURES)))


def _fingerprint(state: UrlState) -> str:
    if (served := state.served) is None:
        return ""
    fields = (served.source.encode(), served.content_type.encode(), served.body_hash)
    return tagged_hash("revisit", *fields)[:12].hex()
