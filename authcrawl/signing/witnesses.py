"""Having checkpoints cosigned by witnesses, as C2SP tlog-witness specifies."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urlsplit

from authcrawl.errors import CrawlerError
from authcrawl_common.public_keys import load_key
from authcrawl_protocol.encoding import encode_base64
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.log.cosignatures import CosignerKey, check_cosignature
from authcrawl_protocol.log.merkle import MerkleLog
from authcrawl_protocol.log.notes import MAX_NOTE_BYTES, join_note, split_note

# A witness answers at once, and one that hangs must not hold up a crawl for long.
TIMEOUT_SECONDS = 15.0
# Anyone can submit a published checkpoint, so a witness may move on between two of our requests.
_MAX_REQUESTS = 4

_CONFLICT = 409
_SIZE_LINE = re.compile(rb"(0|[1-9][0-9]{0,19})\n?")
_FORK = "it has cosigned another history of this log, so the log has forked or its key is in use elsewhere"
_REFUSALS = {
    403: "it does not accept this log's key; give its operator the folder's public.key",
    404: "it does not know this log; give its operator the folder's public.key",
    422: _FORK,
}


@dataclass(frozen=True)
class WitnessAddress:
    url: str = field(repr=False)  # its submission prefix, which may hold a password
    key: CosignerKey

    @classmethod
    def parse(cls, text: str) -> Self:
        """From URL=KEY, where KEY is the witness's public key or a file that holds it."""
        url, _, key = text.partition("=")
        try:
            parts = urlsplit(url)
            is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_usable = False
        if not (is_usable and key) or "?" in url or "#" in url:
            raise UsageError("a witness is given as URL=KEY: its http or https address, then its public key")
        return cls(url.rstrip("/"), load_key(CosignerKey, key))

    def __str__(self) -> str:
        return f"{self.url}={self.key.encode()}"

    def has_cosigned(self, note: bytes) -> bool:
        try:
            check_cosignature(note, self.key)
        except Rejected:
            return False
        return True


def request_cosignature(witness: WitnessAddress, note: bytes, log: MerkleLog) -> bytes:
    """`note`, the checkpoint of the whole `log`, with the witness's line added."""
    name = f"the witness {witness.key.name}"
    # Usually it has cosigned the checkpoint before this one. If not, its refusal says which it has.
    old_size = len(log) - 1
    for _ in range(_MAX_REQUESTS):
        status, reply = _add_checkpoint(witness, note, log, old_size)
        if status != _CONFLICT:
            break
        old_size = _size_after_conflict(name, reply, old_size, len(log))
    if status in _REFUSALS:
        raise CrawlerError(f"{name} refused with HTTP status {status}: {_REFUSALS[status]}")
    if status != 200:
        raise CrawlerError(f"{name} answered with HTTP status {status}")
    try:
        text, own_lines = split_note(note)
        its_lines = [line for line in split_note(note + reply)[1] if line.is_by(witness.key)]
        cosigned = join_note(text, own_lines + its_lines)
        check_cosignature(cosigned, witness.key)
    except Rejected as error:
        raise CrawlerError(f"{name} sent no cosignature that fits its key: {error}") from None
    return cosigned


def _size_after_conflict(name: str, reply: bytes, sent_size: int, log_size: int) -> int:
    """The size that the witness says it has, if another request from there can succeed."""
    # A conflict of sizes must name the witness's. The only other conflict is another root of the same size.
    size = int(reply) if _SIZE_LINE.fullmatch(reply) else sent_size
    if size > log_size:
        raise CrawlerError(
            f"{name} has seen {size:,} snapshots of this log, and the store has {log_size:,}: "
            "the store is an old copy, or its key is in use elsewhere"
        )
    if size == sent_size:
        raise CrawlerError(f"{name} refused with HTTP status {_CONFLICT}: {_FORK}")
    return size


def _add_checkpoint(witness: WitnessAddress, note: bytes, log: MerkleLog, old_size: int) -> tuple[int, bytes]:
    from authcrawl_common.transport import post

    lines = [f"old {old_size}", *map(encode_base64, log.consistency(old_size, len(log))), ""]
    request = "".join(f"{line}\n" for line in lines).encode() + note
    try:
        reply = post(
            f"{witness.url}/add-checkpoint",
            request,
            "text/plain; charset=utf-8",
            name=f"the witness {witness.key.name}",
            limit=MAX_NOTE_BYTES,
            timeout=TIMEOUT_SECONDS,
        )
    except (NoAnswer, UsageError) as error:
        raise CrawlerError(str(error)) from None
    return reply.status, reply.body
