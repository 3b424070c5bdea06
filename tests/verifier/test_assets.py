"""What the verifier concludes from signed assets, and from a server that cheats on them or withholds them."""

import json
from dataclasses import replace

import pytest

from authcrawl_protocol.records import hash_body
from authcrawl_verifier import NoAnswer, Rejected, check_evidence
from authcrawl_verifier.core.procedures import diff
from authcrawl_verifier.core.procedures.page import compare, page_for_screen
from authcrawl_verifier.core.questions import Dated, PageQuestion
from authcrawl_verifier.core.warnings import about
from authcrawl_verifier.presentation.headline import comparison_headline, headline
from tests.support.batching import one_item_a_request
from tests.support.cheats import CHEATS_ON_ASSETS, Insider, ask
from tests.support.collection import BASE
from tests.support.pictured_site import BLACK, BLUE, GREEN, GREY, NEW_STYLE, OLD_STYLE, RED
from tests.support.proxy import on
from tests.support.sites import Reply

REPORT, ABOUT = BASE + "report", BASE + "about"


def withholding(route, status=404):
    return on(route, lambda _: Reply('{"error": "no"}', status))


def hashes(*bodies):
    return tuple(body and hash_body(body) for body in bodies)


def by_page(pages):
    return {page.url.removeprefix(BASE): [each.hashes for each in page.assets] for page in pages}


def revisions(answer):
    return [
        (each.first.number, each.last.number, each.parts, [change.hashes for change in each.pictures])
        for period in answer.periods
        for each in period.revisions
    ]


def compared(site, name, old, new):
    return compare(site.verifier._begin, BASE + name, Dated(snapshot=old), Dated(snapshot=new), look=True)


@pytest.mark.parametrize("cheat", CHEATS_ON_ASSETS, ids=lambda cheat: f"{cheat.rule} {cheat.name}")
def test_a_server_is_rejected_that(cheat, pictured_site):
    insider = Insider(pictured_site.directory, pictured_site.proxy.honest)
    assert ask(pictured_site.verifier, cheat.question).log_size == 8
    pictured_site.proxy.cheat = on(cheat.route, lambda reply: cheat.change(reply, insider))
    with pytest.raises(Rejected, match=cheat.rejection):
        ask(pictured_site.verifier, cheat.question)


def test_a2_a_look_has_all_that_is_drawn_and_no_script(pictured_site):
    answer = pictured_site.verifier.page(REPORT, snapshot=3, look=True)
    assert set(answer.look.bodies.values()) == {OLD_STYLE, GREY, BLUE}
    assert b"The report of the works" in answer.look.document
    assert (len(answer.look.assets), answer.look.is_rendering, answer.warnings) == (4, False, ())
    assert json.loads(answer.evidence())["authcrawl_evidence"] == 3
    assert check_evidence(answer.evidence(), pictured_site.key).look == answer.look
    plain = pictured_site.verifier.page(REPORT, snapshot=3)
    assert (plain.look, plain.assets) == (None, answer.assets)
    assert json.loads(plain.evidence())["authcrawl_evidence"] == 1


@pytest.mark.parametrize("name", ["plan.pdf", "unknown"])
def test_a2_only_html_has_a_look(pictured_site, name):
    assert pictured_site.verifier.page(BASE + name, look=True).look is None
    assert not any("/assets?" in str(each) for each in pictured_site.proxy.requests)


def test_a2_a_look_says_what_it_lacks(pictured_site):
    without_list, without_picture = (
        pictured_site.verifier.page(ABOUT, snapshot=n, look=True) for n in (1, 5)
    )
    assert (without_list.look.assets, without_list.warning_codes) == (None, ("look_without_assets",))
    assert without_picture.warning_codes == ("look_incomplete",)
    assert without_picture.warnings[0].endswith(BASE + "team.png")


