"""Length-prefixed fields, tagged hashes, and strict readers for bytes from outside."""

import binascii
import hashlib
from collections.abc import Iterable

from authcrawl_protocol.errors import Rejected

HASH_BYTES = 32
SCALAR_BYTES = 32
G1_BYTES = 48
G2_BYTES = 96

# The order p of the BLS12-381 groups.
ORDER = 0x73EDA753299D7D483339D80809A1D80553BDA402FFFE5BFEFFFFFFFF00000001


def pack(fields: Iterable[bytes]) -> bytes:
    """Join fields, each behind its length as four big-endian bytes."""
    return b"".join([len(field).to_bytes(4) + field for field in fields])


def unpack(data: bytes, what: str, count: int | None = None, at_most: int = 2**20) -> list[bytes]:
    """Invert `pack`, into exactly `count` fields if that is given. `what` names the data in a rejection."""
    fields: list[bytes] = []
    limit = at_most if count is None else count
    position = 0
    while position < len(data) and len(fields) < limit:
        start = position + 4
        position = start + int.from_bytes(data[position:start])
        fields.append(data[start:position])
    if position != len(data) or count not in (None, len(fields)):
        raise Rejected(f"{what} is cut short, or has too many fields")
    return fields


def tagged(tag: str, *fields: bytes) -> bytes:
    """The bytes that a hash of `fields` under the domain `tag` covers."""
    return pack((f"authcrawl/1/{tag}".encode(), *fields))


def tagged_hash(tag: str, *fields: bytes) -> bytes:
    return hashlib.sha256(tagged(tag, *fields)).digest()


def hash_to_scalar(tag: str, *fields: bytes) -> int:
    """Hash into 1..p-1. Reducing 512 bits leaves no usable bias."""
    return int.from_bytes(hashlib.sha512(tagged(tag, *fields)).digest()) % (ORDER - 1) + 1


def u64(number: int) -> bytes:
    return number.to_bytes(8)


def encode_scalar(scalar: int) -> bytes:
    return scalar.to_bytes(SCALAR_BYTES)


def decode_scalars(data: bytes, what: str) -> list[int]:
    scalars = [int.from_bytes(chunk) for chunk in split(data, SCALAR_BYTES, what)]
    if any(scalar >= ORDER for scalar in scalars):
        raise Rejected(f"{what} holds a number outside the field")
    return scalars


def split(data: bytes, size: int, what: str) -> list[bytes]:
    """Cut `data` into items of `size` bytes."""
    if len(data) % size:
        raise Rejected(f"{what} is not a whole number of {size}-byte items")
    return [data[start : start + size] for start in range(0, len(data), size)]


def encode_base64(data: bytes) -> str:
    return binascii.b2a_base64(data, newline=False).decode()


def decode_base64(text: str, what: str) -> bytes:
    """Accept only the one spelling that `encode_base64` gives."""
    try:
        data = binascii.a2b_base64(text, strict_mode=True)
    except ValueError:
        raise Rejected(f"{what} is not base64") from None
    if encode_base64(data) != text:
        raise Rejected(f"{what} is not canonical base64")
    return data


def decode_text(data: bytes, what: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        raise Rejected(f"{what} is not UTF-8") from None
