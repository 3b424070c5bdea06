"""Evidence under a key of the test's own, for what only a faulty crawler or cosigner could sign."""

import base64
import hashlib
import json

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from tests.app.altering import pack, tagged
from tests.app.samples import sample

URL = "https://example.org/gone"


def encoded(raw):
    return base64.b64encode(raw).decode()


def key_line(name, typed):
    return f"{name}+{hashlib.sha256(name.encode() + bytes([10]) + typed).hexdigest()[:8]}+{encoded(typed)}"


class Signer:
    def __init__(self, name, kind):
        self.name, self._secret = name, Ed25519PrivateKey.from_private_bytes(tagged(name.encode()))
        self.typed = bytes([kind]) + self._secret.public_key().public_bytes_raw()
        self.key = key_line(name, self.typed)

    def line(self, message, before=b""):
        signed = bytes.fromhex(self.key.split("+")[1]) + before + self._secret.sign(message.encode())
        return f"— {self.name} {encoded(signed)}\n"

    def cosign(self, body, time=1_800_000_000):
        return self.line(f"cosignature/v1\ntime {time}\n{body}", time.to_bytes(8))


CRAWLER = Signer("example.org/log", 1)


def signed(body):
    return f"{body}\n{CRAWLER.line(body)}"


def tree_of(key, value):
    """The proof and the root of a tree with one leaf."""
    root = tagged(b"tree-leaf", key, tagged(b"tree-value", value))
    return encoded(b"\x03" + key + pack([value])), encoded(root)


def entry(outcome=b"gone", element=b"", reason=b"", source=b"crawl", content_type=b"", flaw=b""):
    return [URL.encode(), outcome, source, reason, b"", bytes(8), element, b"", content_type, flaw]


def resigned(evidence, note=signed, **changes):
    """The same answer from a log of one snapshot, whose digest has `changes`. `note` signs its head."""
    replies = evidence["replies"]
    (text,) = [reply for path, reply in replies.items() if "/digests?" in path]
    old = json.loads(json.loads(text)["digests"][0]["digest"])
    digest = json.dumps(old | {"origin": CRAWLER.name, "number": 1} | changes) + "\n"
    checkpoint = note(f"{CRAWLER.name}\n1\n{encoded(hashlib.sha256(bytes(1) + digest.encode()).digest())}\n")
    log = {
        "/v1/checkpoint": {"checkpoint": checkpoint},
        "/v1/log/1/digests?first=1&count=1": {"digests": [{"digest": digest, "inclusion": []}]},
        "/v1/log/1/attestations/1": {"checkpoint": checkpoint, "consistency": [], "stamps": []},
    }
    kept = {
        path.replace(f"/snapshots/{old['number']}/", "/snapshots/1/"): reply
        for path, reply in replies.items()
        if "/snapshots/" in path
    }
    question = evidence["question"] | {"snapshot": None, "at": None}
    return evidence | {"question": question, "replies": kept | {k: json.dumps(v) for k, v in log.items()}}


def one_page(fields=None, capture=None, note=signed, **changes):
    """Evidence of a page that is gone, in a snapshot that has no other."""
    key = tagged(b"page-key", URL.encode())
    evidence = sample("an-unknown-page").decoded()
    evidence["question"]["url"] = URL
    for route, root, value in [
        ("pages", "page_root", fields or entry()),
        ("captures", "capture_root", capture),
    ]:
        if value:
            proof, changes[root] = tree_of(key, pack(value))
            evidence["replies"][f"/v1/snapshots/1/{route}?keys={key.hex()}"] = json.dumps({"tree": proof})
    return resigned(evidence, note, **changes)
