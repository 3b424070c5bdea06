"""Certificates, and hosts that speak only HTTP/2."""

import datetime
import ipaddress
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import certifi
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.events import RequestReceived
from h2.exceptions import ProtocolError

from authcrawl.errors import CrawlerError
from authcrawl.fetching import addresses
from authcrawl.fetching.certificates import BAD_CERTIFICATE, advice_for
from authcrawl_common.transport import fetch_note
from authcrawl_protocol.errors import NoAnswer
from tests.crawler.fetching.fetcher import INSIDE, OUTSIDE, fetch
from tests.support.authority import certify, new_key
from tests.support.crawling import crawl
from tests.support.sites import Site, html

PEM = serialization.Encoding.PEM


@pytest.fixture
def pki(tmp_path, monkeypatch):
    """A root, an intermediate and a site's certificate. `serving(n)` sends the first n of the chain."""
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    root_key, middle_key, key = new_key(), new_key(), new_key()
    authority, days = x509.BasicConstraints(True, None), (now - day, now + day)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(INSIDE))])
    chain = [
        certify("site", key, "Quay Issuing CA 3", middle_key, names, days),
        certify("Quay Issuing CA 3", middle_key, "Quay Root", root_key, authority, days),
    ]
    (tmp_path / "root.pem").write_bytes(
        certify("Quay Root", root_key, "Quay Root", root_key, authority, days).public_bytes(PEM)
    )

    def serving(length):
        secret = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        file = tmp_path / "site.pem"
        file.write_bytes(b"".join(each.public_bytes(PEM) for each in chain[:length]) + secret)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(file)
        return context

    return SimpleNamespace(root=str(tmp_path / "root.pem"), serving=serving)


def test_a_private_authority_must_be_named(tmp_path, pki, monkeypatch):
    with Site({"/": html("secure")}, tls=pki.serving(2)) as site:
        with pytest.raises(CrawlerError, match=r"certificate is not trusted \(name its authority"):
            crawl(tmp_path / "dir", site.url)
        unchecked = crawl(tmp_path / "dir", site.url, settings={"DOWNLOAD_VERIFY_CERTIFICATES": "0"})
        monkeypatch.setenv("SSL_CERT_FILE", pki.root)
        checked = crawl(tmp_path / "dir", unset=["check-certificates"])
    assert not unchecked.digest.coverage.scope["certificates_checked"]
    assert checked.digest.coverage.scope["certificates_checked"]


