"""The crawler's two secrets: the seed of its signing key, and the accumulators' trapdoor."""

import secrets
from pathlib import Path
from typing import Self

from authcrawl_common.secret_files import SecretKind, damaged, read_secret, write_secret
from authcrawl_protocol.encoding import ORDER, SCALAR_BYTES, encode_scalar
from authcrawl_protocol.log.keys import KEY_BYTES
from authcrawl_protocol.log.notes import Signer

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

    def save(self, path: Path, passphrase: str | None) -> None:
        secret = self._seed + encode_scalar(self.trapdoor)
        write_secret(path, _CRAWLER, self.signer.verifier_key.name, secret, passphrase)
