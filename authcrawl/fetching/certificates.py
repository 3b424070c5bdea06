"""TLS settings, and what to say of a certificate that is not trusted."""

import asyncio
import ssl
from contextlib import suppress

from scrapy.settings import BaseSettings

from authcrawl.fetching.exchanges import CONNECT_SECONDS
from authcrawl.fetching.visits import NotFetched
from authcrawl_common import tls
from authcrawl_common.tls import BAD_CERTIFICATE
from authcrawl_protocol.entries import Outcome

_NO_INTERMEDIATE = f"{BAD_CERTIFICATE}: the server does not send the intermediate certificate"

# X.509's own limit for a common name.
_MAX_NAME_CHARACTERS = 64


class Untrusted(NotFetched):
    def __init__(self, error: Exception) -> None:
        super().__init__(Outcome.FAILED, tls.describe_refusal(error), is_answer=False)
        self.lacks_issuer = getattr(error, "verify_code", None) in tls.ISSUER_UNKNOWN


def tls_context(settings: BaseSettings, check_certificates: bool) -> ssl.SSLContext:
    context = tls.client_context()
    # Saying so makes a host that has only HTTP/2 refuse the handshake, and not send an error page.
    context.set_alpn_protocols(["http/1.1"])
    if not check_certificates:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    for bound, setting in (("minimum_version", "MIN"), ("maximum_version", "MAX")):
        if version := settings.get(f"DOWNLOAD_TLS_{setting}_VERSION"):
            setattr(context, bound, ssl.TLSVersion[version.replace(".0", "").replace(".", "_")])
    if settings.getpriority("DOWNLOADER_CLIENT_TLS_CIPHERS"):
        context.set_ciphers(settings["DOWNLOADER_CLIENT_TLS_CIPHERS"])
    return context


async def explain_unknown_issuer(host: str, address: str, port: int, unchecked: ssl.SSLContext) -> str:
    """The reason to record. It takes one more handshake to see the chain, and no request is sent."""
    from cryptography import x509

    unchecked.set_alpn_protocols(["http/1.1", "h2"])
    with suppress(OSError, ValueError):
        async with asyncio.timeout(CONNECT_SECONDS):
            _, stream = await asyncio.open_connection(address, port, ssl=unchecked, server_hostname=host)
        session = stream.get_extra_info("ssl_object")
        # Public only since Python 3.13.
        chain = getattr(session, "_sslobj", session).get_unverified_chain()
        leaf = session.getpeercert(binary_form=True)
        stream.transport.abort()
        if len(chain) == 1:
            issuer = x509.load_der_x509_certificate(leaf).issuer
            names = issuer.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
            name = str(names[0].value) if names else issuer.rfc4514_string()
            return f"{_NO_INTERMEDIATE} {name[:_MAX_NAME_CHARACTERS]!a}"
    return BAD_CERTIFICATE


def advice_for(reason: str) -> str:
    """What the user can do about a reason; "" unless it is about a certificate."""
    if reason.startswith(_NO_INTERMEDIATE):
        # One certificate alone looks the same whether an intermediate or a private authority signed it.
        return f"the site should send it; meanwhile, or if that is a private one, {tls.advice_on_authority()}"
    if reason == BAD_CERTIFICATE:
        return f"{tls.advice_on_authority()}, or use --no-check-certificates"
    return "--no-check-certificates accepts any" if reason.startswith(BAD_CERTIFICATE) else ""
