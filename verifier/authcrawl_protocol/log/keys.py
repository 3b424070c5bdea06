"""Named Ed25519 public keys, and the one-line form in which C2SP hands them out."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import ClassVar, Self

from authcrawl_protocol.encoding import decode_base64, encode_base64
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.ed25519 import verify_with_openssl, verify_with_pycryptodome

KEY_BYTES = 32
KEY_ID_BYTES = 4
# Room for a host name and a path. A name stands twice in every checkpoint.
MAX_NAME_CHARACTERS = 1024

LOG_KEY_TYPE = b"\x01"
COSIGNER_KEY_TYPE = b"\x04"
_ROLES = {LOG_KEY_TYPE: "a crawler's key", COSIGNER_KEY_TYPE: "a cosigner's key"}

SECRET_FILE_MARK = "authcrawl-secret-key/"
_SECRET_MARKS = (SECRET_FILE_MARK, "PRIVATE+KEY+", "PRIVATE KEY-----")

NAME_PATTERN = r"[^\s+\x00-\x1f\ud800-\udfff]+"
_KEY_LINE = rf"({NAME_PATTERN})\+([0-9a-fA-F]{{8}})\+(\S+)"

# Anyone can sign for a point of order 1, 2, 4 or 8, and the library takes such keys. These are their
# y coordinates, and the two other spellings that fit in 255 bits.
_FIELD = 2**255 - 19
_ORDER_8_Y = 0x05FC536D880238B13933C6D305ACDFD5F098EFF289F4C345B027B2C28F95E826
_SMALL_ORDER_YS = (0, 1, _FIELD - 1, _ORDER_8_Y, _FIELD - _ORDER_8_Y, _FIELD, _FIELD + 1)


def refuse_secret(text: str) -> None:
    if any(mark in text for mark in _SECRET_MARKS):
        raise UsageError("this is a private key, which must stay secret; give the public key instead")


def key_id_of(name: str, material: bytes) -> bytes:
    return hashlib.sha256(name.encode(errors="replace") + b"\n" + material).digest()[:KEY_ID_BYTES]


def check_key_name(name: str) -> None:
    if len(name) > MAX_NAME_CHARACTERS or not re.fullmatch(NAME_PATTERN, name):
        raise UsageError(
            f"a key's name takes 1 to {MAX_NAME_CHARACTERS} characters, with no space, plus sign or "
            "control character; example.org/archive would do"
        )


@dataclass(frozen=True)
class NamedKey:
    """A public key. Each subclass is one signature type, and the type is part of the key's ID."""

    TYPE: ClassVar[bytes]

    name: str
    public: bytes
    backend: str = field(default="arkworks", compare=False)

    def __post_init__(self) -> None:
        check_key_name(self.name)
        if len(self.public) != KEY_BYTES:
            raise UsageError(f"the public key has {len(self.public)} bytes, not {KEY_BYTES}; copy it again")
        if int.from_bytes(self.public, "little") % 2**255 in _SMALL_ORDER_YS:
            raise UsageError("the public key is a point of small order, for which anyone can sign")

    @classmethod
    def parse(cls, line: str) -> Self:
        # No message quotes the line, which may be a secret given by mistake.
        refuse_secret(line)
        match = re.fullmatch(_KEY_LINE, line.removeprefix("\ufeff").strip())
        if not match:
            raise UsageError("this is not a public key, which is one line of the form NAME+ID+BASE64")
        try:
            material = decode_base64(match[3], "the public key")
        except Rejected as error:
            raise UsageError(f"{error}; copy it again") from None
        if material[:1] != cls.TYPE:
            role = _ROLES.get(material[:1], "a key of an unsupported type")
            raise UsageError(f"this is {role}, where {_ROLES[cls.TYPE]} is needed")
        key = cls(match[1], material[1:])
        if key.key_id != bytes.fromhex(match[2]):
            raise UsageError("the public key does not match its own ID; copy it again")
        return key

    @property
    def key_id(self) -> bytes:
        return key_id_of(self.name, self.TYPE + self.public)

    def encode(self) -> str:
        return f"{self.name}+{self.key_id.hex()}+{encode_base64(self.TYPE + self.public)}"

    def verify(self, message: bytes, signature: bytes) -> bool:
        verify = verify_with_pycryptodome if self.backend == "py_ecc" else verify_with_openssl
        return verify(self.public, message, signature)
