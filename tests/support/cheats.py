"""What a dishonest server can try on the world of `world.py`, and the words that reject each try."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta

from authcrawl.store.database import Store
from authcrawl.store.trees import Tree, TreeName
from authcrawl_server.provers.powers import Powers
from authcrawl_server.provers.prover import Prover
from authcrawl_server.searching import Searcher
from authcrawl_verifier._client.questions import Coverage, Diff, History, Page, Search
from authcrawl_verifier._protocol import tree as proof_format
from authcrawl_verifier._protocol.encoding import ORDER, encode_scalar
from authcrawl_verifier._protocol.entries import page_key
from authcrawl_verifier._protocol.notes import Signer, note_body, sign_note
from authcrawl_verifier._protocol.query import parse_query
from authcrawl_verifier._protocol.statement import term_key
from authcrawl_verifier._protocol.wire import encode_record
from tests.support.collection import BASE, observe, sealed_pages
from tests.support.proxy import edit_binary, omit_first_result
from tests.support.world import SECOND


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
    name: str
    question: object  # or a function of the Insider that makes one
    route: str
    change: Callable  # of the reply and the Insider; it changes the reply, or returns another
    rejection: str  # a pattern

    def question_for(self, insider):
        return self.question(insider) if callable(self.question) else self.question


CHEATS = []


def cheat(question, route, rejection):
    def register(change):
        CHEATS.append(Cheat(change.__name__.replace("_", " "), question, route, change, rejection))

    return register


def search(query, scheme="compact", **when):
    return Search(query, scheme, **when)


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


FALSE_PROOF = "proof|witness|complete|left out|opening"

for scheme in ("compact", "paper"):
    for name, query, pages in (
        ("omits a result", "red blue", ["a"]),
        ("omits every result", "red blue", []),
        ("adds a page that lacks a word", "red blue", ["a", "b", "c"]),
        ("swaps a result for another page", "red blue", ["a", "b"]),
        ("omits a result of one word", "red", ["a", "b"]),
    ):
        CHEATS.append(
            Cheat(
                f"{name}, under {scheme}",
                search(query, scheme),
                "/search",
                lambda reply, insider, claim=(query, scheme, pages): insider.claim(reply, *claim),
                FALSE_PROOF,
            )
        )


@cheat(search("red blue"), "/search", FALSE_PROOF)
def omits_a_result_and_keeps_the_proof(reply, _):
    omit_first_result(reply)


@cheat(search("green -blue"), "/search", FALSE_PROOF)
def keeps_a_page_with_an_unwanted_word(reply, insider):
    insider.claim(reply, "green -blue", "compact", ["a", "b", "h"])


@cheat(search("green -blue"), "/search", FALSE_PROOF)
def omits_a_page_without_the_unwanted_word(reply, insider):
    insider.claim(reply, "green -blue", "compact", ["h"])


@cheat(search("red blue"), "/search", "twice")
def repeats_a_result(reply, _):
    edit_binary(reply, "elements", lambda elements: elements + elements[:32])
    reply["records"].append(reply["records"][0])


@cheat(search("red blue"), "/search", "outside the field")
def repeats_a_result_as_its_element_plus_p(reply, _):
    edit_binary(reply, "elements", lambda data: data + (int.from_bytes(data[:32]) + ORDER).to_bytes(32))


@cheat(search("revised", "paper"), "/search", "more results than")
def pads_the_results_to_make_the_verifier_fetch_powers(reply, _):
    edit_binary(reply, "elements", lambda data: data + b"".join(map(encode_scalar, range(1, 500))))


@cheat(search("red blue"), "/search", "not what the crawler signed")
def alters_a_title(reply, _):
    reply["records"][0]["title"] += "!"


@cheat(search("red blue"), "/search", "not what the crawler signed")
def alters_a_url(reply, _):
    reply["records"][0]["url"] = BASE + "elsewhere"


@cheat(search("red blue"), "/search", "where 2 are due")
def withholds_a_record(reply, _):
    reply["records"].pop()


@cheat(search("red blue"), "/search", "leaves out a part")
def answers_another_query(_, insider):
    return insider.search("red%20sky")


@cheat(search("red"), "/search", "root that the crawler signed")
def swaps_in_another_terms_accumulator(_, insider):
    other = insider.search("sky")
    edit_binary(other, "terms", lambda proof: proof.replace(term_key("sky"), term_key("red")))
    return other


def no_results(reply, change):
    rewrite_tree(reply, "terms", lambda node: change(node) if is_leaf(node, term_key("red")) else None)
    reply.update(elements="", proofs=[], records=[])


@cheat(search("red"), "/search", "root that the crawler signed")
def calls_a_term_absent_by_emptying_its_leaf(reply, _):
    no_results(reply, lambda _: proof_format.EMPTY)


@cheat(search("red"), "/search", "leaves out a part")
def calls_a_term_absent_by_pruning_its_leaf(reply, _):
    no_results(reply, lambda node: proof_format.PRUNED + node.hash)


@cheat(search("red"), "/search", "withholds a leaf")
def offers_a_terms_own_leaf_as_its_absence(reply, _):
    no_results(reply, closed)


@cheat(search("red"), "/search", "root that the crawler signed")
def offers_a_terms_own_leaf_under_another_key(reply, _):
    no_results(reply, lambda node: closed(node, node.key[:-1] + bytes([node.key[-1] ^ 1])))


@cheat(search("red"), "/search", "where 1 are due")
def sends_no_proof(reply, _):
    reply.update(elements="", proofs=[], records=[])


@cheat(search("red OR sea"), "/search", "where 2 are due")
def leaves_out_an_alternative(reply, insider):
    return {**insider.search("red"), "terms": reply["terms"]}


@cheat(search("red OR sea"), "/search", "one bit for each")
def sends_a_long_bitmap(reply, _):
    edit_binary(reply["proofs"][0], "skip", lambda bits: bits + b"\0")


@cheat(search("unheard"), "/search", "no proof covers")
def adds_a_result_to_a_proved_absence(reply, insider):
    other = insider.search("revised")
    reply.update(elements=other["elements"], records=other["records"])


@cheat(search("red blue"), "/search", "bytes, not")
def sends_extra_values(reply, _):
    edit_binary(reply["proofs"][0], "proof", lambda proof: proof + bytes(32))


@cheat(search("red blue"), "/search", "canonical|not a point")
def sends_an_identity_with_junk(reply, _):
    edit_binary(reply["proofs"][0], "proof", lambda proof: proof[:-48] + b"\xc0" + bytes(46) + b"\1")


@cheat(search("red blue", "paper"), "/search", "bytes, not")
def chooses_the_scheme_itself(_, insider):
    return insider.search("red%20blue")


@cheat(search("red blue", "paper"), "/search", "coefficient")
def sends_other_coefficients(reply, _):
    edit_binary(reply["proofs"][0], "proof", lambda proof: bytes(32) + proof[32:])


@cheat(search("red blue", "paper"), "/powers", "generator")
def shifts_the_powers(_, insider):
    return insider.honest("/v1/powers?first=1&count=3")


@cheat(search("red blue", "paper"), "/powers", "signed public point")
def swaps_two_powers(reply, _):
    edit_binary(reply, "powers", lambda points: points[:48] + points[96:] + points[48:96])


@cheat(search("red blue", "paper"), "/powers", "are due|points where")
def sends_too_few_powers(reply, _):
    edit_binary(reply, "powers", lambda points: points[:-48])


@cheat(search('"red green"'), "/texts", "text of .* is not what")
def forges_a_text_so_that_the_phrase_drops_it(reply, _):
    reply["texts"] = [text.replace("red green", "red, not green") for text in reply["texts"]]


@cheat(search('NOT "red green"'), "/texts", "text of .* is not what")
def forges_a_text_to_hold_an_unwanted_phrase(reply, _):
    reply["texts"][0] += " red green"


@cheat(search('"red green"'), "/search", "not what the crawler signed")
def forges_a_record_to_fit_a_forged_text(reply, _):
    reply["records"][0] = encode_record(observe("a", "Alpha\ngreen red").reading.record)


@cheat(search('"red green"'), "/texts", "where 3 are due")
def withholds_a_text(reply, _):
    reply["texts"].pop()


@cheat(search('"green red" OR sky'), "/search", f"{FALSE_PROOF}|more results than")
def moves_a_result_under_a_phrase_that_drops_it(reply, _):
    first, second = (b64decode(proof["skip"])[0] for proof in reply["proofs"])
    moved = first & -first
    for proof, bits in zip(reply["proofs"], (first ^ moved, second ^ moved), strict=True):
        proof["skip"] = b64encode(bytes([bits])).decode()


@cheat(search("common"), "/records", "are due")
def drops_a_result_from_a_later_page(reply, _):
    reply["records"].pop()


@cheat(search("common"), "/records", "not what the crawler signed")
def repeats_a_result_on_a_later_page(reply, _):
    reply["records"][-1] = reply["records"][0]


@cheat(search("red"), "/pages", "root that the crawler signed")
def hides_that_a_result_is_stale(reply, insider):
    reply["tree"] = insider.prove_pages(1, "a", "b", "c")


@cheat(search("red"), "/checkpoint", "not valid|not signed")
def signs_with_another_key(reply, _):
    body = note_body(reply["checkpoint"].encode())
    reply["checkpoint"] = sign_note(body, Signer(body.decode().split("\n")[0], bytes(32))).decode()


@cheat(search("red"), "/checkpoint", "signature .* is not valid")
def shrinks_the_checkpoint(reply, _):
    reply["checkpoint"] = reply["checkpoint"].replace("\n3\n", "\n2\n")


@cheat(search("sky"), "/digests", "inclusion proof|is not snapshot 3")
def gives_todays_checkpoint_an_old_digest(_, insider):
    return insider.honest("/v1/log/3/digests?first=1&count=1")


@cheat(search("sky", snapshot=1), "/digests", "is not snapshot 1")
def gives_another_digest_than_the_one_asked_for(_, insider):
    return insider.honest("/v1/log/3/digests?first=2&count=1")


@cheat(search("sky"), "/digests", "is not snapshot 3")
def polishes_the_coverage(reply, _):
    entry = reply["digests"][0]
    entry["digest"] = entry["digest"].replace('"stale":1', '"stale":0')


@cheat(search("sky"), "/search", "root that the crawler signed")
def answers_from_an_old_snapshot(_, insider):
    return insider.search("sky", number=1)


def at_second(insider):
    return search("sky", at=insider.sealed(2))


@cheat(at_second, "/at?", "passed over snapshot 2")
def picks_an_earlier_snapshot_for_a_date(reply, _):
    reply["number"] = 1


@cheat(at_second, "/at?", "passed over snapshot 1")
def says_that_no_snapshot_is_that_old(reply, _):
    reply["number"] = 0


@cheat(
    lambda insider: search("sky", at=insider.sealed(3) - timedelta(milliseconds=1)), "/at?", "sealed after"
)
def picks_a_later_snapshot_for_a_date(reply, _):
    reply["number"] = 3


@cheat(Page(BASE + "a", False), "/pages", "leaves out a part")
def calls_a_page_unknown(reply, insider):
    reply["tree"] = insider.prove_pages(3, "never-seen")


@cheat(Page(BASE + "a", False), "/texts", "text of .* is not what")
def gives_a_pages_old_text(reply, _):
    reply["texts"] = [SECOND["a"].removesuffix("\nrevised")]


@cheat(Page(BASE + "a", False), "/links", "links of .* are not what")
def adds_a_link(reply, _):
    reply["links"].append("https://example.com/")


@cheat(Page(BASE + "a", True), "/bodies", "original bytes")
def alters_the_original(reply, _):
    edit_binary(reply, "body", lambda body: body + b" ")


@cheat(History(BASE + "d"), "/history", "where 3 are due")
def skips_a_snapshot_of_a_history(reply, _):
    reply["trees"].pop()


@cheat(History(BASE + "d"), "/history", "root that the crawler signed")
def says_that_a_page_was_always_gone(reply, _):
    reply["trees"][0] = reply["trees"][1]


@cheat(History(BASE + "d"), "/digests", "where 3 are due")
def shortens_the_log_of_a_history(reply, _):
    reply["digests"].pop()


for hidden in SECOND:
    others = SECOND.keys() - {hidden}
    CHEATS.append(
        Cheat(
            f"leaves page {hidden} out of a diff",
            Diff(1, 2, True),
            "/diff",
            lambda _, insider, shown=others: {
                "old": insider.prove_pages(1, *shown),
                "new": insider.prove_pages(2, *shown),
            },
            "leaves out a part|withholds a leaf",
        )
    )


@cheat(Diff(1, 2, True), "/diff", "root that the crawler signed")
def says_that_nothing_changed(reply, _):
    reply["new"] = reply["old"]


@cheat(Coverage(), "/coverage", "signed for 4")
def leaves_a_page_out_of_the_coverage(reply, insider):
    reply["tree"] = insider.prove_pages(3, "b", "d", "old")


@cheat(Coverage(), "/coverage", "signed for 4")
def fills_the_coverage_with_an_indexed_page(reply, insider):
    reply["tree"] = insider.prove_pages(3, "b", "d", "old", "a")


def ask(verifier, question):
    """Put a question through the public API."""
    method = getattr(verifier, type(question).__name__.lower())
    return method(**vars(question))
