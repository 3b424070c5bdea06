"""Putting a time stamp's certificates in the order that DER demands.

OpenSSL, among others, lists them in chain order, which the verifier's strict parser refuses. No signature
covers the list, so sorting it changes nothing that the authority said.
"""

from typing import Annotated

from cryptography.hazmat import asn1


@asn1.sequence
class _SignedData:
    version: int
    digest_algorithms: asn1.TLV
    content: asn1.TLV
    certificates: Annotated[list[asn1.TLV] | None, asn1.Implicit(0)]
    revocations: Annotated[list[asn1.TLV] | None, asn1.Implicit(1)]
    signers: asn1.TLV


@asn1.sequence
class _Token:
    content_type: asn1.TLV
    signed_data: Annotated[_SignedData, asn1.Explicit(0)]


@asn1.sequence
class _Response:
    status: asn1.TLV
    token: _Token | None


def sort_certificates(stamp: bytes) -> bytes:
    response = asn1.decode_der(_Response, stamp)
    if response.token and response.token.signed_data.certificates:
        response.token.signed_data.certificates.sort(key=asn1.encode_der)
    return asn1.encode_der(response)
