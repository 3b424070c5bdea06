"""Cheats on the two set proofs and the powers."""

from tests.support.cheats.tools import FALSE_PROOF, cheat, search
from tests.support.proxy import edit_binary


@cheat("C1", search("red blue"), "/search", "bytes, not")
def sends_extra_values(reply, _):
    edit_binary(reply["proofs"][0], "proof", lambda proof: proof + bytes(32))


@cheat("C1", search("red blue"), "/search", "canonical|not a point")
def sends_an_identity_with_junk(reply, _):
    edit_binary(reply["proofs"][0], "proof", lambda proof: proof[:-48] + b"\xc0" + bytes(46) + b"\1")


@cheat("C2", search("green -blue"), "/search", FALSE_PROOF)
def keeps_a_page_with_an_unwanted_word(reply, insider):
    insider.claim(reply, "green -blue", "compact", ["a", "b", "h"])


@cheat("C2", search("green -blue"), "/search", FALSE_PROOF)
def omits_a_page_without_the_unwanted_word(reply, insider):
    insider.claim(reply, "green -blue", "compact", ["h"])


@cheat("G2", search("red blue", "paper"), "/search", "coefficient")
def sends_other_coefficients(reply, _):
    edit_binary(reply["proofs"][0], "proof", lambda proof: bytes(32) + proof[32:])


@cheat("W1", search("red blue", "paper"), "/powers", "generator")
def shifts_the_powers(_, insider):
    return insider.honest("/v1/powers?first=1&count=3")


@cheat("W2", search("red blue", "paper"), "/powers", "signed public point")
def swaps_two_powers(reply, _):
    edit_binary(reply, "powers", lambda points: points[:48] + points[96:] + points[48:96])


@cheat("W3", search("red blue", "paper"), "/powers", "are due|points where")
def sends_too_few_powers(reply, _):
    edit_binary(reply, "powers", lambda points: points[:-48])
