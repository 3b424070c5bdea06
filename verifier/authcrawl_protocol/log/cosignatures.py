"""C2SP cosignatures (cosignature/v1), by which a site's owner endorses a checkpoint."""

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.ed25519 import PrivateKey
from authcrawl_protocol.log.keys import COSIGNER_KEY_TYPE, NamedKey
from authcrawl_protocol.log.notes import SignatureLine, join_note, split_note

TIMESTAMP_BYTES = 8
# The last second of the year 9999. No later time can be shown as a date.
MAX_TIMESTAMP = 253_402_300_799


class CosignerKey(NamedKey):
    TYPE = COSIGNER_KEY_TYPE


class Cosigner(PrivateKey):
    def __init__(self, name: str, seed: bytes) -> None:
        super().__init__(seed)
        self.key = CosignerKey(name, self.public)


def _signed_message(timestamp: int, body: bytes) -> bytes:
    return b"cosignature/v1\ntime %d\n%b" % (timestamp, body)


def cosign(note: bytes, cosigner: Cosigner, timestamp: int) -> bytes:
    """The note with the cosigner's line at its end, in place of any that claimed to be theirs."""
    key = cosigner.key
    body, lines = split_note(note)
    signature = timestamp.to_bytes(TIMESTAMP_BYTES) + cosigner.sign(_signed_message(timestamp, body))
    others = [line for line in lines if not line.is_by(key)]
    return join_note(body, [*others, SignatureLine(key.name, key.key_id, signature)])


def check_cosignature(note: bytes, key: CosignerKey) -> int:
    """The time, in Unix seconds, at which `key` says that it cosigned; the earliest, if several."""
    body, lines = split_note(note)
    signatures = [line.signature for line in lines if line.is_by(key)]
    if not signatures:  # O1
        raise Rejected(f"the checkpoint is not cosigned by {key.name}+{key.key_id.hex()}")
    return min(_verified_time(signature, body, key) for signature in signatures)


def _verified_time(signature: bytes, body: bytes, key: CosignerKey) -> int:
    timestamp = int.from_bytes(signature[:TIMESTAMP_BYTES])
    if not key.verify(_signed_message(timestamp, body), signature[TIMESTAMP_BYTES:]):  # O2
        raise Rejected(f"the checkpoint's cosignature by {key.name} is not valid")
    if timestamp > MAX_TIMESTAMP:
        raise Rejected(f"the cosignature by {key.name} is dated after the year 9999")
    return timestamp
