"""Whose certificates a TLS client trusts, and what to say of one that it refuses."""

import os
import ssl
from contextlib import suppress

import certifi

BAD_CERTIFICATE = "its certificate is not trusted"
# OpenSSL's codes for a chain that ends at a certificate whose issuer it does not have.
ISSUER_UNKNOWN = (20, 21)

_FILE, _FOLDER = "SSL_CERT_FILE", "SSL_CERT_DIR"
_CAUSES = {
    **dict.fromkeys((2, 18, 19, *ISSUER_UNKNOWN), ""),  # no trusted authority signed it
    9: "it is not valid yet, by this machine's clock",
    10: "it has expired, by this machine's clock",
    **dict.fromkeys((62, 64), "it was made for another host"),
}


def client_context() -> ssl.SSLContext:
    """The same on each version of Python. Loading the roots takes longer than a search."""
    context = ssl.create_default_context()
    # Python 3.13 sets both. The first refuses authorities that browsers and curl take.
    context.verify_flags = context.verify_flags & ~ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    if not os.environ.get(_FILE) and not os.environ.get(_FOLDER):
        # Some builds, such as python.org's for macOS, find no roots on the system.
        context.load_verify_locations(certifi.where())
    return context


def describe_refusal(error: BaseException) -> str:
    """It may get signed. OpenSSL's other messages are fixed ones, which quote nothing."""
    cause = _CAUSES.get(getattr(error, "verify_code", 0), getattr(error, "verify_message", ""))
    return f"{BAD_CERTIFICATE}: {cause}" if cause else BAD_CERTIFICATE


def advice_on_authority() -> str:
    """For a certificate that no trusted authority signed."""
    if not (path := os.environ.get(_FILE)):
        return f"name its authority in {_FILE}"
    with suppress(OSError):
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
        return f"its authority is not among those in {_FILE}: add it to {path}"
    problem = "holds no certificates in PEM form" if os.access(path, os.R_OK) else "cannot be read"
    return f"{_FILE} names {path}, which {problem}: correct that"