@pytest.mark.parametrize("route", ["/assets?", "/captures?", "/bodies?", "/bodies/", hash_body(BLUE).hex()])
def test_a2_a_withheld_part_costs_the_look_and_nothing_else(pictured_site, route):
    pictured_site.proxy.cheat = withholding(route)
    with pytest.raises(NoAnswer, match="which this server does not give"):
        pictured_site.verifier.page(REPORT, look=True)
    rest = page_for_screen(pictured_site.verifier._begin, PageQuestion(REPORT, False, look=True))
    assert (rest.look, rest.text, rest.warning_codes[0]) == (
        None,
        "Report\nThe report of the works",
        "look_missing",
    )


def test_a_screen_without_a_look_has_no_second_try(pictured_site):
    pictured_site.proxy.cheat = withholding("/texts?", 500)
    with pytest.raises(NoAnswer):
        page_for_screen(pictured_site.verifier._begin, PageQuestion(REPORT, False))
    assert sum("/texts?" in str(each) for each in pictured_site.proxy.requests) == 1


def test_e3_bodies_that_do_not_fit_one_reply_come_in_several(pictured_site):
    whole = pictured_site.verifier.page(REPORT, look=True)
    too_large = Reply('{"error": "ask for fewer"}', 422)
    pictured_site.proxy.cheat = lambda path, _: too_large if "/bodies?" in path and "," in path else None
    answer = pictured_site.verifier.page(REPORT, look=True)
    assert answer.look == whole.look == check_evidence(answer.evidence(), pictured_site.key).look
    evidence = whole.evidence()
    with one_item_a_request():
        assert check_evidence(evidence, pictured_site.key).look == whole.look
    pictured_site.proxy.cheat = withholding("/bodies?", 422)
    assert pictured_site.verifier.page(REPORT).warning_codes == ("assets_missing",)


def test_e3_a_body_is_found_by_its_hash_on_either_route(pictured_site):
    answer = pictured_site.verifier.page(REPORT, look=True)
    document, moved = json.loads(answer.evidence()), {}
    for path, reply in document["replies"].items():
        if "/bodies/" in path:
            body = json.loads(reply)["body"]
            moved[f"/v1/snapshots/1/bodies?hashes={path[-64:]}"] = json.dumps({"bodies": [body]})
        elif "/bodies?" in path:
            for name, body in zip(
                path.partition("=")[2].split(","), json.loads(reply)["bodies"], strict=True
            ):
                moved[f"/v1/snapshots/1/bodies/{name}"] = json.dumps({"body": body})
        else:
            moved[path] = reply
    assert (
        check_evidence(json.dumps(document | {"replies": moved}).encode(), pictured_site.key).look
        == answer.look
    )


@pytest.mark.parametrize(
    ("old", "new", "pictures", "others", "codes"),
    [
        (2, 3, {"report": [hashes(RED, BLUE)]}, {}, ()),
        (
            3,
            4,
            {name: [hashes(GREY, BLACK)] for name in ("about", "news", "report")},
            {name: [hashes(OLD_STYLE, NEW_STYLE)] for name in ("about", "news", "report")},
            (),
        ),
        (4, 5, {}, {"about": [hashes(GREEN, b"")]}, ("pictures_unseen",)),
        (5, 6, {}, {"about": [hashes(b"", RED)]}, ("pictures_unseen",)),
        (6, 7, {}, {}, ()),
        (7, 8, {}, {}, ("pictures_kept_once",)),
    ],
)
def test_a4_a_diff_lists_changed_assets(pictured_site, old, new, pictures, others, codes):
    answer = pictured_site.verifier.diff(old, new)
    assert (by_page(answer.pictures), by_page(answer.other_assets), answer.warning_codes) == (
        pictures,
        others,
        codes,
    )
    assert (answer.changes, answer.pictures_compared, answer._is_absence) == ((), True, new == 7)
    assert answer.screenshots == (BASE + "news",) * (new == 8)
    assert headline(answer).startswith("no page's text differs") == (new == 7)
    assert check_evidence(answer.evidence(), pictured_site.key) == answer
    assert json.loads(answer.evidence())["authcrawl_evidence"] == 1


