import random

import pytest

from authcrawl_verifier.presentation.edits import sort_edits
from authcrawl_verifier.presentation.page_edits import Version

FOOTER = "© {year} Alder Vale Water, all rights reserved"


def edits_of(pages):
    return sort_edits({url: (Version(old, ()), Version(new, ())) for url, (old, new) in pages.items()})


def site(old_footer, new_footer):
    return {
        f"p{n}": (
            f"Page {n}\nBody {n}\n{old_footer.format(n=n)}",
            f"Page {n}\nBody {n}\n{new_footer.format(n=n)}",
        )
        for n in range(5)
    }


@pytest.mark.parametrize(
    "footers",
    [
        (FOOTER.format(year=2030), FOOTER.format(year=2031)),
        ("Page {n} of the site. Last built in 2030", "Page {n} of the site. Last built in 2031"),
        ("Imprint", "Contact us\nPrivacy"),
        ("Year 2030 of our work\nMiddle\nCall us on 555", "Year 2031 of our work\nMiddle\nCall us on 556"),
    ],
    ids=["a word", "in a line that names the page", "rewritten", "in two places"],
)
@pytest.mark.parametrize("real", ["Body 2 was wrong", "Body 2\nA new paragraph", "Other words"])
def test_a_footer_is_one_group_even_right_below_a_real_edit(footers, real):
    pages = site(*footers)
    pages["p2"] = (pages["p2"][0], pages["p2"][1].replace("Body 2", real))
    unique, (group,) = edits_of(pages)
    assert group.urls == tuple(pages)
    ((url, (edit,)),) = ((url, edits) for url, edits in unique.items() if edits)
    assert (url, edit.new) == ("p2", real.split("\n")[-1:])


def test_the_footers_words_changed_elsewhere_are_an_edit_of_their_own():
    pages = site(FOOTER.format(year=2030), FOOTER.format(year=2031))
    old, new = pages["p1"]
    pages["p1"] = (f"The pipes go by 2030 at the latest\n{old}", f"The pipes go by 2031 at the latest\n{new}")
    assert [edit.new for edit in edits_of(pages).unique["p1"]] == [["The pipes go by 2031 at the latest"]]


def test_cells_that_only_lose_the_same_word_are_not_grouped():
    unique, groups = edits_of({"a": ("A\nYes", "A\nNo"), "b": ("B\nYes", "B\nMaybe")})
    assert (groups, [(edit.old, edit.new) for edit in unique["a"]]) == ([], [(["Yes"], ["No"])])


def test_link_targets_are_edits_too():
    pages = {url: (Version("same", ["/old", "/kept"]), Version("same", ["/new", "/kept"])) for url in "abc"}
    pages["c"] = (Version("same", ["/old", "/v1.pdf"]), Version("same", ["/new", "/v2.pdf"]))
    unique, (group,) = sort_edits(pages)
    assert [(edit.is_links, edit.old, edit.new) for edit in (*group.edits, *unique["c"])] == [
        (True, ["/old"], ["/new"]),
        (True, ["/v1.pdf"], ["/v2.pdf"]),
    ]


def test_grouping_hides_no_changed_line():
    rng = random.Random(1)
    lines = ["one", "two", "three", "four", "five", "six"]
    for _ in range(200):
        pages = {url: tuple("\n".join(rng.sample(lines, 3)) for _ in range(2)) for url in "abcde"}
        unique, groups = edits_of(pages)
        for url, texts in pages.items():
            old, new = (set(text.split("\n")) for text in texts)
            shown = [*unique[url], *(edit for group in groups if url in group.urls for edit in group.edits)]
            assert old - new <= {line for edit in shown for line in edit.old} <= old
            assert new - old <= {line for edit in shown for line in edit.new} <= new
