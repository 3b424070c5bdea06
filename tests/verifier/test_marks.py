"""Texts with marks, as `page` and `diff` show them, and the upgrade to the filter that keeps marks."""

import pytest

from authcrawl.filters.spec import FilterSpec
from authcrawl_verifier.presentation.edits import sort_edits
from authcrawl_verifier.presentation.page_edits import Version
from authcrawl_verifier.quoting.marked_text import cells_of, cut_out, in_words
from authcrawl_verifier.quoting.text_diff import marked_lines
from tests.support.calling import call, call_json
from tests.support.changing_site import seal_with
from tests.support.collection import BASE
from tests.support.upgraded_site import build_upgraded, without_marks


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    build_upgraded(directory := tmp_path_factory.mktemp("upgraded"))
    return directory


@pytest.fixture(autouse=True)
def tall_screen(monkeypatch):
    monkeypatch.setenv("LINES", "60")


def shown(folder, *arguments):
    return " ".join(call("authcrawl", *arguments, "--dir", folder).stdout.split())


def listed(folder, old, new):
    diff = call_json("authcrawl", "diff", old, new, "--dir", folder)
    kinds = ("changed", "reread", "bytes_only")
    return [sorted(each["url"].removeprefix(BASE) for each in diff[kind]) for kind in kinds]


def test_v3_an_upgrade_is_no_edit_though_a_page_has_other_bytes(folder):
    assert listed(folder, 1, 2) == [["drawn", "edited"], ["same", "terms", "token"], ["token"]]


@pytest.mark.parametrize(("old", "new"), [(2, 1), (1, 3)], ids=["backwards", "and a narrower filter"])
def test_v3_other_bytes_count_as_an_edit_unless_the_filter_is_only_newer(folder, old, new):
    assert "token" in listed(folder, old, new)[0]


def test_across_an_upgrade_only_the_sites_own_edit_is_drawn(folder):
    text = shown(folder, "diff", 1, 2)
    assert "+The fee is {+6+}." in text
    assert "only one of these snapshots marks cells" in text
    assert "Mooring" not in text


def test_a_page_says_what_its_marks_mean(folder):
    text = shown(folder, "page", BASE + "terms")
    for words in ("| ⟦struck out: Refunds are", "| ⦃not shown: A draft", "| ⧵⟦sic⧵⟧", "┆ parts the cells"):
        assert words in text


def test_an_earlier_filters_text_has_no_marks(folder):
    text = shown(folder, "page", BASE + "terms", "--snapshot", 1)
    assert "| ⟦sic⟧" in text
    assert "Signs" not in text


def test_a_diff_names_the_row_and_columns_and_keeps_marks_where_it_cuts(folder):
    text = shown(folder, "diff", 3, 4)
    assert "+⟦struck out: Refunds are given within a week.⟧" in text
    assert "Signs" in text and "┆ parts the cells" in text
    assert "in the row “Location”, under “Use / Kept” and “Use / Sold”:" in text
    assert "-┆ Location ┆ [-Yes-] ┆ ┆ +┆ Location ┆ ┆ {+Yes+} ┆" in text
    assert "+⦃not shown: …nobody was shown. It says {+nine+}. It is long. It is long. It…⦄" in text


def test_a_pages_own_characters_are_no_marks():
    assert in_words("⧵⟦a⧵⧵⟦b⟧") == "⧵⟦a⧵⧵⟦struck out: b⟧"
    assert cells_of("┆ a ⧵┆ b ┆ ┆") == ["a ⧵┆ b", ""]
    assert cells_of("┆ the start of a long row") == cells_of("a ┆ b ┆") == []


@pytest.mark.parametrize(
    ("text", "start", "stop", "rest"),
    [
        ("⟦xa⟧ b ⟦c⟧ ⧵⦃ ⦃dy⦄", 2, 16, "⟦x…⟧…⦃…y⦄"),
        ("a⧵⟦ b ⧵⟦c", 2, 7, "a⧵⟦…c"),
        ("≈ We sell data", 0, 10, "≈ …data"),
        ("short", 40, 5, "short"),
    ],
)
def test_a_cut_loses_no_mark_and_makes_none(text, start, stop, rest):
    assert cut_out(text, start, stop, "…") == rest


def edits(old_texts, new_texts, had_marks=True):
    pairs = enumerate(zip(old_texts, new_texts, strict=True))
    return sort_edits({n: (Version(old, (), had_marks), Version(new, (), True)) for n, (old, new) in pairs})


@pytest.mark.parametrize(
    "texts",
    [
        [
            "⦃From now on we say it costs {} in all, and no more⦄",
            "From now on we say it costs {} in all, and no more",
        ],
        [f"┃ Item ┃ A ┃ B ┃ {name} ┃\n┆ Place ┆ x ┆ x ┆ {{}} ┆" for name in ("Sold", "Kept")],
    ],
    ids=["hidden on one page", "under another heading"],
)
def test_the_same_words_in_another_setting_are_no_shared_edit(texts):
    assert not edits(*([text.format(word) for text in texts] for word in ("five", "nine"))).groups


def test_an_earlier_filters_own_brackets_are_no_edit():
    assert edits(["It is ⟦sic⟧"], ["It is ⧵⟦sic⧵⟧"], had_marks=False).unique == {0: []}


def test_a_title_that_a_table_repeats_is_no_edit_across_an_upgrade():
    assert edits(["Dues\nNext"], ["Dues\n┃ Dues ┃ Next ┃"], had_marks=False).unique == {0: []}


def test_a_row_under_a_merged_cell_has_its_name():
    table = "┃ Zone ┃ Fare ┃\n┆ North ┆ 5 ┆\n┆ ⇡ ┆ {} ┆"
    (edit,) = edits([table.format(6)], [table.format(7)]).unique[0]
    assert edit.place == "in the row “North”, under “Fare”:"


def test_a_tick_and_a_price_change_whole():
    lines = marked_lines(["☑ Monthly ☐ Yearly at £9.99"], ["☐ Monthly ☑ Yearly at £12.99"])
    assert [[text for text, changed in line.pieces if changed] for line in lines] == [
        ["☑ Monthly ☐ Yearly", "£9.99"],
        ["☐ Monthly ☑ Yearly", "£12.99"],
    ]


def test_v3_an_edit_that_a_snapshot_in_between_left_out_is_no_new_reading(tmp_path):
    page = b"<p>Terms <s>of old</s><aside>We never sell your data.</aside>"
    with without_marks():
        seal_with(tmp_path, {"terms": page})
    edited = {"terms": page.partition(b"<aside>")[0]}
    seal_with(tmp_path, edited, spec=FilterSpec(exclude=("aside",)))
    seal_with(tmp_path, edited)
    assert listed(tmp_path, 1, 2)[0] == listed(tmp_path, 1, 3)[0] == ["terms"]
