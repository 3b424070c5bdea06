import base64
import contextlib
import logging
import time

import pytest
from asn1crypto import cms, tsp
from rfc3161_client import HashAlgorithm, TimestampRequestBuilder, decode_timestamp_response

from authcrawl.errors import CrawlerError
from authcrawl.signing import stamps
from authcrawl.signing.stamps import request_stamp, sort_certificates
from authcrawl_verifier.core.stamps import MAX_STAMP_BYTES, check_stamp, load_roots
from tests.support.authority import Authority
from tests.support.sites import Reply

BODY = b"example.org/log\n1\n" + b"A" * 43 + b"=\n"


@pytest.fixture(scope="module")
def authority():
    with Authority(intermediate=True) as running:
        yield running


def query(body):
    return TimestampRequestBuilder(body, HashAlgorithm.SHA256).build().as_bytes()


def read_body(request):
    return request.rfile.read(int(request.headers["Content-Length"]))


def answering(site, answer):
    site.pages["/"] = lambda request: answer(read_body(request))
    return site.url


def test_openssl_verifies_the_stored_stamp(authority):
    (authority.folder / "stamp").write_bytes(request_stamp(authority.url, BODY))
    (authority.folder / "body").write_bytes(BODY)
    verdict = authority.openssl("ts", "-verify", "-in", "stamp", "-data", "body", "-CAfile", "root.pem")
    assert b"Verification: OK" in verdict


def test_certificates_in_chain_order_are_sorted(authority):
    reply = authority.reply(query(BODY))
    with pytest.raises(ValueError, match="InvalidSetOrdering"):
        decode_timestamp_response(reply)
    assert check_stamp(sort_certificates(reply), BODY, load_roots(authority.root.read_bytes()))


def test_an_attribute_certificate_is_left_out(authority, site):
    def with_attribute_certificate(asked):
        response = tsp.TimeStampResp.load(authority.reply(asked))
        signed = response["time_stamp_token"]["content"]
        listed = [each.dump() for each in signed["certificates"]]
        signed["certificates"] = cms.CertificateSet(contents=b"".join([*listed, listed[0]]))
        signed["version"] = 4
        # The copy gets its tag last, because asn1crypto reads again any part whose length ends in 0x80.
        before, certificate, after = response.dump().rpartition(listed[0])
        assert certificate in before
        return before + b"\xa1" + certificate[1:] + after

    stamp = request_stamp(answering(site, with_attribute_certificate), BODY)
    assert check_stamp(stamp, BODY, load_roots(authority.root.read_bytes()))


def test_a_proxy_is_used_unless_a_range_exempts_the_authority(authority, site, monkeypatch):
    site.pages[authority.url] = lambda request: authority.reply(read_body(request))
    monkeypatch.setenv("http_proxy", site.url)
    for exempt in ("fd00::/8", "fd00::/8,127.0.0.0/8"):
        monkeypatch.setenv("no_proxy", exempt)
        assert request_stamp(authority.url, BODY)
        assert len(site.requests) == 1


def test_an_authority_that_is_down_or_gone_is_named():
    with Authority() as authority:
        authority.down = True
        with pytest.raises(CrawlerError, match="HTTP status 503"):
            request_stamp(authority.url, BODY)
    with pytest.raises(CrawlerError, match=r"cannot reach the time-stamp authority at 127\.0\.0\.1:"):
        request_stamp(authority.url, BODY)


def test_a_refusal_gives_the_authoritys_reason():
    with Authority(digests="sha512") as authority, pytest.raises(CrawlerError, match=r"refused: .*algorithm"):
        request_stamp(authority.url, BODY)


def test_a_replayed_stamp_is_refused(authority, site):
    with pytest.raises(CrawlerError, match="nonce differs"):
        request_stamp(answering(site, lambda _: authority.reply(query(BODY))), BODY)


def test_a_stamp_of_something_else_is_refused(authority, site):
    with pytest.raises(CrawlerError, match="something other than the checkpoint"):
        request_stamp(answering(site, lambda _: authority.reply(query(b"other"))), BODY)


def test_a_stamp_without_its_certificate_is_refused(authority, site):
    def ignoring_the_wish_for_certificates(asked):
        # The wish is the request's last field, of three bytes.
        return authority.reply(bytes([asked[0], asked[1] - 3]) + asked[2:-3])

    with pytest.raises(CrawlerError, match="no verifier would accept"):
        request_stamp(answering(site, ignoring_the_wish_for_certificates), BODY)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"", "did not answer with an RFC 3161"),
        (b"<h1>Welcome</h1>", "did not answer with an RFC 3161"),
        (bytes.fromhex("30053003020100"), "did not answer with an RFC 3161"),
        (bytes.fromhex("30053003020103"), "refused: waiting"),
        (bytes(MAX_STAMP_BYTES + 1), "more than the limit"),
        (Reply(status=302, headers={"Location": "/elsewhere"}), "HTTP status 302"),
        (None, "cannot reach"),
    ],
    ids=["empty", "page", "no token", "waiting", "huge", "redirect", "hung up"],
)
def test_a_reply_that_is_no_stamp_is_named(site, reply, message):
    with pytest.raises(CrawlerError, match=message):
        request_stamp(answering(site, lambda _: reply), BODY)


def test_a_silent_or_dripping_authority_is_given_up_on(site, monkeypatch):
    def drip(request):
        with contextlib.suppress(OSError):
            request.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n")
            for _ in range(500):
                request.wfile.write(b"0")
                time.sleep(0.01)

    monkeypatch.setattr(stamps, "TIMEOUT_SECONDS", 0.1)
    site.pages.update({"/drip": drip, "/silent": lambda _: time.sleep(2)})
    for path in site.pages:
        with pytest.raises(CrawlerError, match="did not answer within"):
            request_stamp(site.url + path, BODY)


def test_credentials_are_sent_and_never_shown(site, caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(CrawlerError, match="404") as failure:
        request_stamp(site.url.replace("//", "//user:hidden%40word@") + "/?token=private", BODY)
    assert site.requests[0][1]["Authorization"] == "Basic " + base64.b64encode(b"user:hidden@word").decode()
    assert "hidden" not in str(failure.value) + caplog.text
    assert "private" not in str(failure.value)


@pytest.mark.parametrize(
    "url", ["", "example.org", "ftp://u:hidden@example.org", "http://u:hidden", "http://"]
)
def test_a_malformed_address_is_named_without_being_shown(url):
    with pytest.raises(CrawlerError, match="not an http or https URL") as failure:
        request_stamp(url, BODY)
    assert "hidden" not in str(failure.value)
