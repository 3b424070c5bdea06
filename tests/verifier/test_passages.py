"""A match that the page may not plainly have said is shown as such, live and from evidence."""

import json
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier.core import passages
from authcrawl_verifier.core.procedures import search, when
from tests.support.changing_site import seal_with
from tests.support.collection import BASE
from tests.support.commands import serving
from tests.support.doubtful_site import CLAUSE, DOUBTFUL, build_doubtful
from tests.support.proxy import proxied
from tests.support.upgraded_site import build_upgraded

EXCLUDING = "minutes -arsenic"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    build_doubtful(directory := tmp_path_factory.mktemp("doubtful"))
    key = directory / "public.key"
    with serving(directory) as url, proxied(url) as proxy, Verifier(proxy.url, key) as verifier:
        yield SimpleNamespace(key=key, proxy=proxy, search=verifier.search, when=verifier.when)


def ours(answer):
    return [code for code in answer.warning_codes if code.startswith(("match_", "passages_", "partly_"))]


def text_of(snippet):
    return "".join(piece for piece, _ in snippet)


def said(answer):
    (period,) = answer.pages[0].periods
    return [
        (each.first.number, each.last.number, text_of(each.snippet), *each.doubts) for each in period.passages
    ]


@pytest.mark.parametrize("doubt", DOUBTFUL)
def test_d4_each_doubt_has_a_warning(site, doubt):
    live = site.search(DOUBTFUL[doubt][0], snippets=True)
    for answer in (live, check_evidence(live.evidence(passages=True), site.key)):
        assert [(hit.url, hit.doubts) for hit in answer.results] == [(BASE + doubt, (doubt,))]
        assert answer.warning_codes == (f"match_{doubt}",)
    assert ours(site.when(DOUBTFUL[doubt][0], snippets=True)) == [f"match_{doubt}"]


@pytest.mark.parametrize("query", ['"your location"', '"water is safe"', "arsenic free", "title:struck"])
def test_a_plain_match_has_no_warning(site, query):
    answer = site.search(query, snippets=True)
    assert ([hit.doubts for hit in answer.results], answer.warnings) == ([()], ())


@pytest.mark.parametrize("scheme", ["postings", "compact"])
def test_d3_every_listing_has_the_same_passages_and_warnings(site, scheme):
    def listed(**window):
        return site.search("harbour", scheme=scheme, snippets=True, **window)

    whole, windows = listed(), [listed(offset=offset, limit=10) for offset in (0, 10, 20)]
    saved = check_evidence(whole.evidence(passages=True), site.key)
    paged = [(hit.snippet, hit.doubts) for window in windows for hit in window.results]
    for answer in (whole, saved):
        assert [(hit.snippet, hit.doubts) for hit in answer.results] == paged[:20] + [((), None)] * 10
    assert all(snippet for snippet, _ in paged)
    assert {each.warnings for each in (saved, *windows)} == {whole.warnings}
    assert ours(whole) == ["match_struck"]


def test_a_search_without_snippets_asks_for_no_text(site):
    site.proxy.requests.clear()
    answers = site.search("harbour", limit=3), site.when("harbour")
    assert not [path for path, _ in site.proxy.requests if "/texts" in path]
    assert (list(map(ours, answers)), answers[0].results[0].doubts) == ([[], []], None)


@pytest.mark.parametrize("kind", ["search", "when"])
def test_d4_evidence_without_texts_says_so(site, kind):
    def codes(query):
        return ours(check_evidence(getattr(site, kind)(query).evidence(), site.key))

    assert codes("harbour") == ["passages_missing"]
    assert codes("title:terms") == codes("path:/p") == codes("unicorn") == []


@pytest.mark.parametrize("kind", ["search", "when"])
@pytest.mark.parametrize(("query", "codes"), [("free", []), ('free OR "for all"', ["passages_missing"])])
def test_d4_an_earlier_filters_evidence_needs_texts_only_for_phrases(tmp_path, kind, query, codes):
    build_upgraded(tmp_path)
    with serving(tmp_path) as url, Verifier(url, tmp_path / "public.key") as verifier:
        answer = verifier.search(query, snapshot=1) if kind == "search" else verifier.when(query, last=1)
        assert ours(check_evidence(answer.evidence(), tmp_path / "public.key")) == codes


