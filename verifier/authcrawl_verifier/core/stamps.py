"""RFC 3161 time stamps on checkpoints, checked against the roots that the auditor trusts.

rfc3161-client checks the signature (M2), the certificate chain (M3) as of the stamp's own time (M4), the
time-stamping usage (M5) and the imprint (M7). It and X.509 are slow to import, so they load on first use.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.log.stamps import MAX_STAMP_BYTES, failing_as, signing_certificate

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

Roots = Sequence["Certificate"]

_PEM_START = b"-----BEGIN "


@dataclass(frozen=True)
class Attestation:
    """Someone other than the crawler vouches for a snapshot's checkpoint at a time."""

    by: str
    time: datetime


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


def check_stamp(stamp: bytes, checkpoint_body: bytes, roots: Roots) -> Attestation:
    from rfc3161_client import VerificationError, VerifierBuilder, decode_timestamp_response

    if len(stamp) > MAX_STAMP_BYTES:  # M1
        raise Rejected(f"the time stamp is larger than the limit of {MAX_STAMP_BYTES:,} bytes")
    with failing_as(Rejected("the time stamp is malformed")):
        response = decode_timestamp_response(stamp)
        try:
            VerifierBuilder(roots=list(roots)).build().verify_message(response, checkpoint_body)
        except VerificationError as error:
            raise Rejected(f"the time stamp {_explain(str(error))}") from error
        authority = signing_certificate(response, roots).subject.rfc4514_string()
        return Attestation(authority, response.tst_info.gen_time)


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
