"""The crawler's two secrets: the seed of its signing key, and the accumulators' trapdoor."""

import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from authcrawl.folder import NEXT_KEY_FILE, SECRET_KEY_FILE
from authcrawl_common.files import move_durably, write_atomically
from authcrawl_common.secret_files import SecretKind, damaged, read_secret, write_secret
from authcrawl_protocol.encoding import ORDER, SCALAR_BYTES, encode_scalar
from authcrawl_protocol.log.handovers import Handover
from authcrawl_protocol.log.keys import KEY_BYTES
from authcrawl_protocol.log.notes import Signer
from authcrawl_store.database import PUBLIC_KEY_FILE

PASSPHRASE_VARIABLE = "AUTHCRAWL_PASSPHRASE"

_CRAWLER = SecretKind("crawler", KEY_BYTES + SCALAR_BYTES)


class Keys:
    """Not a dataclass, whose repr would show the secrets."""

    def __init__(self, origin: str, seed: bytes, trapdoor: int) -> None:
        self._seed = seed
        self.signer = Signer(origin, seed)
        self.trapdoor = trapdoor

    @classmethod
    def generate(cls, origin: str) -> Self:
        return cls(origin, secrets.token_bytes(KEY_BYTES), 1 + secrets.randbelow(ORDER - 1))

    @classmethod
    def load(cls, path: Path, passphrase: str | None) -> Self:
        origin, secret = read_secret(path, _CRAWLER, passphrase)
        trapdoor = int.from_bytes(secret[KEY_BYTES:])
        if not 0 < trapdoor < ORDER:
            raise damaged(path)
        return cls(origin, secret[:KEY_BYTES], trapdoor)

    def save(self, path: Path, passphrase: str | None, replaces: bool = False) -> None:
        secret = self._seed + encode_scalar(self.trapdoor)
        write_secret(path, _CRAWLER, self.signer.verifier_key.name, secret, passphrase, replaces)


def given_passphrase() -> str | None:
    return os.environ.get(PASSPHRASE_VARIABLE) or None


def load_keys(directory: Path, handovers: Sequence[Handover] = ()) -> Keys:
    """The next keys count from the moment that their hand-over is sealed, even if a kill came right after."""
    if handovers and (path := directory / NEXT_KEY_FILE).exists():
        keys = Keys.load(path, given_passphrase())
        if keys.signer.verifier_key == handovers[-1].new_key:
            return keys
    return Keys.load(directory / SECRET_KEY_FILE, given_passphrase())


def settle_keys(directory: Path, handovers: Sequence[Handover]) -> Keys:
    """Put the next keys in the old ones' place if the log was handed over to them, and else drop them."""
    keys, path = load_keys(directory, handovers), directory / NEXT_KEY_FILE
    if path.exists() and Keys.load(path, given_passphrase()).trapdoor == keys.trapdoor:
        write_atomically(directory / PUBLIC_KEY_FILE, f"{keys.signer.verifier_key.encode()}\n".encode())
        move_durably(path, directory / SECRET_KEY_FILE)
    # A kill may also leave the draft of a key file, which must not outlive the key or its passphrase.
    for unused in (path, *directory.glob(f".{SECRET_KEY_FILE}.*.tmp")):
        unused.unlink(missing_ok=True)
    return keys
