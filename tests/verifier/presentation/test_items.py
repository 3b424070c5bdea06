"""What a reader of a diff is shown first, and what is said of the rest."""

import pytest

from authcrawl_verifier.presentation.changes import compared_lines
from authcrawl_verifier.vocabulary import phrase
from tests.support.edited_pages import items_of

TITLES = ["The ferry", "A tale of the quay", "Dredging", "Fees and dues", "Pilots", "The new lock", "Tides"]
MONTHS = ["January", "March", "May", "June", "July", "August", "October"]
FRUIT = ["Apples", "Pears", "Plums", "Quinces"]


def plain(lines):
    return [(kind, "".join(text for text, _ in pieces)) for kind, pieces in lines]


def shown(old, new):
    return plain(compared_lines(old, new, (), (), True, True))


def site(footer):
    def text(n, year):
        filled = footer.format(n=n, title=TITLES[n], date=f"{n + 1} {MONTHS[n]} 2020", year=year)
        return f"{TITLES[n]}\nAnd nobody came.\nThe end\n{filled}"

    return {f"p{n}": [text(n, 2025), text(n, 2026)] for n in range(len(TITLES))}


FOOTERS = [
    "Story {n} | © {year} The Quay Gazette",
    "{title} © {year}",
    "© {year} {title}",
    "{date} · © {year} · {title}",
    "{title}, {year}",
]


@pytest.mark.parametrize("footer", FOOTERS)
@pytest.mark.parametrize(
    "edit",
    ["And everybody came.", "Apply by {}", "Fee: {}", "The Quay closes in {}, the Gazette says"],
)
def test_a_footer_that_names_its_page_is_one_item_and_swallows_no_edit(footer, edit):
    pages = site(footer)
    old = edit.format(2025) if "{" in edit else "And nobody came."
    for side, line in enumerate((old, edit.format(2026))):
        pages["p6"][side] = pages["p6"][side].replace("And nobody came.", line)
    real, shared = items_of(pages)
    assert (real.urls, plain(real.lines)[1:]) == (["p6"], [("old", old), ("new", edit.format(2026))])
    assert (shared.kind, shared.urls) == ("shared", list(pages))
    assert plain(shared.lines)[-1] == ("remark", phrase("edit_varies"))


def test_a_deadline_that_reads_just_like_the_footer_is_shown():
    pages = site("{year}")
    pages["p3"] = [text.replace("came.", f"came.\n{text[-4:]}") for text in pages["p3"]]
    first = items_of(pages)[0]
    assert first.urls == ["p3"] and ("new", "2026") in plain(first.lines)


def test_a_price_within_the_footer_of_one_page_is_shown():
    pages = site("Story {n} | $5 a copy | © {year} The Quay Gazette")
    pages["p4"][1] = pages["p4"][1].replace("$5", "$9")
    first, shared = items_of(pages)
    assert first.urls == ["p4"] and ("$9", True) in first.lines[-1].pieces and "p4" not in shared.urls


def test_two_sentences_that_only_end_alike_are_both_shown():
    line = "For {} customers the monthly fee is now ${}"
    pages = {plan: [f"Fees\n{line.format(plan, fee)}" for fee in (5, 6)] for plan in ("old", "new")}
    assert [item.urls for item in items_of(pages)] == [["old"], ["new"]]


def test_the_same_change_at_another_place_in_a_sentence_is_shown():
    line = "{0}\nThe {0} heater is {1} for adults and {2} for children."
    now = dict.fromkeys(FRUIT[:3], ("unsafe", "safe")) | {"Quinces": ("safe", "unsafe")}
    pages = {name: [line.format(name, "safe", "safe"), line.format(name, *now[name])] for name in FRUIT}
    assert [item.urls for item in items_of(pages)] == [["Quinces"], FRUIT[:3]]


@pytest.mark.parametrize(("old", "new"), [("Yes", "No"), ("5% per year", "9% per year")])
def test_the_same_short_answer_to_two_questions_is_shown_twice(old, new):
    pages = {name: [f"{name}\nWhat of {name}?\n{each}" for each in (old, new)] for name in FRUIT[:2]}
    assert [item.urls for item in items_of(pages)] == [["Apples"], ["Pears"]]


