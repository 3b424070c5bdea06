"""Ed25519 from a library for each back end. Neither is loaded until it is used."""

import hashlib
from contextlib import suppress

_GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493


class PrivateKey:
    def __init__(self, seed: bytes) -> None:
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        private = Ed25519PrivateKey.from_private_bytes(seed)
        self.public = private.public_key().public_bytes_raw()
        self.sign = private.sign


def verify_with_openssl(public: bytes, message: bytes, signature: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    with suppress(InvalidSignature):
        Ed25519PublicKey.from_public_bytes(public).verify(signature, message)
        return True
    return False


def verify_with_pycryptodome(public: bytes, message: bytes, signature: bytes) -> bool:
    from Crypto.Signature import eddsa

    with suppress(ValueError):
        key, nonce = eddsa.import_public_key(public), eddsa.import_public_key(signature[:32])
        eddsa.new(key, "rfc8032").verify(message, signature)
        # This library overlooks a part of small order in R + kA, which OpenSSL does not.
        k = int.from_bytes(hashlib.sha512(signature[:32] + public + message).digest(), "little")
        return ((nonce.pointQ + key.pointQ * (k % _GROUP_ORDER)) * _GROUP_ORDER).xy == (0, 1)
    return False