def test_a_missing_intermediate_is_named(pki, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", pki.root)
    with Site({"/": html("secure")}, tls=pki.serving(1)) as site:
        reason = fetch(site, ["/"], robots=False)["/"].reason
    assert reason.endswith("does not send the intermediate certificate 'Quay Issuing CA 3'")
    assert advice_for(reason).startswith("the site should send it")
    assert site.requests == []


def complaints(site):
    """The crawler's and the verifier's, or "" where the certificate is taken."""
    reason = fetch(site, ["/"], robots=False)["/"].reason
    crawlers = reason and f"{reason} ({advice_for(reason)})"
    try:
        fetch_note(site.url)
    except NoAnswer as error:
        return crawlers, str(error)
    return crawlers, ""


def test_a_plain_authority_is_taken_where_python_is_strict(pki, monkeypatch):
    """Python is so from 3.13 on, and these certificates have no key identifiers and no key usage."""

    def strict(*arguments, usual=ssl.create_default_context, **keywords):
        context = usual(*arguments, **keywords)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    monkeypatch.setenv("SSL_CERT_FILE", pki.root)
    with Site({"/": "secure"}, tls=pki.serving(2)) as site:
        assert complaints(site) == ("", "")


def test_certifi_has_the_roots_that_the_system_lacks(pki, monkeypatch):
    monkeypatch.setattr(certifi, "where", lambda: pki.root)
    with Site({"/": "secure"}, tls=pki.serving(2)) as site:
        assert complaints(site) == ("", "")


def test_a_refusal_names_its_cause(tmp_path, pki, monkeypatch):
    (tmp_path / "notes").write_text("no certificate")
    causes = {
        certifi.where(): "its authority is not among those in SSL_CERT_FILE",
        tmp_path / "absent": "absent, which cannot be read",
        tmp_path / "notes": "notes, which holds no certificates",
    }
    with Site(tls=pki.serving(2)) as site, Site(host=OUTSIDE, tls=pki.serving(2)) as misnamed:
        for file, cause in causes.items():
            monkeypatch.setenv("SSL_CERT_FILE", str(file))
            assert all(cause in complaint for complaint in complaints(site))
        monkeypatch.setenv("SSL_CERT_FILE", pki.root)
        assert all("made for another host" in complaint for complaint in complaints(misnamed))


@contextmanager
def http2_site(tls=None):
    """Each page says its path and the cookies that it got. /cut stops halfway."""
    requests = []

    def answer(connection, event):
        requests.append(headers := dict(event.headers))
        body = f"{headers[':path']} {headers.get('cookie', '')}".encode()
        length = len(body) + 9 * (headers[":path"] == "/cut")
        head = {":status": "200", "content-length": str(length), "set-cookie": "sid=1"}
        connection.send_headers(event.stream_id, head.items())
        connection.send_data(event.stream_id, body, end_stream=True)

    def serve(client, *_):
        connection = H2Connection(H2Configuration(client_side=False, header_encoding="utf-8"))
        connection.initiate_connection()
        with suppress(OSError, ProtocolError), tls.wrap_socket(client, True) if tls else client as peer:
            while received := peer.recv(2**16):
                for event in connection.receive_data(received):
                    if isinstance(event, RequestReceived):
                        answer(connection, event)
                peer.sendall(connection.data_to_send())

    if tls:
        tls.set_alpn_protocols(["h2"])
    with socketserver.ThreadingTCPServer((INSIDE, 0), serve) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        url = f"{'https' if tls else 'http'}://{INSIDE}:{server.server_address[1]}"
        yield SimpleNamespace(url=url, requests=requests)
        server.shutdown()


@pytest.mark.parametrize("is_secure", [True, False])
def test_a_host_with_only_http2_is_fetched(pki, monkeypatch, is_secure):
    monkeypatch.setenv("SSL_CERT_FILE", pki.root)
    paths = [f"/{n}?a=%7e" for n in range(12)]
    with http2_site(pki.serving(2) if is_secure else None) as site:
        replies = fetch(site, [*paths, "/cut"], headers={"X-Key": "1"})
    assert [replies[path].body.decode() for path in paths] == [f"{path} sid=1" for path in paths]
    assert replies["/cut"].outcome == "failed"
    assert all(headers["x-key"] == "1" for headers in site.requests)


def test_http2_is_no_way_around_a_bad_certificate(pki):
    with http2_site(pki.serving(2)) as site:
        assert fetch(site, ["/"], robots=False)["/"].reason == BAD_CERTIFICATE
    assert site.requests == []


def test_http2_is_no_way_around_the_address_check(names, monkeypatch):
    """The name is public until HTTP/1.1 has failed, and private when HTTP/2 would connect."""
    monkeypatch.setattr(addresses, "_CACHE_SECONDS", 0)
    with http2_site() as site, socketserver.TCPServer((OUTSIDE, int(site.url.split(":")[2])), None) as decoy:
        decoy.finish_request = lambda *_: names.update({"moving.example": lambda: INSIDE})
        threading.Thread(target=decoy.serve_forever, args=(0.02,), daemon=True).start()
        names["moving.example"] = lambda: OUTSIDE
        site.url = site.url.replace(INSIDE, "moving.example")
        reply = fetch(site, ["/"], robots=False, settings={"RETRY_TIMES": 0})["/"]
        decoy.shutdown()
    assert (reply.reason, site.requests) == (addresses.NOT_PUBLIC, [])