def test_dates_that_changed_each_in_its_own_way_are_all_shown_after_the_real_edit():
    pages = site("{title}: built on {date}")
    for n, texts in enumerate(pages.values()):
        texts[1] = texts[1].replace("2020", str(2021 + n))
    pages["p6"][1] = pages["p6"][1].replace("nobody", "everybody")
    assert [item.urls[0] for item in items_of(pages)] == ["p6", "p0", "p1", "p2", "p3", "p4", "p5"]


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        (FRUIT, FRUIT[::-1], ["moved"]),
        (["Posted 3 hours ago", "by Ann, just now"], ["Posted a day ago", "by Ann, 5 min ago"], ["time"]),
        (["1. Apples", "2. Pears"], ["1. Pears", "2. Apples"], ["moved", "renumbered"]),
        (
            ["Apples, 1 hour ago", "Pears, 2 hours ago"],
            ["Pears, 3h ago", "Apples, 4h ago"],
            ["moved", "time"],
        ),
    ],
)
def test_moves_times_and_numbering_come_after_real_edits_and_say_so(old, new, kinds):
    pages = {"a": ["\n".join(["Title", *each]) for each in (old, new)], "b": ["B\nFee $5", "B\nFee $6"]}
    real, shifted = items_of(pages)
    assert (real.urls, shifted.kind) == (["b"], "shifted")
    remarks = [text for kind, text in plain(shifted.lines) if kind == "remark"]
    assert remarks == [phrase(f"edit_{kind}") for kind in kinds]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Sells data\nNo\nEncrypts\nYes", "Sells data\nYes\nEncrypts\nNo"),
        ("Basic\n$5\nPlus\n$9", "Basic\n$9\nPlus\n$5"),
        ("3. März ist Schluss", "5. März ist Schluss"),
        ("12.50 a month\n15.00 a year", "15.00 a month\n18.00 a year"),
        ("Refunds within 30 days", "Refunds within 3 days"),
        ("Closes at 10:30", "Closes at 9:30"),
    ],
)
def test_a_value_that_changed_is_never_taken_for_a_move_a_time_or_a_clause(old, new):
    assert [item.kind for item in items_of({"a": [f"Title\n{old}", f"Title\n{new}"]})] == ["changed"]


def test_a_move_says_from_where_to_where():
    assert shown("Allowed\nDogs\nCats\nBirds\nBanned", "Allowed\nCats\nBirds\nBanned\nDogs")[1:] == [
        ("place", "moved from below “Allowed” to below “Banned”:"),
        ("moved", "Dogs"),
    ]


def test_a_new_clause_comes_before_the_numbers_that_it_pushed_on():
    old, new = (
        "\n".join(f"{n}. {each}" for n, each in enumerate(lines, 1))
        for lines in (FRUIT, ["Apples", "No refunds", *FRUIT[1:]])
    )
    assert shown(old, new)[:6] == [
        ("same", "1. Apples"),
        ("new", "2. No refunds"),
        ("break", ""),
        ("remark", phrase("edit_renumbered")),
        ("old", "2. Pears"),
        ("new", "3. Pears"),
    ]


def test_another_reading_is_shown_only_for_what_the_pages_own_lines_do_not_show():
    text = "We ⟦never⟧ charge {0} a day\nWe do not sell data\n≈ We charge {0} a day"
    assert [kind for kind, _ in shown(text.format("$5"), text.format("$6"))] == ["old", "new"]
    assert shown(text.format("$5"), text.format("$6") + "\n≈ We do sell data")[-2:] == [
        ("place", phrase("in_other_reading")),
        ("new", "≈ We do sell data"),
    ]
    assert shown("It is unsafe", "It is ⟦un⟧safe\n≈ It is unsafe\n≈ It is safe") == [
        ("old", "It is unsafe"),
        ("new", "It is ⟦struck out: un⟧safe"),
    ]


def test_a_long_section_keeps_every_word():
    section = [f"Clause {n} " + "says a lot " * 100 for n in range(300)]
    long = "\n".join(["Terms", *section])
    assert shown(long, "Terms") == [("same", "Terms"), *(("old", line) for line in section)]
    assert shown("Terms", long) == [("same", "Terms"), *(("new", line) for line in section)]


def test_a_link_says_that_it_is_one():
    lines = compared_lines("Same", "Same", ["/v1.pdf"], ["/v2.pdf"], True, True)
    assert plain(lines) == [("old", "link to /v1.pdf"), ("new", "link to /v2.pdf")]
