"""Each warning that evidence can give, as Python gives it, and the caveats that have no code."""

import json
from contextlib import suppress
from dataclasses import replace

import pytest
from confusable_homoglyphs.confusables import confusables_data

from authcrawl.filters.spec import FilterSpec
from authcrawl.index.observations import Missed
from authcrawl_protocol.entries import Outcome, Source
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.analyzer import stands_alone, tokenize
from authcrawl_verifier.core.query_warnings import about_query
from tests.app.altering import pack
from tests.app.archive import Folder
from tests.app.page import unnamed
from tests.app.samples import sample
from tests.app.signing import CRAWLER, URL, entry, one_page, resigned
from tests.support.changing_site import build_changing_site, seal_with
from tests.support.collection import BASE, full_crawl
from tests.support.lapsed_site import VERDICTS, build_lapsed
from tests.verifier import test_warnings as of_python

OWN_FILTER = {"name": "authcrawl-filter", "version": 1}
TRUNCATED = b"text/html; authcrawl-truncated=yes"

_ABOUT_QUERIES = """queries => queries.map(
    query => [...authcrawl.aboutQuery(authcrawl.parseQuery(query))].map(({code, text}) => [code, text]))"""


def cases_of(test):
    return test.pytestmark[0].args[1]


@pytest.fixture(scope="module")
def changing(_opened, tmp_path_factory):
    build_changing_site(folder := tmp_path_factory.mktemp("changing"))
    return Folder(folder)


@pytest.fixture(scope="module")
def patchy(_opened, tmp_path_factory):
    """A file alone, a crawl that was cut short, and then whole ones with notes, another scope and filter."""
    folder, whole = tmp_path_factory.mktemp("patchy"), full_crawl()
    seal_with(folder, {"memo": ("Memo\nwater", {"source": Source.FILE})}, "add")
    cut = replace(whole, ended="page limit", whole_site=False, errors={"walls": 1200})
    seal_with(folder, {"home": "Home\nwater", "old": "Old\nwater"}, report=cut)
    site = {
        "home": "Home\nwater",
        "late": "Late\nwater",
        "old": Missed(BASE + "old", Outcome.GONE, "HTTP 404", status=404, body=b"<p>Not here"),
        "copy": ("Copy\nwater", {"source": Source.ARCHIVE}),
    }
    seal_with(folder, site, report=replace(whole, errors={f"trap {n}": n for n in range(1, 23)}))
    site |= {"late": b"%PDF-1.4 broken"}
    seal_with(folder, site, spec=FilterSpec(include=("body", "main")), report=replace(whole, scope={}))
    return Folder(folder)


@pytest.mark.parametrize(
    "query", [query for query, _ in cases_of(of_python.test_a_query_that_is_not_what_it_seems)]
)
def test_a_query_that_python_warns_of(checker, archive, query):
    outcome = checker.agreed(archive.saved("search", "--scheme", "postings", query), key=archive.key)
    assert next(code for code in outcome["codes"] if code != "filter_matches_no_page").startswith("query_")
    assert checker.page.is_visible(".verdict.warned")


@pytest.mark.parametrize(
    "query",
    [*cases_of(of_python.test_a_plain_query_in_any_script_has_no_warning), "Straße привет 東京", "και νόμος"],
)
def test_a_plain_query(checker, archive, query):
    outcome = checker.agreed(archive.saved("search", "--scheme", "postings", query), key=archive.key)
    assert [code for code in outcome["codes"] if code.startswith("query_")] == []


@pytest.mark.parametrize(
    ("query", "code", "words"),
    [
        ("sеa", "query_look_alike", "U+0435 Cyrillic е"),
        ("сору -привет", "query_look_alike", "the word сору"),
        ("сору OR привет", "query_look_alike", "the word сору"),
        ("οκ", "query_look_alike", "U+03BA"),
        ("boiп", "query_look_alike", "U+043F"),
        ("re丨call", "query_look_alike", "U+4E28"),
        ("re\ue000call", "query_look_alike", "U+E000"),
        ("re\u2065call", "query_invisible_character", "U+2065"),
        ("red -5%", "query_signs_dropped", "red AND NOT 5"),
        ("recall™", "query_signs_dropped", "signs (™)"),
        ("No.5", "query_signs_dropped", "signs (.)"),
        ('"type:$5"', "query_signs_dropped", "signs ($)"),
    ],
)
def test_a_suspicious_query_whatever_python_says(checker, query, code, words):
    [[(found, text)]] = checker.page.evaluate(_ABOUT_QUERIES, [query])
    assert found == code
    assert words in text


