"""Cheats on `changing_site.py`: on captures, postings, and answers across time."""

from authcrawl_protocol.accumulators.statement import term_key
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.entries import page_key
from authcrawl_verifier.core.questions import (
    DiffQuestion,
    HistoryQuestion,
    PageQuestion,
    SearchQuestion,
    WhenQuestion,
)
from tests.support.cheats.tools import cheat_in
from tests.support.collection import BASE
from tests.support.proxy import edit_binary

CHEATS_OVER_TIME = []
cheat = cheat_in(CHEATS_OVER_TIME)

PHRASE = '"safe to drink"'
WHEN = WhenQuestion(PHRASE, 1, 6)
OTHER_ROOT = "root that the crawler signed"
LACKING = "lacks a part of the signed index"
LEFT_OUT = "leaves out a part|withholds a leaf"


def proof(insider, route, number, *names):
    keys = ",".join(page_key(BASE + name).hex() for name in names)
    return insider.honest(f"/v1/snapshots/{number}/{route}?keys={keys}")


def without_nodes(reply, kind):
    edit_binary(reply, "nodes", lambda bag: pack(node for node in unpack(bag, "") if node[:1] != kind))


@cheat("R3", DiffQuestion(5, 6, True), "/links?", "links of .* are not what")
def hides_a_changed_link_target(reply, _):
    reply["links"][1] = reply["links"][0]


@cheat("R4", PageQuestion(BASE + "about", True, snapshot=4), "/bodies", "original bytes")
def gives_the_bytes_of_an_earlier_capture(reply, _):
    edit_binary(reply, "body", lambda body: body.removesuffix(b"<!-- nonce -->"))


@cheat("R4", PageQuestion(BASE + "faq", False, wall=True, snapshot=4), "/bodies", "original bytes")
def alters_a_wall(reply, _):
    edit_binary(reply, "body", lambda body: body + b"!")


@cheat("R4", PageQuestion(BASE + "notice", False, screenshot=True, snapshot=4), "/bodies", "original bytes")
def alters_a_screenshot(reply, _):
    edit_binary(reply, "body", lambda body: body + b"!")


@cheat("U5", PageQuestion(BASE + "rates?visit=1", False), "/pages", LEFT_OUT)
def proves_only_that_the_unstripped_url_is_unknown(_, insider):
    return proof(insider, "pages", 6, "rates?visit=1")


@cheat("V1", PageQuestion(BASE + "about", True, snapshot=4), "/captures", OTHER_ROOT)
def swaps_a_capture_for_another_snapshots(_, insider):
    return proof(insider, "captures", 3, "about")


@cheat("V1", PageQuestion(BASE + "about", True, snapshot=4), "/captures", LEFT_OUT)
def swaps_a_capture_for_another_pages(_, insider):
    return proof(insider, "captures", 4, "notice")


@cheat("V2", DiffQuestion(3, 4, False), "/captures/", LEFT_OUT)
def leaves_changed_bytes_out_of_a_diff(_, insider):
    old, new = (proof(insider, "captures", number, "notice", "faq")["tree"] for number in (3, 4))
    return {"old": old, "new": new}


@cheat("V2", DiffQuestion(3, 4, False), "/captures/", OTHER_ROOT)
def says_that_no_bytes_changed(reply, _):
    reply["new"] = reply["old"]


@cheat("V3", DiffQuestion(5, 6, False), "/6/captures?", OTHER_ROOT)
def blames_the_filter_for_an_edit(_, insider):
    return proof(insider, "captures", 5, "about", "rates", "faq")


@cheat("V3", HistoryQuestion(BASE + "rates"), "/5/captures?", OTHER_ROOT)
def blames_the_filter_in_a_history(_, insider):
    return proof(insider, "captures", 6, "rates")


@cheat("P1", SearchQuestion(PHRASE, "postings", snapshot=4), "/postings", LACKING)
def answers_from_another_snapshots_postings(_, insider):
    return insider.honest("/v1/snapshots/3/postings?q=%22safe%20to%20drink%22")


@cheat("P3", SearchQuestion("dri*", "postings"), "/postings", LACKING)
def leaves_the_dictionary_closed(reply, _):
    without_nodes(reply, b"E")


@cheat("P5", SearchQuestion(PHRASE, "postings"), "/postings", "under its number")
def swaps_two_results_elements(reply, _):
    edit_binary(reply, "elements", lambda elements: elements[32:] + elements[:32])


@cheat("P7", SearchQuestion(PHRASE, "postings"), "/postings", ".")
def leaves_a_phrases_positions_closed(reply, _):
    without_nodes(reply, b"P")


@cheat("P8", SearchQuestion("drink", "postings", 1, snapshot=4), "/postings", "leaves out a page")
def withholds_the_records_of_the_best(reply, _):
    reply["records"] = reply["records"][:1]


@cheat("H1", WHEN, "/digests?first=1", "where 6 are due")
def hides_a_snapshot_of_a_range(reply, _):
    del reply["digests"][3]


@cheat("H1", WHEN, "/digests?first=1", "is not snapshot 4")
def repeats_a_snapshot_in_place_of_another(reply, _):
    reply["digests"][3] = reply["digests"][2]


@cheat("H2", WHEN, "/postings/", LACKING)
def answers_for_a_shorter_range(_, insider):
    return insider.honest("/v1/snapshots/3/postings/5?q=%22safe%20to%20drink%22")


@cheat("H2", WHEN, "/postings/", ".")
def hides_every_period(reply, _):
    without_nodes(reply, b"B")
    reply.update(elements="", records=[])


@cheat("H3", WhenQuestion("fee", 1, 2), "/2/terms", OTHER_ROOT)
def says_that_a_terms_pages_did_not_change(_, insider):
    return insider.honest(f"/v1/snapshots/1/terms?keys={term_key('fee').hex()}")


@cheat("H4", WHEN, "/postings/", ".")
def credits_a_period_to_another_url(reply, _):
    reply["records"][0]["url"] = BASE + "rates"


@cheat("H5", WHEN, "/4/pages", OTHER_ROOT)
def hides_that_a_page_was_stale_in_its_period(_, insider):
    return proof(insider, "pages", 3, "about", "faq", "notice", "old-news")
