"""The private key with which a site's owner cosigns checkpoints."""

import secrets
from pathlib import Path

from authcrawl_common.secret_files import SecretKind, read_secret, write_secret
from authcrawl_protocol.log.cosignatures import Cosigner, CosignerKey
from authcrawl_protocol.log.keys import KEY_BYTES

_OWNER = SecretKind("owner", KEY_BYTES)


def create_owner_key(path: Path, name: str, passphrase: str | None) -> CosignerKey:
    seed = secrets.token_bytes(KEY_BYTES)
    key = Cosigner(name, seed).key
    write_secret(path, _OWNER, name, seed, passphrase)
    return key


def load_owner_key(path: Path, passphrase: str | None) -> Cosigner:
    return Cosigner(*read_secret(path, _OWNER, passphrase))