def test_d3_each_text_that_is_there_counts_and_must_be_signed(site):
    evidence = json.loads(site.search("harbour").evidence(passages=True))
    path = next(path for path in evidence["replies"] if "/texts" in path)
    texts = json.loads(evidence["replies"].pop(path))["texts"]

    def checked(texts):
        replies = evidence["replies"] | {path.rpartition(",")[0]: json.dumps({"texts": texts})}
        return check_evidence(json.dumps(evidence | {"replies": replies}).encode(), site.key)

    answer = checked(texts[:-1])
    assert [hit.doubts is not None for hit in answer.results[:20]] == [True] * 19 + [False]
    assert "passages_missing" in answer.warning_codes
    with pytest.raises(Rejected, match="not what the crawler signed"):
        checked([*texts[:-2], "Harbour"])


def test_d3_when_shows_what_was_said_from_when_to_when(site):
    live = site.when(CLAUSE, snippets=True)
    for answer in (live, check_evidence(live.evidence(passages=True), site.key)):
        assert said(answer) == [
            (1, 2, "Refunds are given."),
            (3, 3, "⟦struck out: Refunds are given.⟧", "struck"),
            (4, 4, "No refunds are given."),
        ]
        assert ours(answer) == ["match_struck"]


@pytest.mark.parametrize(("versions", "spans"), [(1, [(1, 1), (4, 4)]), (3, [(1, 2), (4, 4)])])
def test_d3_a_passage_claims_no_version_that_was_not_examined(site, versions, spans):
    with patch.object(passages, "VERSIONS", versions):
        answer = site.when(CLAUSE, snippets=True)
    assert ([each[:2] for each in said(answer)], ours(answer)) == (spans, [])


def test_d3_when_examines_the_pages_that_changed_first(site):
    pages = site.when("harbour OR refunds", snippets=True).pages
    examined = [page.url for page in pages if page.periods[0].passages]
    assert (len(examined), examined[-1]) == (20, BASE + "terms")


@pytest.mark.parametrize(
    ("query", "snapshot", "is_marked"),
    [
        (EXCLUDING, 1, False),
        (EXCLUDING, 2, True),
        (EXCLUDING, 4, True),
        ("minutes -link:example.net", 2, True),
        ("minutes", 2, False),
        ("NOT (NOT minutes)", 2, False),
        ("minutes -title:arsenic -path:/p -type:pdf", 2, False),
        ("refunds -arsenic", 2, False),
    ],
)
def test_q10_a_partly_read_page_is_marked_where_words_are_excluded(site, query, snapshot, is_marked):
    live = site.search(query, snapshot=snapshot)
    for answer in (live, check_evidence(live.evidence(passages=True), site.key)):
        assert [hit.partly_read for hit in answer.results] == [is_marked]
        assert ours(answer) == ["match_partly_read"] * is_marked


def test_q10_the_warning_is_given_though_the_page_is_not_listed(site):
    assert ours(site.search(EXCLUDING, snapshot=2, offset=1, limit=1)) == ["match_partly_read"]


def test_h5_h6_when_marks_a_partly_read_page_that_matches_a_negation(site):
    def marks(answer):
        return [(each.kind, each.first.number, each.last.number) for each in answer.pages[0].stretches]

    site.proxy.requests.clear()
    answer = site.when(EXCLUDING)
    assert (marks(answer), ours(answer)) == ([("unread", 2, 4), ("stale", 4, 4)], ["match_partly_read"])
    assert [path.split("/")[3] for path, _ in site.proxy.requests if "/pages" in path] == ["4", "2"]
    assert marks(check_evidence(answer.evidence(), site.key)) == marks(answer)
    assert marks(site.when("minutes")) == [("stale", 4, 4)]


def test_h6_the_same_version_is_looked_up_again_where_marks_change(tmp_path):
    for cut in "ab":
        seal_with(tmp_path, {name: (name, {"flaw": "cut" * (name == cut)}) for name in "ab"})
    with serving(tmp_path) as url, Verifier(url, tmp_path / "public.key") as verifier:
        pages = verifier.when("-arsenic").pages
    assert [[(each.first.number, each.last.number) for each in page.stretches] for page in pages] == [
        [(1, 1)],
        [(2, 2)],
    ]


@pytest.mark.parametrize(("procedure", "options"), [(search, {"snapshot": 2}), (when, {})])
def test_q10_h5_evidence_without_the_lookups_verifies_with_a_warning(site, procedure, options):
    ask = site.search if procedure is search else site.when
    with patch.object(procedure, "unread_parts_matter", return_value=False):
        evidence = ask(EXCLUDING, **options).evidence(passages=True)
    assert "partly_read_unchecked" in check_evidence(evidence, site.key).warning_codes
    assert "partly_read_unchecked" not in ask(EXCLUDING, **options).warning_codes
