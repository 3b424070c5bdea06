"""An RFC 3161 authority on loopback: `openssl ts` behind HTTP, under a root of its own."""

import datetime
import subprocess
import tempfile
import threading
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.support.sites import Reply, Site

PEM = serialization.Encoding.PEM
TIME_STAMPING = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
CA = x509.BasicConstraints(ca=True, path_length=None)

CONFIG = """\
[tsa]
default_tsa = stamps
[stamps]
serial = serial
signer_cert = signer.pem
signer_key = signer.key
signer_digest = sha256
default_policy = 1.2.3.4
digests = {digests}
accuracy = secs:1, millisecs:500
clock_precision_digits = 3
ess_cert_id_alg = sha256
"""


def new_key(algorithm="ec"):
    if algorithm == "rsa":
        return rsa.generate_private_key(65537, 2048)
    return ec.generate_private_key(ec.SECP256R1())


def named(name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def certify(name, key, issuer_name, issuer_key, extension, valid, serial=None):
    return (
        x509.CertificateBuilder()
        .subject_name(named(name))
        .issuer_name(named(issuer_name))
        .public_key(key.public_key())
        .serial_number(serial or x509.random_serial_number())
        .not_valid_before(valid[0])
        .not_valid_after(valid[1])
        .add_extension(extension, critical=True)
        .sign(issuer_key, hashes.SHA256())
    )


class Authority:
    """A context manager. `url` takes requests, `root` is the root certificate's file, and `name` is the
    subject that a verified stamp shows. While `down` is set, it answers 503.
    """

    name = "CN=Example stamps"

    def __init__(
        self,
        algorithm="ec",
        intermediate=False,
        usage=TIME_STAMPING,
        valid=None,
        digests="sha256",
        serial=None,
    ):
        self.down = False
        self._temporary = tempfile.TemporaryDirectory()
        self.folder = Path(self._temporary.name)
        self.root = self.folder / "root.pem"
        self._lock = threading.Lock()  # openssl counts serial numbers in a file

        now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
        valid = valid or (now - day, now + day)
        issuer = ("Example root", new_key(algorithm))
        self.root.write_bytes(certify(*issuer, *issuer, CA, valid, serial).public_bytes(PEM))
        self._chain = []
        if intermediate:
            middle = ("Example CA", new_key(algorithm))
            (self.folder / "chain.pem").write_bytes(certify(*middle, *issuer, CA, valid).public_bytes(PEM))
            issuer, self._chain = middle, ["-chain", "chain.pem"]
        key = new_key(algorithm)
        self.certificate = certify("Example stamps", key, *issuer, usage, valid, serial)
        (self.folder / "signer.pem").write_bytes(self.certificate.public_bytes(PEM))
        (self.folder / "signer.key").write_bytes(
            key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
        (self.folder / "tsa.cnf").write_text(CONFIG.format(digests=digests))
        (self.folder / "serial").write_text("01\n")
        self.site = Site({"/stamp": self._answer})
        self.url = f"{self.site.url}/stamp"

    def __enter__(self):
        self.site.__enter__()
        return self

    def __exit__(self, *_):
        self.site.__exit__()
        self._temporary.cleanup()

    def openssl(self, *arguments, stdin=b""):
        command = ["openssl", *arguments]
        return subprocess.run(command, cwd=self.folder, input=stdin, capture_output=True, check=True).stdout

    def reply(self, query):
        """The response to a DER request, exactly as OpenSSL writes it."""
        with self._lock:
            (self.folder / "query").write_bytes(query)
            return self.openssl("ts", "-reply", "-config", "tsa.cnf", "-queryfile", "query", *self._chain)

    def _answer(self, request):
        query = request.rfile.read(int(request.headers["Content-Length"]))
        if self.down:
            return Reply("down", 503)
        if request.headers["Content-Type"] != "application/timestamp-query":
            return Reply("not a time-stamp query", 415)
        return Reply(self.reply(query), headers={"Content-Type": "application/timestamp-reply"})