def test_a4_each_kind_of_change_alone_is_a_difference(pictured_site):
    nothing, something = pictured_site.verifier.diff(6, 7), pictured_site.verifier.diff(3, 4)
    for change in (
        {"pictures": something.pictures},
        {"other_assets": something.pictures},
        {"screenshots": (REPORT,)},
    ):
        assert not replace(nothing, **change)._is_absence


def test_a4_a_screenshot_is_listed_only_where_nothing_else_is(pictured_site):
    assert pictured_site.verifier.diff(3, 8).screenshots == ()


def test_a4_a_diff_with_texts_has_the_pictures_that_the_server_gives(pictured_site):
    assert set(pictured_site.verifier.diff(2, 4).picture_bytes.values()) == {RED, BLUE, GREY, BLACK}
    assert not pictured_site.verifier.diff(2, 4, texts=False).picture_bytes
    pictured_site.proxy.cheat = withholding(hash_body(BLUE).hex())
    answer = pictured_site.verifier.diff(2, 3)
    assert (list(answer.picture_bytes.values()), list(by_page(answer.pictures))) == ([RED], ["report"])


def test_a4_a_snapshot_without_assets_is_not_compared(pictured_site):
    answer = pictured_site.verifier.diff(1, 5)
    assert (answer.pictures_compared, answer.pictures, answer.warnings) == (False, (), ())
    assert headline(answer).endswith("; pictures were not compared")


@pytest.mark.parametrize("route", ["/assets/", "/assets/4?prefix=f", "/bodies?"])
def test_a7_a_diff_compares_all_pictures_or_none(pictured_site, route):
    pictured_site.proxy.cheat = withholding(route)
    with one_item_a_request():
        answer = pictured_site.verifier.diff(3, 4)
    assert (answer.pictures, answer.other_assets, answer.warning_codes) == ((), (), ("assets_missing",))
    assert headline(answer).endswith("; pictures were not compared")


@pytest.mark.parametrize(
    ("name", "expected", "words"),
    [
        (
            "report",
            [(3, 3, (), [hashes(RED, BLUE)]), (4, 4, (), [hashes(GREY, BLACK)])],
            "pictures changed 2 times",
        ),
        (
            "about",
            [(4, 4, (), [hashes(GREY, BLACK)]), (5, 5, (), []), (6, 6, (), [hashes(GREEN, RED)])],
            "pictures changed 2 times",
        ),
        ("notice", [(2, 4, ("body",), [])], "its bytes changed 3 times while its text did not"),
        (
            "news",
            [(4, 4, (), [hashes(GREY, BLACK)]), (8, 8, ("screenshot",), [])],
            "its screenshot changed once",
        ),
        ("plan.pdf", [(8, 8, ("body",), [])], "its bytes changed once while its text did not"),
    ],
)
def test_a5_a_history_has_what_changed_beside_the_text(pictured_site, name, expected, words):
    answer = pictured_site.verifier.history(BASE + name)
    assert (len(answer.periods), revisions(answer)) == (1, expected)
    assert words in headline(answer)
    assert (answer.bytes_not_compared, answer.pictures_not_compared) == ((), () if "pdf" in name else (1,))
    assert answer.warning_codes == ("history_pictures_unseen",) * (name == "about")
    assert check_evidence(answer.evidence(), pictured_site.key) == replace(answer, latest=False)


def test_a5_new_bytes_with_a_new_text_are_a_period_and_no_revision(changing_site):
    answer = changing_site.verifier.history(BASE + "notice")
    starts = {period.first.number for period in answer.periods}
    assert len(starts) > 1
    assert not starts & {first for first, *_ in revisions(answer)}
    assert answer.bytes_not_compared
    assert "; bytes were not compared in snapshots 1 to 2; pictures were not compared" in headline(answer)