def test_every_confusable_character_has_the_same_warnings(checker):
    due = {}
    for character in (each for each in confusables_data if len(each) == 1):
        for query in (f"wat{character}", f"wa{character}er", f"{character} water", f"вод{character}"):
            with suppress(UsageError):
                due[query] = list(about_query(query, parse_query(query).understood))

    def look_alikes(warnings):
        return [text for code, text in warnings if code == "query_look_alike"]

    def others(warnings):
        return {(code, unnamed(text)) for code, text in warnings}

    asked = [query for query in due if due[query] or query.isalpha()]
    found = dict(zip(asked, checker.page.evaluate(_ABOUT_QUERIES, asked), strict=True))
    assert sum(map(bool, map(look_alikes, due.values()))) > 1000
    assert [query for query in asked if look_alikes(due[query]) != look_alikes(found[query])] == []
    assert [query for query in asked if not others(due[query]) <= others(found[query])] == []


def test_every_letter_that_unicode_pairs_with_one_of_ascii_is_warned_of():
    letters = [
        letter
        for letter, twins in confusables_data.items()
        if len(letter) == 1 and letter.isalpha() and not stands_alone(letter)
        if any(twin["c"].isascii() and twin["c"].isalnum() and len(twin["c"]) == 1 for twin in twins)
        if not "".join(tokenize(letter)).isascii()
    ]
    assert len(letters) > 300
    queries = [query for letter in letters for query in (f"wat{letter}", f"{letter} water")]
    assert [query for query in queries if not list(about_query(query, query))] == []


@pytest.mark.parametrize(
    ("folder", "arguments", "codes"),
    [
        ("changing", ["page", BASE + "leaflet"], ["page_unread"]),
        ("changing", ["page", BASE + "old-news", "--snapshot", "5"], ["page_imported"]),
        ("changing", ["page", BASE + "never?visit=1"], ["url_stripped", "page_unknown"]),
        ("changing", ["history", BASE + "faq"], ["history_unread"]),
        ("changing", ["history", BASE + "about"], ["history_reread", "not_crawled"]),
        ("changing", ["page", BASE + "notice#/about"], ["route_of_page"]),
        ("changing", ["history", BASE + "notice#/about"], ["route_of_page"]),
        ("changing", ["history", BASE + "about?visit=1"], ["url_stripped"]),
        ("changing", ["diff", "4", "4"], ["diff_with_itself"]),
        ("changing", ["diff", "6", "3"], ["diff_backwards", "diff_filters_differ", "scopes_differ"]),
        ("changing", ["when", "50%"], ["query_signs_dropped"]),
        ("patchy", ["search", "water", "--snapshot", "1"], ["pages_imported"]),
        ("patchy", ["search", "water", "--snapshot", "2"], ["site_not_visited_whole", "crawl_notes"]),
        ("patchy", ["page", BASE + "late", "--snapshot", "2"], ["site_not_visited_whole", "page_unknown"]),
        ("patchy", ["page", BASE + "memo", "--snapshot", "1"], ["page_imported"]),
        ("patchy", ["history", BASE + "late"], ["history_unknown", "filter_included_parts"]),
        ("patchy", ["history", BASE + "copy"], ["history_imported"]),
        ("patchy", ["when", "water"], ["pages_imported", "crawl_notes", "periods_filters_differ"]),
        ("patchy", ["diff", "1", "4"], ["diff_filters_differ"]),
        ("patchy", ["coverage"], ["urls_unread"]),
    ],
    ids=lambda value: value if isinstance(value, str) else " ".join(value).replace(BASE, ""),
)
def test_an_answer_has_its_warnings(checker, request, folder, arguments, codes):
    folder = request.getfixturevalue(folder)
    assert set(codes) <= set(checker.agreed(folder.saved(*arguments), key=folder.key)["codes"])


@pytest.mark.parametrize(("seeds", "has_changed"), [("ba", False), ("ac", True)])
def test_other_seeds_are_another_scope_but_their_order_is_not(checker, tmp_path, seeds, has_changed):
    for names in ("ab", seeds):
        report = replace(full_crawl(), seeds=tuple(BASE + name for name in names))
        seal_with(tmp_path, {"home": f"Home\n{names}"}, report=report)
    folder = Folder(tmp_path)
    codes = checker.agreed(folder.saved("diff", "1", "2"), key=folder.key)["codes"]
    assert ("scopes_differ" in codes) == has_changed


def test_the_original_of_a_page_that_is_gone(checker, patchy, tmp_path):
    evidence = patchy.saved("page", BASE + "old", "--original", tmp_path / "original")
    assert "original_without_page" in checker.agreed(evidence, key=patchy.key)["codes"]


@pytest.mark.parametrize("kind", ["page", "history"])
def test_an_address_that_was_not_stripped(checker, changing, kind):
    evidence = json.loads(changing.saved(kind, BASE + "about?visit=1"))
    del evidence["question"]["strip"]
    assert checker.agreed(evidence, key=changing.key)["codes"][0] == "url_not_stripped"


