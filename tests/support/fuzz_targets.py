"""Each parser of outside bytes as a function that may only refuse, with seeds from the stored fixtures."""

import io
import json
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from authcrawl.store.database import Store
from authcrawl_server.importer import Importer
from authcrawl_verifier._checks.contents import check_records
from authcrawl_verifier._checks.search import check_search
from authcrawl_verifier._checks.trust import TrustedDigest
from authcrawl_verifier._client.evidence import check_evidence
from authcrawl_verifier._errors import Rejected, UsageError
from authcrawl_verifier._protocol.cosignatures import CosignerKey, check_cosignature
from authcrawl_verifier._protocol.coverage_text import describe_coverage
from authcrawl_verifier._protocol.curve import load_curve
from authcrawl_verifier._protocol.digest import Digest
from authcrawl_verifier._protocol.encoding import decode_base64, encode_base64, pack, unpack
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.notes import VerifierKey, open_checkpoint
from authcrawl_verifier._protocol.query import parse_query

FIXTURES = Path(__file__).parent.parent / "fixtures" / "v1"
KEY = VerifierKey.parse((FIXTURES / "crawler/public.key").read_text())
OWNER = CosignerKey.parse((FIXTURES / "owner.key.pub").read_text())


def query(data):
    with suppress(UsageError):
        for conjunction in parse_query(data.decode(errors="surrogateescape")).conjunctions:
            conjunction.accepts("a title", "some text")


def note(data):
    with suppress(UsageError):
        VerifierKey.parse(data.decode(errors="surrogateescape"))
    with suppress(Rejected):
        assert open_checkpoint(data, KEY).size in (1, 2)
        check_cosignature(data, OWNER)


def digest(data):
    with suppress(Rejected):
        describe_coverage(Digest.decode(data))


@cache
def _search():
    """A search's digest, query and honest reply."""
    evidence = json.loads((FIXTURES / "evidence/search-compact.json").read_text())
    reply = next(json.loads(text) for path, text in evidence["replies"].items() if "/search" in path)
    signed = (FIXTURES / "crawler/public/digests/2.json").read_bytes()
    return TrustedDigest(Digest.decode(signed), signed), parse_query(evidence["question"]["query"]), reply


def _binary_parts(reply):
    return [
        (reply, "terms"),
        (reply, "elements"),
        *((each, name) for each in reply["proofs"] for name in each),
    ]


def answer(data):
    """JSON, or the reply's binary fields packed, so that mutations get past base64."""
    trusted, asked, honest = _search()
    with suppress(Rejected):
        if data.startswith(b"{"):
            reply = Fields.parse(data, "the reply")
        else:
            reply = Fields(json.loads(json.dumps(honest)), "the reply")
            for (holder, name), part in zip(_binary_parts(reply.raw), unpack(data, "it"), strict=False):
                holder[name] = encode_base64(part)
        proved = check_search(load_curve("arkworks"), trusted, asked, "compact", reply, None)
        urls = {record.url for record in check_records(reply, proved.elements).values()}
        assert urls == {record["url"] for record in honest["records"]}


def evidence(data):
    with suppress(Rejected):
        check_evidence(data, KEY.encode())


@cache
def _empty_store():
    folder = tempfile.TemporaryDirectory()
    return folder, Store.open(Path(folder.name), writable=True)


def bundle(data):
    # Leaving the block without a commit rolls the import back.
    with suppress(Rejected), _empty_store()[1].engine.connect() as connection:
        Importer(io.BytesIO(data), KEY).apply(connection)


def _files(pattern):
    return [path.read_bytes() for path in sorted(FIXTURES.glob(pattern))]


def _answers():
    reply = _search()[2]
    parts = (decode_base64(holder[name], "it") for holder, name in _binary_parts(reply))
    return [json.dumps(reply).encode(), pack(parts)]


_QUERIES = [
    'a "b c" OR (d AND NOT e) -f',
    "title:“Míša” site:example.org path:/a/ type:pdf link:例え.jp 東京 e-mail",
]

TARGETS = {
    "query": (query, lambda: [each.encode() for each in _QUERIES]),
    "note": (note, lambda: [*_files("crawler/public/checkpoints/*"), KEY.encode().encode()]),
    "digest": (digest, lambda: _files("crawler/public/digests/*")),
    "answer": (answer, _answers),
    "evidence": (evidence, lambda: _files("evidence/*")),
    "bundle": (bundle, lambda: _files("*.bundle")),
}
