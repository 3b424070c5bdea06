"""Cheats on a search that the accumulators prove."""

from base64 import b64decode, b64encode

from authcrawl_protocol.encoding import ORDER, encode_scalar
from authcrawl_protocol.wire import encode_record
from tests.support.cheats.tools import (
    CHEATS,
    FALSE_PROOF,
    Cheat,
    cheat,
    search,
)
from tests.support.collection import observe
from tests.support.proxy import edit_binary, omit_first_result


@cheat("Q2", search("red blue"), "/search", "leaves out a part")
def answers_another_query(_, insider):
    return insider.search("red%20sky")


@cheat("Q3", search("red blue"), "/search", "twice")
def repeats_a_result(reply, _):
    edit_binary(reply, "elements", lambda elements: elements + elements[:32])
    reply["records"].append(reply["records"][0])


@cheat("Q3", search("red blue"), "/search", "outside the field")
def repeats_a_result_as_its_element_plus_p(reply, _):
    edit_binary(reply, "elements", lambda data: data + (int.from_bytes(data[:32]) + ORDER).to_bytes(32))


@cheat("Q4", search("red"), "/search", "where 1 are due")
def sends_no_proof(reply, _):
    reply.update(elements="", proofs=[], records=[])


@cheat("Q4", search("red OR sea"), "/search", "where 2 are due")
def leaves_out_an_alternative(reply, insider):
    return {**insider.search("red"), "terms": reply["terms"]}


@cheat("Q5", search("red OR sea"), "/search", "one bit for each")
def sends_a_long_bitmap(reply, _):
    edit_binary(reply["proofs"][0], "skip", lambda bits: bits + b"\0")


@cheat("Q5", search("revised", "paper"), "/search", "more results than")
def pads_the_results_to_make_the_verifier_fetch_powers(reply, _):
    edit_binary(reply, "elements", lambda data: data + b"".join(map(encode_scalar, range(1, 500))))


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
                "Q6",
                f"{name}, under {scheme}",
                search(query, scheme),
                "/search",
                lambda reply, insider, claim=(query, scheme, pages): insider.claim(reply, *claim),
                FALSE_PROOF,
            )
        )


@cheat("Q6", search("red blue"), "/search", FALSE_PROOF)
def omits_a_result_and_keeps_the_proof(reply, _):
    omit_first_result(reply)


@cheat("Q6", search("red blue", "paper"), "/search", "bytes, not")
def chooses_the_scheme_itself(_, insider):
    return insider.search("red%20blue")


@cheat("Q6", search('"green red" OR sky'), "/search", f"{FALSE_PROOF}|more results than")
def moves_a_result_under_a_phrase_that_drops_it(reply, _):
    first, second = (b64decode(proof["skip"])[0] for proof in reply["proofs"])
    moved = first & -first
    for proof, bits in zip(reply["proofs"], (first ^ moved, second ^ moved), strict=True):
        proof["skip"] = b64encode(bytes([bits])).decode()


@cheat("Q7", search("unheard"), "/search", "no proof covers")
def adds_a_result_to_a_proved_absence(reply, insider):
    other = insider.search("revised")
    reply.update(elements=other["elements"], records=other["records"])


@cheat("Q8", search("red blue"), "/search", "where 2 are due")
def withholds_a_record(reply, _):
    reply["records"].pop()


@cheat("Q8", search("common"), "/records", "are due")
def drops_a_result_from_a_later_page(reply, _):
    reply["records"].pop()


@cheat("Q8", search("common"), "/records", "not what the crawler signed")
def repeats_a_result_on_a_later_page(reply, _):
    reply["records"][-1] = reply["records"][0]


@cheat("Q9", search('"red green"'), "/texts", "text of .* is not what")
def forges_a_text_so_that_the_phrase_drops_it(reply, _):
    reply["texts"] = [text.replace("red green", "red, not green") for text in reply["texts"]]


@cheat("Q9", search('NOT "red green"'), "/texts", "text of .* is not what")
def forges_a_text_to_hold_an_unwanted_phrase(reply, _):
    reply["texts"][0] += " red green"


@cheat("Q9", search('"red green"'), "/search", "not what the crawler signed")
def forges_a_record_to_fit_a_forged_text(reply, _):
    reply["records"][0] = encode_record(observe("a", "Alpha\ngreen red").reading.record)


@cheat("Q9", search('"red green"'), "/texts", "where 3 are due")
def withholds_a_text(reply, _):
    reply["texts"].pop()


@cheat("Q10", search("red"), "/pages", "root that the crawler signed")
def hides_that_a_result_is_stale(reply, insider):
    reply["tree"] = insider.prove_pages(1, "a", "b", "c")
