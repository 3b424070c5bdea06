"""Sending each notice once, through Apprise, and again until it has arrived."""

import hashlib
import json
import logging
import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote

from filelock import FileLock

from authcrawl_common.files import write_atomically
from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.presentation.watch import Notice

_OUTBOX_FORMAT = 1


class Recipient:
    """One `--notify` URL. It may hold a password or a token, so it is never shown or stored."""

    def __init__(self, url: str, position: int) -> None:
        try:
            from apprise import Apprise, OverflowMode
        except ImportError:
            raise UsageError("--notify needs Apprise; install the verifier with its [notify] extra") from None
        # Apprise quotes URLs in its log.
        logging.getLogger("apprise").disabled = True
        self.name = f"--notify URL number {position}"
        self.fingerprint = hashlib.sha256(ascii(url).encode()).hexdigest()[:16]
        self._service = Apprise()
        if not (self._service.add([url]) or self._service.add([_as_json_service(url)])):
            raise UsageError(f"{self.name} is none that Apprise knows, such as mailto://… or https://…")
        for service in self._service:
            # Most redirects are followed with an empty GET, whose success would count as a delivery.
            service.redirects = False
            # Passed on whole, a message that is too long for a chat service would be refused for ever.
            if service.overflow_mode == OverflowMode.UPSTREAM:
                service.overflow_mode = OverflowMode.TRUNCATE

    def send(self, title: str, body: str) -> bool:
        # Declared as text, the body is escaped for services that take HTML or Markdown.
        return bool(self._service.notify(body, title, notify_type="warning", body_format="text"))


def _as_json_service(url: str) -> str:
    """A web address that is no known service's gets plain JSON. Apprise passes on only "-" parameters."""
    if not re.match("https?://", url):
        return url
    address, _, query = url.replace("http", "json", 1).partition("?")
    pairs = [f"-{quote(name)}={quote(value)}" for name, value in parse_qsl(query, keep_blank_values=True)]
    return f"{address}?{'&'.join(pairs)}" if pairs else address


def deliver(
    path: Path, notices: Iterable[Notice], recipients: Sequence[Recipient], is_complete: bool
) -> list[Recipient]:
    """Send what is new and what still waits in the file at `path`. Returns those whom it did not reach.

    `is_complete` says that everything was checked, so that a topic which is not among `notices` is over.
    If the file cannot be written, as on a full disk, the `OSError` is raised only after the sending.
    """
    with ExitStack() as locked:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            locked.enter_context(FileLock(f"{path}.lock"))
        outbox = _load(path)
        _add_new(outbox, notices, is_complete)
        with suppress(OSError):
            _save(path, outbox)
        unreached = [each for each in recipients if not _send_waiting(path, outbox, each)]
        _save(path, {**outbox, "waiting": []} if recipients and not unreached else outbox)
    return unreached


def _add_new(outbox: dict[str, Any], notices: Iterable[Notice], is_complete: bool) -> None:
    """`told` has, for each topic, the snapshots in which it is known to have stood."""
    told, current = outbox["told"], set()
    for notice in notices:
        first, last = notice.snapshots or (0, 0)
        known = set(told.get(notice.topic, ()))
        if known.isdisjoint(range(first - 1, last + 2)):
            outbox["waiting"].append({"title": notice.title, "body": notice.body, "reached": []})
        told[notice.topic] = sorted(known.union(range(first, last + 1)))
        current.add(notice.topic)
    if is_complete:
        outbox["told"] = {topic: told[topic] for topic in current}


def _send_waiting(path: Path, outbox: dict[str, Any], recipient: Recipient) -> bool:
    """Each is tried, so that one which a spam filter refuses holds back no other."""
    for message in outbox["waiting"]:
        if recipient.fingerprint not in message["reached"] and recipient.send(
            message["title"], message["body"]
        ):
            message["reached"].append(recipient.fingerprint)
            with suppress(OSError):
                _save(path, outbox)
    return all(recipient.fingerprint in message["reached"] for message in outbox["waiting"])


def _load(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"format": _OUTBOX_FORMAT, "told": {}, "waiting": []}
    try:
        outbox: dict[str, Any] = json.loads(path.read_bytes())
        if outbox["format"] == _OUTBOX_FORMAT:
            return outbox
    except (ValueError, KeyError, TypeError):
        pass
    raise UsageError(f"{path} is damaged or of a later release; delete it to forget which notices were sent")


def _save(path: Path, outbox: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(outbox).encode(), mode=0o600)
