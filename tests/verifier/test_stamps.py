import contextlib
import datetime
import re
import subprocess
import sys
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import given
from hypothesis import strategies as st
from rfc3161_client import decode_timestamp_response

from authcrawl.signing.stamps import request_stamp, sort_certificates
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_verifier.core.stamps import MAX_STAMP_BYTES, check_stamp, failing_as, load_roots
from tests.support.authority import PEM, TIME_STAMPING, Authority, certify, new_key

BODY = b"example.org/log\n1\n" + b"A" * 43 + b"=\n"
YEAR_2001 = (
    datetime.datetime(2001, 1, 1, tzinfo=datetime.UTC),
    datetime.datetime(2002, 1, 1, tzinfo=datetime.UTC),
)


@pytest.fixture(scope="module")
def authority():
    with Authority() as running:
        yield running


@pytest.fixture(scope="module")
def stamp(authority):
    return request_stamp(authority.url, BODY)


def roots_of(authority):
    return load_roots(authority.root.read_bytes())


def signed_again(stamp, signer, *options, year=None):
    """The stamp's statement under another signer, in ways that `openssl ts` itself would refuse."""
    token = decode_timestamp_response(stamp).time_stamp_token()
    statement = signer.openssl("cms", "-verify", "-noverify", "-binary", "-inform", "DER", stdin=token)
    if year:
        statement = re.sub(rb"\d{8}(?=\d{6}(\.\d+)?Z)", b"%d0601" % year, statement)
    token = signer.openssl(
        *("cms", "-sign", "-binary", "-nodetach", "-nosmimecap", "-outform", "DER"),
        *("-econtent_type", "id-smime-ct-TSTInfo", "-signer", "signer.pem", "-inkey", "signer.key"),
        *options,
        stdin=statement,
    )
    (signer.folder / "token").write_bytes(token)
    return sort_certificates(signer.openssl("ts", "-reply", "-token_in", "-in", "token"))


@pytest.mark.parametrize(
    "options",
    [{}, {"algorithm": "rsa"}, {"intermediate": True}, {"intermediate": True, "serial": 1}],
    ids=str,
)
def test_a_stamp_gives_its_time_and_authority(options):
    with Authority(**options) as authority:
        before = int(time.time())
        checked = check_stamp(request_stamp(authority.url, BODY), BODY, roots_of(authority))
    assert before <= checked.time.timestamp() <= time.time()
    assert checked.by == authority.name


def test_m7_a_stamp_for_another_checkpoint_is_rejected(authority, stamp):
    with pytest.raises(Rejected, match="for another checkpoint"):
        check_stamp(stamp, BODY.replace(b"\n1\n", b"\n2\n"), roots_of(authority))


def test_m3_only_the_auditors_roots_count(authority, stamp):
    with Authority() as namesake:
        with pytest.raises(Rejected, match="not from an authority under the given root"):
            check_stamp(stamp, BODY, roots_of(namesake))
        carrying_its_root = signed_again(stamp, namesake, "-certfile", "root.pem")
        with pytest.raises(Rejected, match="not from an authority under the given root"):
            check_stamp(carrying_its_root, BODY, roots_of(authority))
        assert check_stamp(carrying_its_root, BODY, roots_of(namesake)).by == namesake.name


@pytest.mark.parametrize(
    "usage",
    [
        x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.BasicConstraints(ca=False, path_length=None),
    ],
    ids=["another usage", "no usage"],
)
def test_m5_a_certificate_that_is_not_for_time_stamping_is_rejected(stamp, usage):
    with Authority(usage=usage) as signer, pytest.raises(Rejected, match="not for time stamping"):
        check_stamp(signed_again(stamp, signer), BODY, roots_of(signer))


def test_m4_certificates_are_judged_at_the_stamps_own_time(stamp):
    with Authority(valid=YEAR_2001) as old:
        checked = check_stamp(signed_again(stamp, old, year=2001), BODY, roots_of(old))
        assert checked.time.date() == datetime.date(2001, 6, 1)
        with pytest.raises(Rejected, match="dated after"):
            check_stamp(signed_again(stamp, old, year=2002), BODY, roots_of(old))
        with pytest.raises(Rejected, match="dated before"):
            check_stamp(signed_again(stamp, old, year=2000), BODY, roots_of(old))


def test_m6_an_added_certificate_cannot_rename_the_authority(authority, stamp):
    # The long name sorts it behind the true certificate, which OpenSSL therefore verifies.
    key, serial = new_key(), authority.certificate.serial_number
    decoy = certify(
        "A better known authority" * 2, key, "Example root", key, TIME_STAMPING, YEAR_2001, serial
    )
    (authority.folder / "decoy.pem").write_bytes(decoy.public_bytes(PEM))
    with pytest.raises(Rejected, match="exactly one"):
        check_stamp(signed_again(stamp, authority, "-certfile", "decoy.pem"), BODY, roots_of(authority))


def test_m2_no_single_byte_change_gives_another_verdict(authority, stamp, capfd):
    roots = roots_of(authority)
    true = check_stamp(stamp, BODY, roots)
    for position in range(len(stamp)):
        changed = bytearray(stamp)
        changed[position] ^= 1 << position % 8
        # A few bytes, such as version numbers, are neither signed nor used.
        with contextlib.suppress(Rejected):
            assert check_stamp(bytes(changed), BODY, roots) == true
    assert "panicked" not in capfd.readouterr().err


@given(st.binary(max_size=40), st.integers(0, 600))
def test_m1_garbage_is_rejected(authority, stamp, junk, kept):
    with pytest.raises(Rejected):
        check_stamp(stamp[:kept] + junk, BODY, roots_of(authority))


@pytest.mark.parametrize("status", [0, 2, 9])
def test_m1_a_status_without_a_token_is_rejected(authority, status):
    with pytest.raises(Rejected):
        check_stamp(bytes([0x30, 5, 0x30, 3, 2, 1, status]), BODY, roots_of(authority))


def test_m1_an_oversized_stamp_is_not_parsed(authority):
    with pytest.raises(Rejected, match="larger than the limit"):
        check_stamp(bytes(MAX_STAMP_BYTES + 1), BODY, roots_of(authority))


def test_a_panic_becomes_a_rejection_and_an_interrupt_does_not():
    with pytest.raises(Rejected), failing_as(Rejected()):
        raise BaseException("a Rust panic is no Exception")
    with pytest.raises(KeyboardInterrupt), failing_as(Rejected()):
        raise KeyboardInterrupt


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_roots_are_read_however_they_were_saved(authority, encoding, line_end):
    text = authority.root.read_text() + "A remark\n" + authority.certificate.public_bytes(PEM).decode()
    roots = load_roots(text.replace("\n", line_end).encode(encoding))
    assert roots == [*roots_of(authority), authority.certificate]


def test_a_root_is_read_from_der(authority):
    assert load_roots(authority.certificate.public_bytes(Encoding.DER)) == [authority.certificate]


def test_a_file_without_a_certificate_is_a_usage_error(authority):
    for data in (
        b"",
        b"root",
        authority.certificate.public_bytes(Encoding.DER).replace(b"Example root", b"Example roo\xff"),
        authority.certificate.public_bytes(Encoding.DER).replace(b"Example stamps", b"Example stamp\xff"),
        authority.root.read_bytes()[:99],
        (authority.folder / "signer.key").read_bytes(),
    ):
        with pytest.raises(UsageError, match=r"not an X\.509 certificate"):
            load_roots(data)


def test_importing_the_checks_loads_no_x509_code():
    script = "import sys, authcrawl_verifier.core.stamps; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"rfc3161_client", "cryptography.x509"} & set(loaded)
