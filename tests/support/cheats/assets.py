"""Cheats on the assets of the pictured site."""

from base64 import b64decode, b64encode

from authcrawl_protocol import tree as proof_format
from authcrawl_protocol.assets import decode_assets, encode_assets
from authcrawl_protocol.entries import page_key
from authcrawl_store.merkle import TreeName
from authcrawl_verifier.core.questions import DiffQuestion, HistoryQuestion, PageQuestion
from tests.support.cheats.tools import cheat_in, closed, is_leaf, rewrite_tree
from tests.support.collection import BASE
from tests.support.pictured_site import BLUE, GREEN, RED

CHEATS_ON_ASSETS = []
cheat = cheat_in(CHEATS_ON_ASSETS)

REPORT = page_key(BASE + "report")
PAGE = PageQuestion(BASE + "report", False, snapshot=3)
LOOK = PageQuestion(BASE + "report", False, look=True, snapshot=3)
DIFF, HISTORY = DiffQuestion(2, 3, True), HistoryQuestion(BASE + "report")
NOT_SIGNED, OTHER_ROOT = "list of assets, is not what the crawler signed", "root that the crawler signed"


def rewrite_bodies(reply, change):
    reply["bodies"] = [b64encode(change(b64decode(body))).decode() for body in reply["bodies"]]


def swap(reply, old, new):
    rewrite_bodies(reply, lambda body: new if body == old else body)


def without_chart(body):
    if b"chart.png" not in body:
        return body
    return encode_assets(each for each in decode_assets(body) if "chart.png" not in each.url)


@cheat("A1", LOOK, "/bodies?", NOT_SIGNED)
def draws_a_page_with_the_picture_of_an_earlier_snapshot(reply, _):
    swap(reply, BLUE, RED)


@cheat("A1", LOOK, "/bodies?", NOT_SIGNED)
def draws_a_page_with_another_pages_picture(reply, _):
    swap(reply, BLUE, GREEN)


@cheat("A1", PAGE, "/bodies?", NOT_SIGNED)
def drops_a_picture_from_a_list(reply, _):
    rewrite_bodies(reply, without_chart)


@cheat("A1", PAGE, "/assets?", OTHER_ROOT)
def proves_the_list_of_an_earlier_snapshot(reply, insider):
    reply["tree"] = insider.prove(TreeName.ASSETS, 2, [REPORT])


@cheat("A1", PAGE, "/assets?", OTHER_ROOT)
def says_that_a_page_has_no_list(reply, _):
    rewrite_tree(reply, "tree", lambda node: proof_format.EMPTY if is_leaf(node, REPORT) else None)


@cheat("A1", PAGE, "/assets?", "leaves out a part|withholds a leaf")
def proves_another_pages_list(reply, insider):
    reply["tree"] = insider.prove(TreeName.ASSETS, 3, [page_key(BASE + "about")])


@cheat("A2", LOOK, "/bodies?", "malformed|items")
def gives_fewer_assets_than_were_asked_for(reply, _):
    reply["bodies"] = reply["bodies"][:1]


@cheat("A4", DIFF, "/assets/", OTHER_ROOT)
def gives_the_old_asset_tree_on_both_sides(reply, _):
    reply["new"] = reply["old"]


@cheat("A4", DIFF, "/assets/", OTHER_ROOT)
def gives_the_new_asset_tree_on_both_sides(reply, _):
    reply["old"] = reply["new"]


@cheat("A4", DIFF, "/assets/", "withholds a leaf")
def closes_the_leaf_of_a_page_whose_picture_changed(reply, _):
    rewrite_tree(reply, "new", lambda node: closed(node) if is_leaf(node, REPORT) else None)


@cheat("A4", DIFF, "/bodies?", NOT_SIGNED)
def drops_the_changed_picture_from_both_lists(reply, _):
    rewrite_bodies(reply, without_chart)


@cheat("A4", DIFF, "/bodies?", NOT_SIGNED)
def shows_the_old_picture_as_the_new_one(reply, _):
    swap(reply, BLUE, RED)


@cheat("A5", HISTORY, "/assets?", OTHER_ROOT)
def repeats_an_earlier_list_in_a_history(reply, _):
    reply["trees"][1] = reply["trees"][0]


@cheat("A5", HISTORY, "/assets?", "cut short")
def says_that_a_snapshot_has_no_asset_tree(reply, _):
    reply["trees"][1] = ""


@cheat("A5", HistoryQuestion(BASE + "plan.pdf"), "/captures?", OTHER_ROOT)
def repeats_an_earlier_capture_in_a_history(reply, _):
    reply["trees"][-1] = reply["trees"][-2]
