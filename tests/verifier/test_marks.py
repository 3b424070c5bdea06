"""Texts with marks, as `page` and `diff` show them, and the upgrade to the filter that keeps marks."""

import pytest

from authcrawl_verifier.quoting.marked_text import cells_of, elided, in_words
from tests.support.calling import call, call_json
from tests.support.collection import BASE
from tests.support.upgraded_site import build_upgraded


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    build_upgraded(directory := tmp_path_factory.mktemp("upgraded"))
    return directory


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
    assert "in the row “Location”, under “Use / Kept” and “Use / Sold”:" in text
    assert "-┆ Location ┆ [-Yes-] ┆ ┆ +┆ Location ┆ ┆ {+Yes+} ┆" in text
    assert "+⦃not shown: …that nobody was shown. It says {+nine+}. It is long. It is long. It…⦄" in text


def test_a_pages_own_characters_are_no_marks():
    assert in_words("⧵⟦a⧵⧵⟦b⟧") == "⧵⟦a⧵⧵⟦struck out: b⟧"
    assert cells_of("┆ a ⧵┆ b ┆ ┆") == ["a ⧵┆ b", ""]
    assert cells_of("┆ the start of a long row") == cells_of("a ┆ b ┆") == []
    assert elided("a⟧ b ⟦c⟧ ⧵⦃ ⦃d", "…") == "…⟧…⦃…"
