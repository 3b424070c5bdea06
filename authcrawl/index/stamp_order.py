"""Putting a time stamp's list of certificates in the form that the verifier's strict parser demands.

OpenSSL lists them in chain order where DER wants them sorted, and Microsoft adds attribute certificates,
which play no part in verifying. No signature covers the list, so this changes nothing that was signed.
"""

from asn1crypto import cms, core, tsp

# An X.509 certificate is a plain SEQUENCE. Every other kind has a tag of its own.
_X509_TAG = b"\x30"


def sort_certificates(stamp: bytes) -> bytes:
    # The reply is a status, and then a token unless it is a refusal.
    if len(core.Sequence.load(stamp, strict=True)) < 2:
        return stamp
    response = tsp.TimeStampResp.load(stamp)
    signed = response["time_stamp_token"]["content"]
    listed = core.SetOf(contents=signed["certificates"].contents, spec=core.Any)
    if plain := [each.dump() for each in listed if each.dump().startswith(_X509_TAG)]:
        signed["certificates"] = [cms.CertificateChoices.load(each) for each in sorted(plain)]
    return bytes(response.dump())
