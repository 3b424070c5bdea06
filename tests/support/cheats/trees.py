"""Cheats on tree proofs."""

from authcrawl_protocol import tree as proof_format
from authcrawl_protocol.accumulators.statement import term_key
from tests.support.cheats.tools import cheat, closed, is_leaf, rewrite_tree, search
from tests.support.proxy import edit_binary


def no_results(reply, change):
    rewrite_tree(reply, "terms", lambda node: change(node) if is_leaf(node, term_key("red")) else None)
    reply.update(elements="", proofs=[], records=[])


@cheat("T2", search("red"), "/search", "root that the crawler signed")
def swaps_in_another_terms_accumulator(_, insider):
    other = insider.search("sky")
    edit_binary(other, "terms", lambda proof: proof.replace(term_key("sky"), term_key("red")))
    return other


@cheat("T2", search("red"), "/search", "root that the crawler signed")
def calls_a_term_absent_by_emptying_its_leaf(reply, _):
    no_results(reply, lambda _: proof_format.EMPTY)


@cheat("T2", search("red"), "/search", "root that the crawler signed")
def offers_a_terms_own_leaf_under_another_key(reply, _):
    no_results(reply, lambda node: closed(node, node.key[:-1] + bytes([node.key[-1] ^ 1])))


@cheat("T2", search("sky"), "/search", "root that the crawler signed")
def answers_from_an_old_snapshot(_, insider):
    return insider.search("sky", number=1)


@cheat("T3", search("red"), "/search", "leaves out a part")
def calls_a_term_absent_by_pruning_its_leaf(reply, _):
    no_results(reply, lambda node: proof_format.PRUNED + node.hash)


@cheat("T3", search("red"), "/search", "withholds a leaf")
def offers_a_terms_own_leaf_as_its_absence(reply, _):
    no_results(reply, closed)
