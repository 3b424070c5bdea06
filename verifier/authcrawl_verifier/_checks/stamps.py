"""RFC 3161 time stamps on checkpoints, checked against the roots that the auditor trusts.

rfc3161-client checks the status, the signature, the certificate chain as of the stamp's own time, the
time-stamping usage and the imprint. It and X.509 are slow to import, so they load on first use.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from authcrawl_verifier._errors import Rejected, UsageError, VerifierError

if TYPE_CHECKING:
    from cryptography.x509 import Certificate
    from rfc3161_client import TimeStampResponse

# A stamp with a chain of three 4096-bit certificates takes about 7 kB.
MAX_STAMP_BYTES = 64 * 2**10

_PEM_START = b"-----BEGIN "


@dataclass(frozen=True)
class Stamp:
    time: datetime  # in UTC, as a digest's times are
    authority: str  # the subject of the certificate that signed


@contextmanager
def failing_as(failure: Exception) -> Iterator[None]:
    """Turn whatever the ASN.1 libraries raise on bad bytes, a Rust panic included, into `failure`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (VerifierError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise failure from error


def load_roots(pem_or_der: bytes) -> list[Certificate]:
    """One DER certificate, or any number in PEM."""
    from cryptography import x509

    # PEM is ASCII, so without its NUL bytes a file that was saved as UTF-16 or UTF-32 reads as well.
    text = pem_or_der.replace(b"\0", b"")
    with failing_as(UsageError("the time-stamp root is not an X.509 certificate in PEM or DER form")):
        if _PEM_START in text:
            roots = x509.load_pem_x509_certificates(text[text.index(_PEM_START) :])
        else:
            roots = [x509.load_der_x509_certificate(pem_or_der)]
        # Names are parsed on first use, and rfc3161-client panics on a root with a damaged one.
        for root in roots:
            root.subject.rfc4514_string()
            root.issuer.rfc4514_string()
    return roots


def check_stamp(stamp: bytes, checkpoint_body: bytes, roots: Sequence[Certificate]) -> Stamp:
    from rfc3161_client import VerificationError, VerifierBuilder, decode_timestamp_response

    if len(stamp) > MAX_STAMP_BYTES:
        raise Rejected(f"the time stamp is larger than the limit of {MAX_STAMP_BYTES:,} bytes")
    with failing_as(Rejected("the time stamp is malformed")):
        response = decode_timestamp_response(stamp)
        try:
            VerifierBuilder(roots=list(roots)).build().verify_message(response, checkpoint_body)
        except VerificationError as error:
            raise Rejected(f"the time stamp {_explain(str(error))}") from error
        authority = signing_certificate(response, roots).subject.rfc4514_string()
        return Stamp(response.tst_info.gen_time, authority)


def signing_certificate(response: TimeStampResponse, roots: Sequence[Certificate] = ()) -> Certificate:
    from cryptography import x509
    from cryptography.x509.oid import ExtendedKeyUsageOID

    # Anyone can add certificates to a stamp, and OpenSSL matches issuers' names loosely. So the one that
    # it verified is known only if no other has both its serial number and its usage.
    (signer,) = response.signed_data.signer_infos
    enclosed = map(x509.load_der_x509_certificate, response.signed_data.certificates)
    candidates = {
        certificate
        for certificate in (*enclosed, *roots)
        if certificate.serial_number == signer.serial_number
        and any(
            isinstance(extension.value, x509.ExtendedKeyUsage)
            and ExtendedKeyUsageOID.TIME_STAMPING in extension.value
            for extension in certificate.extensions
        )
    }
    if len(candidates) != 1:
        raise Rejected("the time stamp does not hold exactly one time-stamping certificate of its signer")
    return candidates.pop()


def _explain(failure: str) -> str:
    """The library's messages are dumps of OpenSSL's error stack; say the usual ones plainly."""
    meanings = {
        "Mismatch between messages": "is for another checkpoint",
        "certificate purpose": "is signed with a certificate that is not for time stamping",
        "has expired": "is dated after its authority's certificate expired",
        "not yet valid": "is dated before its authority's certificate became valid",
        "certificate verify error": "is not from an authority under the given root",
    }
    return next((meaning for words, meaning in meanings.items() if words in failure), "is not valid")
