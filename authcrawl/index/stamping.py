"""Asking an RFC 3161 authority to stamp a checkpoint."""

import time

import httpx

from authcrawl.errors import CrawlerError
from authcrawl_verifier._checks.stamps import MAX_STAMP_BYTES, failing_as, signing_certificate
from authcrawl_verifier._errors import Rejected

# Authorities answer within a second or two, and one that hangs must not hold up a crawl for long.
TIMEOUT_SECONDS = 20.0

_HEADERS = {"Content-Type": "application/timestamp-query", "Accept-Encoding": "identity"}


def request_stamp(authority_url: str, checkpoint_body: bytes) -> bytes:
    """The authority's reply, in DER. Whether to trust its signature is for each auditor to say."""
    from rfc3161_client import HashAlgorithm, PKIStatus, TimestampRequestBuilder, decode_timestamp_response

    from authcrawl.index.stamp_order import sort_certificates

    url = _parse_url(authority_url)
    # The user name, password, path and query can all hold credentials.
    authority = f"the time-stamp authority at {url.netloc.decode()}"
    request = TimestampRequestBuilder(checkpoint_body, HashAlgorithm.SHA256).build()
    reply = _post(url, request.as_bytes(), authority)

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


def _parse_url(text: str) -> httpx.URL:
    malformed = CrawlerError("the time-stamp authority's address is not an http or https URL")
    try:
        url = httpx.URL(text)
        if url.scheme not in ("http", "https") or not url.host:
            raise malformed
    except (httpx.InvalidURL, ValueError):
        raise malformed from None
    return url


def _post(url: httpx.URL, request: bytes, authority: str) -> bytes:
    deadline = time.monotonic() + TIMEOUT_SECONDS
    too_slow = CrawlerError(f"{authority} did not answer within {TIMEOUT_SECONDS:g} seconds")
    # httpx logs the URL that it is given, so the password travels apart from it.
    auth = (url.username, url.password) if url.userinfo else None
    url = url.copy_with(username="", password="")
    reply = b""
    try:
        with httpx.stream(
            "POST", url, content=request, headers=_HEADERS, auth=auth, timeout=TIMEOUT_SECONDS
        ) as response:
            if response.status_code != httpx.codes.OK:
                raise CrawlerError(f"{authority} answered with HTTP status {response.status_code}")
            for chunk in response.iter_raw():
                reply += chunk
                if len(reply) > MAX_STAMP_BYTES:
                    raise CrawlerError(f"{authority} sent more than the limit of {MAX_STAMP_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise too_slow
    except httpx.TimeoutException:
        raise too_slow from None
    except (httpx.HTTPError, UnicodeError) as error:
        raise CrawlerError(f"cannot reach {authority}: {error}") from None
    return reply