def test_a_diff_without_its_links(checker, changing):
    evidence = json.loads(changing.saved("diff", "5", "6"))
    for route, codes in [("/links", ["links_missing"]), ("/captures", ["links_missing", "captures_missing"])]:
        evidence["replies"] = {path: text for path, text in evidence["replies"].items() if route not in path}
        outcome = checker.agreed(evidence, key=changing.key)
        assert outcome["codes"][: len(codes)] == codes
        assert "link targets of some pages changed" in checker.page.inner_text("#warnings")


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"fields": entry(source=b"archive", content_type=TRUNCATED)}, ["page_imported", "page_truncated"]),
        ({"fields": entry(b"robots")}, ["page_unread"]),
        ({"filter": OWN_FILTER | {"custom": {"class": "our.Filter"}}}, ["filter_custom"]),
        ({"filter": {"name": "another", "exclude": []}}, ["filter_custom"]),
        ({"filter": OWN_FILTER | {"skip": False, "cut": 1}}, ["filter_unknown_option"] * 2),
    ],
)
def test_what_another_crawler_might_sign(checker, changes, codes):
    found = checker.agreed(one_page(**changes), key=CRAWLER.key)["codes"]
    assert [code for code in found if code.startswith(("page_", "filter_"))] == codes


def test_the_comparison_notices_a_missing_warning_and_other_words(checker):
    page = sample("an-unknown-page")
    outcome = checker.agreed(page.file, **page.trust)
    for change in (
        {"codes": outcome["codes"][1:]},
        {"codes": outcome["codes"][::-1]},
        {"warnings": ["Other words.", *outcome["warnings"][1:]]},
        {"verdict": "Verified: other words"},
        {"answer": outcome["answer"] | {"warning_codes": []}},
    ):
        assert checker.disagreement(page.file, page.trust, outcome | change)


def assert_visible(checker, caveats):
    """Unlike `shown`, this leaves out what is folded away."""
    visible = checker.page.inner_text("main")
    assert [caveat for caveat in caveats if caveat not in visible] == []


@pytest.mark.parametrize(
    ("name", "caveats"),
    [
        ("a-phrase-with-a-stale-result", ["could not be fetched from snapshot 4 on"]),
        ("a-phrase-under-postings", ["Imported from an archive, and not fetched"]),
        ("a-stale-page-with-its-wall", ["When it last gave this page"]),
        ("a-diff-with-a-replaced-file", ["the site may have had it before"]),
        ("a-diff-with-another-filter-and-a-link", ["pay-more"]),
        ("when-for-a-phrase", ["Imported from an archive in", "not found in snapshot 2"]),
        ("a-page-with-its-original", ["when a newer one was due"]),
        ("v1-page", ["Not checked: the time stamps", "whose keys you did not give"]),
    ],
)
def test_a_vectors_caveats_that_have_no_code(checker, name, caveats):
    checker.outcome(sample(name).file, **sample(name).trust)
    assert_visible(checker, caveats)


@pytest.mark.parametrize(
    ("arguments", "caveats"),
    [
        (
            ["page", BASE + "home", "--snapshot", "2"],
            ["no snapshot has visited the whole site", "walls 1200"],
        ),
        (["history", BASE + "never"], ["so the page may have existed"]),
        (
            ["when", "unheard"],
            ["in another way, from snapshot 4 on", "reading pages changed with snapshot 4"],
        ),
        (["diff", "3", "4"], ["or may have it still"]),
    ],
    ids=["page", "history", "when", "diff"],
)
def test_a_crawls_caveats_that_have_no_code(checker, patchy, arguments, caveats):
    checker.agreed(patchy.saved(*arguments), key=patchy.key)
    assert_visible(checker, caveats)


def test_ocr_a_flaw_and_an_archives_capture_are_shown(checker):
    served = pack([b"archive", (200).to_bytes(8), TRUNCATED, *[b""] * 5])
    evidence = one_page(entry(b"stale", flaw=b"page 2 is damaged"), [URL.encode(), served, b""])
    checker.agreed(resigned(evidence, filter=OWN_FILTER | {"ocr": ["eng"]}), key=CRAWLER.key)
    assert_visible(
        checker,
        [
            "(OCR), which can misread",
            "page 2 is damaged",
            "imported from an archive",
            "only the start was kept",
        ],
    )


def test_a_verdict_says_no_more_than_the_crawler_saw(checker, tmp_path):
    build_lapsed(tmp_path)
    folder = Folder(tmp_path)
    for question, words, code in VERDICTS:
        found = checker.agreed(folder.saved(*question), key=folder.key)
        assert words in found["verdict"] and (not code or code in found["codes"])
