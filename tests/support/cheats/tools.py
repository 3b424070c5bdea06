"""What a cheat is, and what a dishonest server has to work with."""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, replace

from authcrawl_protocol import tree as proof_format
from authcrawl_protocol.encoding import encode_scalar
from authcrawl_protocol.entries import page_key
from authcrawl_protocol.query import parse_query
from authcrawl_server.accumulators.powers import Powers
from authcrawl_server.accumulators.prover import Prover
from authcrawl_server.accumulators.searching import Searcher
from authcrawl_store.database import Store
from authcrawl_store.merkle import Tree, TreeName
from authcrawl_verifier.core.questions import SearchQuestion
from tests.support.collection import BASE, sealed_pages
from tests.support.proxy import edit_binary


class Insider:
    """All that a server has: the store, a prover, and the honest replies."""

    def __init__(self, directory, honest):
        self.directory = directory
        self.honest = honest

    def prove(self, name, number, keys):
        with Store.open(self.directory) as store, store.engine.connect() as connection:
            return b64encode(Tree(connection, name, number).prove(keys)).decode()

    def prove_pages(self, number, *names):
        return self.prove(TreeName.PAGES, number, [page_key(BASE + name) for name in names])

    def sealed(self, number):
        with Store.open(self.directory) as store, store.snapshot(number) as snapshot:
            return snapshot.digest.sealed

    def signed(self, number):
        return self.honest(f"/v1/log/3/attestations/{number}")["checkpoint"]

    def search(self, query, number=3, scheme="compact"):
        return self.honest(f"/v1/snapshots/{number}/search?q={query}&scheme={scheme}")

    def claim(self, reply, query, scheme, names):
        """Answer with these pages, and with the best proof that the real prover can make for them."""
        entries = sealed_pages(self.directory)
        elements = [entries[BASE + name].element for name in names]

        class Liar(Prover):
            def prove(self, scheme, statement, lists):
                return super().prove(scheme, replace(statement, result=tuple(sorted(elements))), lists)

        with Store.open(self.directory) as store, store.snapshot() as snapshot:
            searcher = Searcher(store, 0)
            searcher._prover = Liar(Powers(searcher._load_powers))
            reply["proofs"] = searcher.answer(snapshot, parse_query(query), scheme)["proofs"]
        reply["elements"] = b64encode(b"".join(map(encode_scalar, elements))).decode()
        wanted = ",".join(f"{element:064x}" for element in elements)
        reply["records"] = (
            self.honest(f"/v1/snapshots/3/records?elements={wanted}")["records"] if names else []
        )


@dataclass(frozen=True)
class Cheat:
    rule: str  # the one that rejects it, as numbered in the protocol pages
    name: str
    question: object  # or a function of the Insider that makes one
    route: str
    change: Callable  # of the reply and the Insider; it changes the reply, or returns another
    rejection: str  # a pattern

    def question_for(self, insider):
        return self.question(insider) if callable(self.question) else self.question


CHEATS = []
FALSE_PROOF = "proof|witness|complete|left out|opening"


def cheat_in(cheats):
    def cheat(rule, question, route, rejection):
        def register(change):
            cheats.append(Cheat(rule, change.__name__.replace("_", " "), question, route, change, rejection))

        return register

    return cheat


cheat = cheat_in(CHEATS)


def search(query, scheme="compact", **when):
    return SearchQuestion(query, scheme, **when)


def rewrite_tree(holder, name, change):
    """Apply `change(node)`, which returns a node's new encoding or None, throughout a tree proof."""

    def encode(node):
        if (changed := change(node)) is not None:
            return changed
        match node:
            case proof_format.Branch():
                return proof_format.BRANCH + encode(node.left) + encode(node.right)
            case proof_format.Leaf(value=bytes(value)):
                return proof_format.OPEN_LEAF + node.key + len(value).to_bytes(4) + value
            case proof_format.Empty():
                return proof_format.EMPTY
        return proof_format.PRUNED + node.hash

    edit_binary(holder, name, lambda data: encode(proof_format.parse_proof(data, 10**6)))


def is_leaf(node, key):
    return isinstance(node, proof_format.Leaf) and node.key == key


def closed(node, key=None):
    return proof_format.CLOSED_LEAF + (key or node.key) + proof_format.hash_value(node.value)


def ask(verifier, question):
    """Put a question through the public API."""
    method = getattr(verifier, type(question).__name__.removesuffix("Question").lower())
    return method(
        **{
            name: value
            for name, value in vars(question).items()
            if name not in ("captured", "strip", "observed")
        }
    )
