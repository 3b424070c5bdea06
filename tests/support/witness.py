"""A witness on loopback, written from C2SP tlog-witness, tlog-cosignature, signed-note and RFC 9162.

It takes only the type of its public key from the project, so that it can catch the project's mistakes.
"""

import base64
import hashlib
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from authcrawl_protocol.log.cosignatures import CosignerKey

_REQUEST = re.compile(rb"old (0|[1-9]\d*)\n((?:[A-Za-z0-9+/]{43}=\n){0,63})\n(.+?\n)\n(.+\n)", re.DOTALL)


class Witness:
    def __init__(self, name, *log_keys):
        """Each of `log_keys` is the line of a `public.key`."""
        self._private = Ed25519PrivateKey.generate()
        self.key = CosignerKey(name, self._private.public_key().public_bytes_raw())
        self.is_down = False
        self.statuses = []
        self.latest = {}  # size and root, by origin
        self._logs = {}
        for line in log_keys:
            self.trust(line)

    def trust(self, log_key):
        origin, key_id, material = log_key.strip().split("+", 2)
        public = Ed25519PublicKey.from_public_bytes(base64.b64decode(material)[1:])
        self._logs[origin] = (bytes.fromhex(key_id), public)

    @property
    def flag(self):
        return f"{self.url}={self.key.encode()}"

    def __enter__(self):
        witness = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = self.rfile.read(int(self.headers["Content-Length"]))
                status, body = (
                    witness.add_checkpoint(request) if self.path == "/add-checkpoint" else (405, b"")
                )
                witness.statuses.append(status)
                self.send_response(status)
                self.send_header("Content-Type", "text/x.tlog.size" if status == 409 else "text/plain")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        # One request at a time, so that comparing the old size and storing the new one are atomic.
        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def add_checkpoint(self, request):
        if self.is_down:
            return 503, b""
        if not (parts := _REQUEST.fullmatch(request)):
            return 400, b""
        old_size, proof, text = int(parts[1]), list(map(base64.b64decode, parts[2].split())), parts[3]
        origin, size, root = text.decode().split("\n")[:3]
        size, root = int(size), base64.b64decode(root)
        if origin not in self._logs:
            return 404, b""
        if not self._is_signed(origin, text, parts[4].decode()):
            return 403, b""
        if old_size > size:
            return 400, b""
        known_size, known_root = self.latest.get(origin, (0, b""))
        if old_size != known_size or (size == known_size and root != known_root):
            return 409, b"%d\n" % known_size
        if not _is_consistent(known_size, known_root, size, root, proof):
            return 422, b""
        self.latest[origin] = (size, root)
        return 200, self._cosignature(text)

    def _is_signed(self, origin, text, lines):
        key_id, public = self._logs[origin]
        for line in lines.splitlines():
            _, name, encoded = line.split(" ")
            signature = base64.b64decode(encoded)
            if (name, signature[:4]) == (origin, key_id):
                try:
                    public.verify(signature[4:], text)
                except InvalidSignature:
                    return False
                return True
        return False

    def _cosignature(self, text):
        name, now = self.key.name, int(time.time())
        key_id = hashlib.sha256(name.encode() + b"\n\x04" + self.key.public).digest()[:4]
        signature = self._private.sign(b"cosignature/v1\ntime %d\n" % now + text)
        return f"— {name} {base64.b64encode(key_id + now.to_bytes(8) + signature).decode()}\n".encode()


def _is_consistent(old_size, old_root, size, root, proof):
    if old_size in (0, size):
        return not proof
    if old_size.bit_count() == 1:
        proof = [old_root, *proof]
    if not proof:
        return False
    old_index, index = old_size - 1, size - 1
    while old_index & 1:
        old_index, index = old_index >> 1, index >> 1
    old_hash = new_hash = proof[0]
    for sibling in proof[1:]:
        if not index:
            return False
        if old_index & 1 or old_index == index:
            old_hash, new_hash = _parent(sibling, old_hash), _parent(sibling, new_hash)
            while old_index and not old_index & 1:
                old_index, index = old_index >> 1, index >> 1
        else:
            new_hash = _parent(new_hash, sibling)
        old_index, index = old_index >> 1, index >> 1
    return (old_hash, new_hash, index) == (old_root, root, 0)


def _parent(left, right):
    return hashlib.sha256(b"\x01" + left + right).digest()
