"""What an asset's address gave, and keeping that for the snapshot and for the next run."""

import json
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from authcrawl.filters import media
from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import AssetFile, AssetReading, Unreadable
from authcrawl.index.observations import Hints
from authcrawl.index.update import Update
from authcrawl_protocol.assets import Kind
from authcrawl_protocol.records import hash_body

_UNREAD = AssetReading("")


class Answer(NamedTuple):
    """It has a `body_hash`, a `target` or a `reason`."""

    status: int = 0
    content_type: str = ""
    body_hash: bytes = b""
    reading: AssetReading = _UNREAD
    target: str = ""  # of a redirect, as it was spelled
    reason: str = ""


class Earlier(NamedTuple):
    """What an address gave when it was last fetched."""

    hints: Hints
    answer: Answer  # its reading has no kind where the bytes must be read again


class AssetKeeper:
    """Any thread may call `earlier` and `read`, and the one that records calls `keep`."""

    def __init__(self, update: Update, pool: FilterPool) -> None:
        self._update = update
        self._pool = pool
        self._languages = list(pool.spec.ocr)
        self._kept: set[bytes] = set()

    def earlier(self, url: str) -> Earlier:
        hints = self._update.asset_hints(url)
        notes = json.loads(hints.notes or "{}")
        # A run that was never sealed leaves its hints, and not its bodies.
        if not notes or not self._update.has_body(body_hash := bytes.fromhex(notes["hash"])):
            return Earlier(Hints(hints.fetch_url), Answer())
        is_current = notes["reading"][0] != Kind.STYLE and notes["ocr"] == self._languages
        reading = AssetReading(*notes["reading"]) if is_current else _UNREAD
        return Earlier(hints, Answer(notes["status"], notes["type"], body_hash, reading))

    def read(self, file: AssetFile, earlier: Earlier) -> Future[AssetReading | Unreadable]:
        """Bytes are read in the filter's process, and not again while they stay the same."""
        if not earlier.answer.reading.kind or earlier.answer.body_hash != hash_body(file.body):
            return self._pool.submit_asset(file)
        known: Future[AssetReading | Unreadable] = Future()
        known.set_result(earlier.answer.reading)
        return known

    def keep(self, url: str, answer: Answer, body: bytes, hints: Hints, earlier: Earlier) -> None:
        if answer.body_hash and answer.body_hash not in self._kept:
            self._kept.add(answer.body_hash)
            self._update.keep_asset(body, earlier.answer.body_hash)
        if answer.body_hash and (answer.reading.kind or hints.etag or hints.last_modified):
            if answer.body_hash == earlier.answer.body_hash and not (hints.etag or hints.last_modified):
                hints = earlier.hints  # its validators still belong to these bytes
            kind, is_pixel, words, _ = answer.reading
            notes = {"hash": answer.body_hash.hex(), "type": answer.content_type, "ocr": self._languages}
            hints = replace(
                hints,
                notes=json.dumps({**notes, "status": answer.status, "reading": [kind, is_pixel, words]}),
            )
        else:
            hints = replace(earlier.hints, fetch_url=hints.fetch_url)
        if hints != earlier.hints and not self._update.is_withheld(answer.body_hash):
            self._update.keep_asset_hints(url, hints)

    def take(self, file: AssetFile, status: int = 0) -> Answer:
        """All three steps, for bytes that need no request."""
        earlier = self.earlier(file.url)
        answer = answer_with(file, status, self.read(file, earlier).result())
        self.keep(file.url, answer, file.body, Hints(), earlier)
        return answer


def answer_with(
    file: AssetFile, status: int, reading: AssetReading | Unreadable, is_code: bool = False
) -> Answer:
    """Only a picture, a style sheet or a font is kept, or what a browser loaded as a script or its data."""
    if isinstance(reading, Unreadable):
        return Answer(status, reason=reading.reason)
    if not (reading.kind or is_code) or media.is_secret_key(file.body):
        return Answer(status, reason="the site gave something else in its place")
    return Answer(status, file.content_type, hash_body(file.body), reading)
