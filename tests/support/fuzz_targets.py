"""Each parser of outside bytes as a function that may only refuse, with seeds from the stored fixtures."""

import io
import json
import re
import tempfile
from contextlib import suppress
from functools import cache
from itertools import cycle
from pathlib import Path

from authcrawl_protocol.accumulators.backends import load_curve
from authcrawl_protocol.encoding import decode_base64, encode_base64, pack, unpack
from authcrawl_protocol.errors import Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.log.cosignatures import CosignerKey, check_cosignature
from authcrawl_protocol.log.digest import Digest
from authcrawl_protocol.log.notes import VerifierKey, open_checkpoint
from authcrawl_protocol.postings.keys import QueryKeys
from authcrawl_protocol.query import parse_query
from authcrawl_server.importer import Importer
from authcrawl_store.database import Store
from authcrawl_verifier import check_evidence
from authcrawl_verifier.core.accumulators.search import check_search
from authcrawl_verifier.core.contents import check_records
from authcrawl_verifier.core.log import TrustedDigest
from authcrawl_verifier.vocabulary.coverage import describe_coverage
from tests.support.postings_reference import node_hash
from tests.support.postings_vectors import answer as postings_answer
from tests.support.postings_vectors import load_vectors, nodes_of, records_of

_LINK = b"\xfe<link>"
FIXTURES = Path(__file__).parent.parent / "fixtures" / "v1"
KEYS = {
    file.parents[1]: VerifierKey.parse(file.read_text())
    for file in sorted(FIXTURES.parent.glob("*/crawler/public.key"))
}
KEY = KEYS[FIXTURES]
OWNER = CosignerKey.parse((FIXTURES / "owner.key.pub").read_text())


def refusing(*errors):
    """The target says whether it accepted its input."""

    def decorate(parse):
        def target(data):
            with suppress(*errors):
                parse(data)
                return True
            return False

        return target

    return decorate


@refusing(UsageError)
def query(data):
    parsed = parse_query(data.decode(errors="surrogateescape"))
    QueryKeys(parsed, scored=True)
    assert parsed.search_text
    for conjunction in () if parsed.needs_postings else parsed.conjunctions:
        conjunction.accepts("a title", "some text")


@refusing(UsageError)
def _key(data):
    VerifierKey.parse(data.decode(errors="surrogateescape"))


@refusing(Rejected)
def _checkpoint(data):
    assert open_checkpoint(data, KEY).size in (1, 2)
    with suppress(Rejected):
        check_cosignature(data, OWNER)


def note(data):
    return _key(data) | _checkpoint(data)


@refusing(Rejected)
def digest(data):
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


@refusing(Rejected)
def answer(data):
    """JSON, or the reply's binary fields packed, so that mutations get past base64."""
    trusted, asked, honest = _search()
    if data.startswith(b"{"):
        reply = Fields.parse(data, "the reply")
    else:
        reply = Fields(json.loads(json.dumps(honest)), "the reply")
        for (holder, name), part in zip(_binary_parts(reply.raw), unpack(data, "it"), strict=False):
            holder[name] = encode_base64(part)
    proved = check_search(load_curve("arkworks"), trusted, asked, "compact", reply, None)
    urls = {record.url for record in check_records(reply, proved.elements).values()}
    assert urls == {record["url"] for record in honest["records"]}


@cache
def _postings_cases():
    """The small valid vectors, each with its nodes; and every record."""
    vectors = load_vectors()
    cases = [case for case in vectors["cases"] if case["valid"] and len(case["reply"]["nodes"]) < 40]
    return [(case, nodes_of(vectors, case)) for case in cases], records_of(vectors)


@refusing(Rejected)
def postings(data):
    """A case's number, then its reply's tables, elements and nodes, packed.

    No altered node would get past its hash. So in a node, `_LINK` and a number stand for an earlier node's
    hash, and the digests follow suit: the parsers are given whatever a broken crawler might sign.
    """
    cases, records = _postings_cases()
    case, _ = cases[sum(data[:1]) % len(cases)]
    tables, elements, *linked = *unpack(data[1:], "it"), b"", b""
    nodes = []
    for node in linked:
        nodes.append(
            re.sub(
                _LINK + b"(.)", lambda link: node_hash(b"".join(nodes[link[1][0] :][:1])), node, flags=re.S
            )
        )
    roots = [encode_base64(node_hash(node)) for node in nodes if node[:1] == b"M"]
    digests = [{**each, "postings_root": root} for each, root in zip(case["digests"], cycle(roots or [""]))]
    reply = {**case["reply"], "tables": encode_base64(tables), "elements": encode_base64(elements)}
    unknown = next(iter(records.values()))
    found = postings_answer(
        {**case, "digests": digests, "reply": reply},
        nodes,
        lambda needed: {element: records.get(element, unknown) for element in needed},
    )
    assert digests != case["digests"] or found == case["answer"]


def _postings_seeds():
    for number, (case, nodes) in enumerate(_postings_cases()[0]):
        # What a node names comes before it.
        ordered = []
        for node in sorted(nodes, key=lambda node: b"PBLEDXM".index(node[0])):
            named_by = [at for at, other in enumerate(ordered) if node_hash(node) in other]
            ordered.insert(min(named_by, default=len(ordered)), node)
        links = {node_hash(node): _LINK + bytes([index]) for index, node in enumerate(ordered)}
        named = re.compile(b"|".join(map(re.escape, links)))
        linked = [named.sub(lambda found, links=links: links[found[0]], node) for node in ordered]
        parts = (decode_base64(case["reply"].get(name, ""), name) for name in ("tables", "elements"))
        yield bytes([number]) + pack((*parts, *linked))


def _release_of(data):
    """The fixtures whose log it names."""
    return next((folder for folder, key in KEYS.items() if key.name.encode() in data), FIXTURES)


@refusing(Rejected)
def evidence(data):
    check_evidence(data, KEYS[_release_of(data)].encode())


@cache
def _store(release, is_empty):
    folder = tempfile.TemporaryDirectory()
    store = Store.open(Path(folder.name), writable=True)
    if not is_empty:
        with store.transaction() as connection, (release / "first.bundle").open("rb") as file:
            Importer(file, KEYS[release]).apply(connection)
    return folder, store


@refusing(Rejected)
def bundle(data):
    release, starts_the_log = _release_of(data), pack([bytes(8)]) in data[:40]
    # Leaving the block without a commit rolls the import back.
    with _store(release, starts_the_log)[1].engine.connect() as connection:
        Importer(io.BytesIO(data), KEYS[release]).apply(connection)


def _files(pattern, releases=KEYS):
    return [path.read_bytes() for release in releases for path in sorted(release.glob(pattern))]


def _answers():
    reply = _search()[2]
    parts = (decode_base64(holder[name], "it") for holder, name in _binary_parts(reply))
    return [json.dumps(reply).encode(), pack(parts)]


_QUERIES = [
    'a "b c" OR (d AND NOT e) -f',
    "title:“Míša” site:example.org path:/a/ type:pdf link:例え.jp 東京 e-mail",
    'title:(a NEAR/3 "b c") comput* -why? type:docx',
]

TARGETS = {
    "query": (query, lambda: [each.encode() for each in _QUERIES]),
    "note": (note, lambda: [*_files("crawler/public/checkpoints/*", [FIXTURES]), KEY.encode().encode()]),
    "digest": (digest, lambda: _files("crawler/public/digests/*")),
    "answer": (answer, _answers),
    "postings": (postings, lambda: list(_postings_seeds())),
    "evidence": (evidence, lambda: _files("evidence/*")),
    "bundle": (bundle, lambda: _files("*.bundle")),
}
