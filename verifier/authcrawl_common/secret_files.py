"""The text file that holds a named secret, optionally under a passphrase. See docs/specification/log.md."""

import hashlib
import logging
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.encoding import decode_base64, encode_base64
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.keys import SECRET_FILE_MARK

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
SALT_BYTES = 16
# 128 MiB for each guess. The format's version fixes it, so that no file can ask for more.
SCRYPT_COST = 2**17
# A fresh salt makes each cipher key serve once, so the nonce need not vary.
_NONCE = bytes(12)

_PLAIN = "none"
_SEALED = "scrypt-chacha20poly1305"
_VERSION = re.compile(rf"{SECRET_FILE_MARK}([0-9]{{1,9}})\n")
_LAYOUT = re.compile(
    rf"(?P<checked>(?P<header>{SECRET_FILE_MARK}{FORMAT_VERSION}\n"
    rf"kind (?P<kind>\S+)\nname (?P<name>\S+)\nprotection (?P<protection>{_PLAIN}|{_SEALED})\n)"
    r"secret (?P<secret>\S+)\n)checksum (?P<checksum>\S+)\n"
)


@dataclass(frozen=True)
class SecretKind:
    label: str
    size: int


def write_secret(
    path: Path, kind: SecretKind, name: str, secret: bytes, passphrase: str | None, replaces: bool = False
) -> None:
    protection = _SEALED if passphrase else _PLAIN
    header = f"{SECRET_FILE_MARK}{FORMAT_VERSION}\nkind {kind.label}\nname {name}\nprotection {protection}\n"
    if passphrase:
        salt = os.urandom(SALT_BYTES)
        secret = salt + _cipher(passphrase, salt).encrypt(_NONCE, secret, header.encode())
    checked = f"{header}secret {encode_base64(secret)}\n"
    try:
        write_atomically(
            path, f"{checked}checksum {_checksum(checked)}\n".encode(), 0o600, exclusive=not replaces
        )
    except FileExistsError:
        raise UsageError(f"{path} exists already, and a key file is never overwritten") from None
    except OSError as error:
        raise UsageError(f"cannot write the key file {path}: {error.strerror}") from None


def read_secret(path: Path, kind: SecretKind, passphrase: str | None) -> tuple[str, bytes]:
    """The file's name and secret. No message quotes the secret's line."""
    text = read_user_text(path, "the key file").strip() + "\n"
    version = _VERSION.match(text)
    if not version:
        raise UsageError(f"{path} is not a private key file of authcrawl")
    if int(version[1]) > FORMAT_VERSION:
        raise UsageError(f"the key file {path} has the newer format {version[1]}; upgrade authcrawl")
    fields = _LAYOUT.fullmatch(text)
    if not fields or fields["checksum"] != _checksum(fields["checked"]):
        raise damaged(path)
    if fields["kind"] != kind.label:
        raise UsageError(f"the key file {path} is of the kind '{fields['kind']}', not '{kind.label}'")
    try:
        secret = decode_base64(fields["secret"], "the secret")
    except Rejected:
        raise damaged(path) from None
    if fields["protection"] == _SEALED:
        secret = _unseal(path, secret, fields["header"], passphrase)
    elif passphrase:
        logger.warning("a passphrase was given, but the key file %s is not protected by one", path)
    if len(secret) != kind.size:
        raise damaged(path)
    if os.name == "posix" and path.stat().st_mode & 0o077:
        logger.warning("other users have access to the key file %s; run chmod 600 on it", path)
    return fields["name"], secret


def is_protected(path: Path) -> bool:
    return f"\nprotection {_SEALED}\n" in read_user_text(path, "the key file")


def damaged(path: Path) -> UsageError:
    return UsageError(f"the key file {path} is damaged; restore it from a backup")


def _checksum(text: str) -> str:
    """Tells damage from a wrong passphrase, and keeps a changed secret from passing as a new key."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _cipher(passphrase: str, salt: bytes) -> "ChaCha20Poly1305":
    from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
    from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

    # Keyboards differ in how they compose accents, and the environment can hold bytes that are not UTF-8.
    spelled = unicodedata.normalize("NFC", passphrase).encode(errors="surrogateescape")
    return ChaCha20Poly1305(Scrypt(salt, length=32, n=SCRYPT_COST, r=8, p=1).derive(spelled))


def _unseal(path: Path, sealed: bytes, header: str, passphrase: str | None) -> bytes:
    from cryptography.exceptions import InvalidTag

    if not passphrase:
        raise UsageError(f"the key file {path} needs its passphrase; set AUTHCRAWL_PASSPHRASE")
    try:
        return _cipher(passphrase, sealed[:SALT_BYTES]).decrypt(_NONCE, sealed[SALT_BYTES:], header.encode())
    except InvalidTag:
        raise UsageError(f"wrong passphrase for the key file {path}") from None
