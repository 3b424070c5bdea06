"""Cheats on contents, pages and listings."""

from authcrawl_verifier.core.questions import CoverageQuestion, DiffQuestion, HistoryQuestion, PageQuestion
from tests.support.cheats.tools import CHEATS, Cheat, cheat, search
from tests.support.collection import BASE
from tests.support.proxy import edit_binary
from tests.support.small_site import SECOND


@cheat("R1", search("red blue"), "/search", "not what the crawler signed")
def alters_a_title(reply, _):
    reply["records"][0]["title"] += "!"


@cheat("R1", search("red blue"), "/search", "not what the crawler signed")
def alters_a_url(reply, _):
    reply["records"][0]["url"] = BASE + "elsewhere"


@cheat("R2", PageQuestion(BASE + "a", False), "/texts", "text of .* is not what")
def gives_a_pages_old_text(reply, _):
    reply["texts"] = [SECOND["a"].removesuffix("\nrevised")]


@cheat("R3", PageQuestion(BASE + "a", False), "/links", "links of .* are not what")
def adds_a_link(reply, _):
    reply["links"].append("https://example.com/")


@cheat("R4", PageQuestion(BASE + "a", True), "/bodies", "original bytes")
def alters_the_original(reply, _):
    edit_binary(reply, "body", lambda body: body + b" ")


@cheat("U1", PageQuestion(BASE + "a", False), "/pages", "leaves out a part")
def calls_a_page_unknown(reply, insider):
    reply["tree"] = insider.prove_pages(3, "never-seen")


@cheat("U2", HistoryQuestion(BASE + "d"), "/history", "where 3 are due")
def skips_a_snapshot_of_a_history(reply, _):
    reply["trees"].pop()


@cheat("U2", HistoryQuestion(BASE + "d"), "/history", "root that the crawler signed")
def says_that_a_page_was_always_gone(reply, _):
    reply["trees"][0] = reply["trees"][1]


@cheat("U2", HistoryQuestion(BASE + "d"), "/digests?first=1", "where 3 are due")
def shortens_the_log_of_a_history(reply, _):
    reply["digests"].pop()


for hidden in SECOND:
    others = SECOND.keys() - {hidden}
    CHEATS.append(
        Cheat(
            "U3",
            f"leaves page {hidden} out of a diff",
            DiffQuestion(1, 2, True),
            "/diff",
            lambda _, insider, shown=others: {
                "old": insider.prove_pages(1, *shown),
                "new": insider.prove_pages(2, *shown),
            },
            "leaves out a part|withholds a leaf",
        )
    )


@cheat("U3", DiffQuestion(1, 2, True), "/diff", "root that the crawler signed")
def says_that_nothing_changed(reply, _):
    reply["new"] = reply["old"]


@cheat("U4", CoverageQuestion(), "/coverage", "signed for 4")
def leaves_a_page_out_of_the_coverage(reply, insider):
    reply["tree"] = insider.prove_pages(3, "b", "d", "old")


@cheat("U4", CoverageQuestion(), "/coverage", "signed for 4")
def fills_the_coverage_with_an_indexed_page(reply, insider):
    reply["tree"] = insider.prove_pages(3, "b", "d", "old", "a")
