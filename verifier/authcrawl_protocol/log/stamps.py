"""Reading RFC 3161 time stamps, as the crawler that asks for one and the verifier both must."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from authcrawl_protocol.errors import Rejected, VerifierError

if TYPE_CHECKING:
    from cryptography.x509 import Certificate
    from rfc3161_client import TimeStampResponse

# A stamp with a chain of three 4096-bit certificates takes about 7 kB.
MAX_STAMP_BYTES = 64 * 2**10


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


def signing_certificate(response: TimeStampResponse, roots: Sequence[Certificate] = ()) -> Certificate:
    from cryptography import x509
    from cryptography.x509.oid import ExtendedKeyUsageOID

    # M6: anyone can add certificates to a stamp, and OpenSSL matches issuers' names loosely. So the one
    # that it verified is known only if no other has both its serial number and its usage.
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
