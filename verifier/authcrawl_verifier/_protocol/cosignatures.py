"""C2SP cosignatures (cosignature/v1), by which a site's owner endorses a checkpoint."""

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from authcrawl_verifier._errors import Rejected
from authcrawl_verifier._protocol.note_keys import COSIGNER_KEY_TYPE, NamedKey
from authcrawl_verifier._protocol.notes import SignatureLine, join_note, split_note

TIMESTAMP_BYTES = 8
# The last second of the year 9999. No later time can be shown as a date.
MAX_TIMESTAMP = 253_402_300_799


class CosignerKey(NamedKey):
    TYPE = COSIGNER_KEY_TYPE


class Cosigner:
    def __init__(self, name: str, seed: bytes) -> None:
        self._private = Ed25519PrivateKey.from_private_bytes(seed)
        self.key = CosignerKey(name, self._private.public_key().public_bytes_raw())

    def sign(self, message: bytes) -> bytes:
        return self._private.sign(message)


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
    if not signatures:
        raise Rejected(f"the checkpoint is not cosigned by {key.name}+{key.key_id.hex()}")
    return min(_verified_time(signature, body, key) for signature in signatures)


def _verified_time(signature: bytes, body: bytes, key: CosignerKey) -> int:
    timestamp = int.from_bytes(signature[:TIMESTAMP_BYTES])
    if not key.verify(_signed_message(timestamp, body), signature[TIMESTAMP_BYTES:]):
        raise Rejected(f"the checkpoint's cosignature by {key.name} is not valid")
    if timestamp > MAX_TIMESTAMP:
        raise Rejected(f"the cosignature by {key.name} is dated after the year 9999")
    return timestamp
