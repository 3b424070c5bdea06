"""Validators, tied to the version that they vouch for, so that a 304 cannot confirm another."""

import json
from dataclasses import astuple, replace

from authcrawl.index.observations import Fetched, Hint, Missed
from authcrawl_verifier._protocol.encoding import encode_scalar, tagged_hash
from authcrawl_verifier._protocol.entries import PageEntry


class HintCodec:
    def __init__(self, reader: bytes) -> None:
        """`reader` names the filter and analyzer: under others, an unchanged body may read differently."""
        self.reader = reader

    def decode(self, stored: bytes | None, entry: PageEntry) -> Hint:
        if stored is None:
            return Hint()
        *fields, basis = json.loads(stored)
        hint = Hint(*fields)
        # An unreadable page is always fetched again: its reading may only have run out of time.
        return (
            hint
            if entry.element and basis == self._basis(entry)
            else replace(hint, etag="", last_modified="")
        )

    def encode(self, stored: bytes | None, observation: Fetched | Missed, entry: PageEntry) -> bytes:
        assert observation.hint is not None
        hint = observation.hint
        if isinstance(observation, Missed):
            hint = replace(self.decode(stored, entry), fetch_url=hint.fetch_url, depth=hint.depth)
        return json.dumps([*astuple(hint), self._basis(entry)]).encode()

    def _basis(self, entry: PageEntry) -> str:
        return tagged_hash("hint", self.reader, encode_scalar(entry.element))[:12].hex()
