"""Asking an RFC 3161 authority to stamp a checkpoint."""

from contextlib import suppress

import httpx
from asn1crypto import cms, core, tsp

from authcrawl.errors import CrawlerError
from authcrawl_common.transport import post
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.log.stamps import MAX_STAMP_BYTES, failing_as, signing_certificate

# Authorities answer within a second or two, and one that hangs must not hold up a crawl for long.
TIMEOUT_SECONDS = 20.0
# An X.509 certificate is a plain SEQUENCE. Every other kind has a tag of its own.
_X509_TAG = b"\x30"


def request_stamp(authority_url: str, checkpoint_body: bytes) -> bytes:
    """The authority's reply, in DER. Whether to trust its signature is for each auditor to say."""
    from rfc3161_client import HashAlgorithm, PKIStatus, TimestampRequestBuilder, decode_timestamp_response

    authority = f"the time-stamp authority at {_host_of(authority_url)}"
    request = TimestampRequestBuilder(checkpoint_body, HashAlgorithm.SHA256).build()
    reply = _post(authority_url, request.as_bytes(), authority)

    unreadable = CrawlerError(f"{authority} did not answer with an RFC 3161 time stamp")
    with failing_as(unreadable):
        stamp = sort_certificates(reply)
        response = decode_timestamp_response(stamp)
        status, reasons = PKIStatus(response.status), response.status_string
    if status != PKIStatus.GRANTED:
        raise CrawlerError(f"{authority} refused: {' '.join(reasons)[:200] or status.name.lower()}")
    with failing_as(unreadable):
        nonce, imprint = response.tst_info.nonce, response.tst_info.message_imprint
        stamped = (imprint.hash_algorithm, imprint.message)
    if stamped != (request.message_imprint.hash_algorithm, request.message_imprint.message):
        raise CrawlerError(f"{authority} stamped something other than the checkpoint")
    if nonce != request.nonce:
        raise CrawlerError(f"{authority} answered another request: the nonce differs")
    try:
        with failing_as(unreadable):
            signing_certificate(response)
    except Rejected as error:
        raise CrawlerError(f"{authority} sent what no verifier would accept: {error}") from None
    return stamp


def _post(url: str, request: bytes, authority: str) -> bytes:
    try:
        reply = post(
            url,
            request,
            "application/timestamp-query",
            name=authority,
            limit=MAX_STAMP_BYTES,
            timeout=TIMEOUT_SECONDS,
        )
    except (NoAnswer, UsageError) as error:
        raise CrawlerError(str(error)) from None
    if reply.status != httpx.codes.OK:
        raise CrawlerError(f"{authority} answered with HTTP status {reply.status}")
    return reply.body


def _host_of(text: str) -> str:
    """The user name, password, path and query can all hold credentials, so messages show only this."""
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host:
            return url.netloc.decode()
    raise CrawlerError("the time-stamp authority's address is not an http or https URL")


def sort_certificates(stamp: bytes) -> bytes:
    """The stamp with its list of certificates in the form that the verifier's strict parser demands.

    OpenSSL lists them in chain order where DER wants them sorted, and Microsoft adds attribute certificates,
    which play no part in verifying. No signature covers the list, so this changes nothing that was signed.
    """
    # The reply is a status, and then a token unless it is a refusal.
    if len(core.Sequence.load(stamp, strict=True)) < 2:
        return stamp
    response = tsp.TimeStampResp.load(stamp)
    signed = response["time_stamp_token"]["content"]
    listed = core.SetOf(contents=signed["certificates"].contents, spec=core.Any)
    if plain := [each.dump() for each in listed if each.dump().startswith(_X509_TAG)]:
        signed["certificates"] = [cms.CertificateChoices.load(each) for each in sorted(plain)]
    return bytes(response.dump())