@pytest.mark.parametrize(
    ("name", "route", "code", "words"),
    [
        ("report", "/assets?first=8", "assets_missing", "; pictures were not compared"),
        ("report", "/bodies?", "assets_missing", "; pictures were not compared"),
        ("plan.pdf", "/captures?first=1", "history_captures_missing", "; bytes were not compared"),
    ],
)
def test_a7_a_history_compares_all_snapshots_or_none(pictured_site, name, route, code, words):
    pictured_site.proxy.cheat = withholding(route)
    with one_item_a_request():
        answer = pictured_site.verifier.history(BASE + name)
    assert (revisions(answer), answer.warning_codes) == ([], (code,))
    assert headline(answer).endswith(words)


@pytest.mark.parametrize(
    ("name", "old", "new", "ending"),
    [
        ("report", 2, 3, "; its pictures changed"),
        ("report", 1, 3, "; pictures were not compared"),
        ("report", 6, 7, ""),
        ("about", 4, 5, "; a file that it uses, such as a style sheet, changed or failed"),
        ("news", 7, 8, "; its screenshot changed"),
        ("plan.pdf", 7, 8, "; its bytes changed while its text did not"),
    ],
)
def test_a4_one_page_in_two_snapshots(pictured_site, name, old, new, ending):
    found = compared(pictured_site, name, old, new)
    assert "".join(comparison_headline(found).partition(";")[1:]) == ending
    assert found.after.warning_codes.count("pictures_unseen") == (name == "about")
    assert bool(found.before.look and found.after.look) == (name != "plan.pdf")


def test_a7_a_comparison_says_what_was_withheld(pictured_site):
    pictured_site.proxy.cheat = lambda *call: (
        withholding("/3/assets")(*call) or withholding("/3/captures")(*call)
    )
    found = compared(pictured_site, "report", 2, 3)
    assert comparison_headline(found).endswith("; bytes were not compared; pictures were not compared")
    assert found.after.warning_codes == ("look_missing", "captures_missing", "assets_missing")


def test_the_list_of_snapshots_counts_changed_pictures_where_that_is_quick(pictured_site, monkeypatch):
    def counts():
        return [each.changes.pictures for each in pictured_site.verifier.snapshots(counts=True)]

    assert counts() == [None, None, 1, 3, 0, 0, 0, 0]
    monkeypatch.setattr(diff, "_MOST_LISTS_COUNTED", 2)
    assert counts() == [None, None, 1, None, 0, 0, 0, 0]
    pictured_site.proxy.cheat = withholding("/assets/")
    assert counts() == [None] * 8


def test_a8_an_absence_says_that_pictures_were_not_read(pictured_site):
    verifier = pictured_site.verifier
    for answer, codes in (
        (verifier.search("unheard", snapshot=1), ()),
        (verifier.search("unheard"), ("pictures_not_read",)),
        (verifier.when("unheard"), ("pictures_not_read",)),
    ):
        assert headline(answer).endswith("; words in pictures were not read")
        assert answer.warning_codes == codes
    assert answer.warnings[0].startswith("4 pages of snapshot 8 have pictures")
    for found in (verifier.search("works"), verifier.when("works")):
        assert ("pictures" in headline(found), found.warnings) == (False, ())


@pytest.mark.parametrize(
    ("number", "is_read", "codes"), [(1, False, []), (4, True, []), (5, True, ["pictures_partly_read"])]
)
def test_a8_pictures_are_read_only_with_both_ocr_and_assets(pictured_site, number, is_read, codes):
    answer = pictured_site.verifier.search("unheard", snapshot=number)
    digest = replace(answer.snapshot._digest, filter={**answer.snapshot.filter, "ocr": True})
    answer = replace(answer, snapshot=replace(answer.snapshot, _digest=digest))
    assert ("words in pictures" in headline(answer)) != is_read
    assert [each.code for each in about(answer, None)] == codes
