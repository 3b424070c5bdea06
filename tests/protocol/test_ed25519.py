"""The two libraries accept the same signatures, also where RFC 8032 leaves them a choice."""

import hashlib
import subprocess
import sys
from pathlib import Path

import pytest
from Crypto.PublicKey import ECC
from Crypto.Signature import eddsa

from authcrawl_protocol.log.ed25519 import PrivateKey, verify_with_openssl, verify_with_pycryptodome

ORDER = 2**252 + 27742317777372353535851937790883648493
BASE = eddsa.import_public_key(bytes.fromhex("58" + "66" * 31)).pointQ
OF_ORDER_8 = eddsa.import_public_key(
    bytes.fromhex("26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05")
).pointQ
IDENTITY = (1).to_bytes(32, "little")
SECRET = 1234567


def encode(point):
    return ECC.EccKey(curve="Ed25519", point=point).export_key(format="raw")


def signature(public, nonce_point, nonce, message):
    k = int.from_bytes(hashlib.sha512(nonce_point + public + message).digest(), "little")
    return nonce_point + ((nonce + k * SECRET) % ORDER).to_bytes(32, "little")


def verdict(*signed):
    assert verify_with_openssl(*signed) == verify_with_pycryptodome(*signed)
    return verify_with_openssl(*signed)


def test_a_true_signature_and_no_other():
    key = PrivateKey(bytes(32))
    true = key.sign(b"text")
    unreduced = true[:32] + (int.from_bytes(true[32:], "little") + ORDER).to_bytes(32, "little")
    assert verdict(key.public, b"text", true)
    assert not verdict(key.public, b"other", true)
    assert not any(verdict(key.public, b"text", false) for false in (b"", true[:63], true + b"0", unreduced))


@pytest.mark.parametrize("in_key", [0, 1, 4])
def test_points_with_a_part_of_small_order(in_key):
    public = encode(BASE * SECRET + OF_ORDER_8 * in_key)
    verdicts = {
        verdict(public, message, signature(public, encode(BASE * 5 + OF_ORDER_8 * in_nonce), 5, message))
        for in_nonce in range(8)
        for message in (b"a", b"b", b"c")
    }
    assert verdicts == {True, False}


def test_only_the_canonical_spelling_of_a_nonce():
    public = encode(BASE * SECRET)
    spellings = (IDENTITY, IDENTITY[:31] + b"\x80", (2**255 - 18).to_bytes(32, "little"))
    assert [verdict(public, b"", signature(public, each, 0, b"")) for each in spellings] == [
        True,
        False,
        False,
    ]


@pytest.mark.slow
def test_the_second_back_end_loads_no_native_code_of_the_first():
    absent = ["cryptography", "py_arkworks_bls12381"]
    program = f"import sys; sys.modules.update(dict.fromkeys({absent})); import authcrawl_verifier.__main__"
    fixtures = Path(__file__).parent.parent / "fixtures/v1"
    check = ("check", fixtures / "evidence/search-paper.json", "--key", fixtures / "crawler/public.key")
    assert b"VERIFIED" in subprocess.check_output([sys.executable, "-c", program, *check, "--backend=py_ecc"])
