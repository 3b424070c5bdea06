"""C2SP signed notes, and the checkpoints that they carry."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from authcrawl_protocol.encoding import HASH_BYTES, decode_base64, decode_text, encode_base64
from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.log.ed25519 import PrivateKey
from authcrawl_protocol.log.keys import KEY_ID_BYTES, LOG_KEY_TYPE, NAME_PATTERN, NamedKey

# The specification demands room for 16 signatures, and post-quantum ones reach 5 kB each.
MAX_NOTE_BYTES = 128 * 2**10
# Bounds the signature checks that one note can ask for.
MAX_SIGNATURES = 100

_CONTROL = re.compile(rb"[\x00-\x09\x0b-\x1f]")
_SIGNATURE_LINE = re.compile(rf"— ({NAME_PATTERN}) (.*)")
# Twenty digits cover the 64 bits that RFC 6962 gives a tree size.
_TREE_SIZE = re.compile("0|[1-9][0-9]{0,19}")


class VerifierKey(NamedKey):
    """A crawler's public key. Its name is the origin of its log."""

    TYPE = LOG_KEY_TYPE


class Signer(PrivateKey):
    def __init__(self, name: str, seed: bytes) -> None:
        super().__init__(seed)
        self.verifier_key = VerifierKey(name, self.public)


@dataclass(frozen=True)
class Checkpoint:
    origin: str
    size: int
    root: bytes

    def body(self) -> bytes:
        return f"{self.origin}\n{self.size}\n{encode_base64(self.root)}\n".encode()


class SignatureLine(NamedTuple):
    name: str
    key_id: bytes
    signature: bytes

    def is_by(self, key: NamedKey) -> bool:
        return (self.name, self.key_id) == (key.name, key.key_id)


def split_note(note: bytes) -> tuple[bytes, list[SignatureLine]]:
    """A note's text and signature lines. This checks their form, and verifies nothing."""
    if len(note) > MAX_NOTE_BYTES:  # K1
        raise Rejected(f"the checkpoint is larger than the limit of {MAX_NOTE_BYTES:,} bytes")
    if _CONTROL.search(note):
        raise Rejected("the checkpoint holds a control character, as it would if its line ends were changed")
    text, blank_line, signatures = decode_text(note, "the checkpoint").rpartition("\n\n")  # K2
    if not blank_line:
        raise Rejected("the checkpoint is not a signed note: no empty line comes before its signatures")
    if not signatures.endswith("\n"):  # K3
        raise Rejected("the checkpoint does not end with a whole signature line")
    lines = signatures.removesuffix("\n").split("\n")
    if len(lines) > MAX_SIGNATURES:
        raise Rejected(f"the checkpoint has more than the limit of {MAX_SIGNATURES} signatures")
    return f"{text}\n".encode(), [_parse_signature_line(line) for line in lines]


def _parse_signature_line(line: str) -> SignatureLine:
    match = _SIGNATURE_LINE.fullmatch(line)
    if not match:
        raise Rejected("the checkpoint has a malformed signature line")
    data = decode_base64(match[2], "a signature on the checkpoint")
    if len(data) <= KEY_ID_BYTES:
        raise Rejected("a signature on the checkpoint is cut short")
    return SignatureLine(match[1], data[:KEY_ID_BYTES], data[KEY_ID_BYTES:])


def join_note(text: bytes, lines: Sequence[SignatureLine]) -> bytes:
    """Invert `split_note`, and never give a note that it would refuse."""
    signatures = "".join(f"— {line.name} {encode_base64(line.key_id + line.signature)}\n" for line in lines)
    note = text + b"\n" + signatures.encode()
    split_note(note)
    return note


def sign_note(text: bytes, *signers: Signer) -> bytes:
    keys = {signer.verifier_key: signer.sign(text) for signer in signers}
    return join_note(text, [SignatureLine(key.name, key.key_id, signed) for key, signed in keys.items()])


def note_body(note: bytes) -> bytes:
    """The text that the note's signatures cover, unverified."""
    return split_note(note)[0]


def merge_signatures(note: bytes, other_note: bytes) -> bytes:
    """`note`, with the lines of `other_note` whose keys it lacks. This verifies none of them."""
    text, lines = split_note(note)
    other_text, other_lines = split_note(other_note)
    if text != other_text:
        raise Rejected("the signatures are for another checkpoint")
    by_key: dict[tuple[str, bytes], SignatureLine] = {}
    for line in lines + other_lines:
        by_key.setdefault((line.name, line.key_id), line)
    return join_note(text, list(by_key.values()))


class OtherKey(Rejected):
    """No signature even claims to be by the given key."""

    has_same_name = False


def open_note(note: bytes, key: VerifierKey) -> bytes:
    """The note's text, if `key` signed it. Lines by other keys are ignored."""
    text, lines = split_note(note)
    signatures = [line.signature for line in lines if line.is_by(key)]
    if not signatures:  # K4
        error = OtherKey(f"the checkpoint is not signed by the key {key.name}+{key.key_id.hex()}")
        error.has_same_name = any(line.name == key.name for line in lines)
        raise error
    if not all(key.verify(text, signature) for signature in signatures):
        raise Rejected(f"the checkpoint's signature by {key.name} is not valid")
    return text


def open_checkpoint(note: bytes, key: VerifierKey) -> Checkpoint:
    checkpoint = read_checkpoint(open_note(note, key))
    if checkpoint.origin != key.name:  # K5
        raise Rejected(f"the checkpoint is of another log than {key.name}")
    return checkpoint


def read_checkpoint(body: bytes) -> Checkpoint:
    """This checks the form of a note's text, and no signature."""
    lines = body.decode().split("\n")[:-1]
    if len(lines) < 3:
        raise Rejected("the checkpoint has fewer than three lines")
    origin, size, encoded_root, *extensions = lines
    if not _TREE_SIZE.fullmatch(size):  # K6
        raise Rejected("the checkpoint's size is not a plain decimal number")
    root = decode_base64(encoded_root, "the checkpoint's root")
    if len(root) != HASH_BYTES:  # K7
        raise Rejected(f"the checkpoint's root is not {HASH_BYTES} bytes long")
    if "" in extensions:  # K8
        raise Rejected("the checkpoint has an empty extension line")
    return Checkpoint(origin, int(size), root)
