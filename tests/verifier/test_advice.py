"""A true answer to a mistyped question says what may have been meant."""

import json
from types import SimpleNamespace

import pytest

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query import parse_query, phrase_instead
from authcrawl_verifier import Rejected, Verifier, check_evidence
from tests.support.collection import BASE
from tests.support.commands import serving
from tests.support.misspelt_site import CLEAN, CODES, SLIPS, build_misspelt_site
from tests.support.proxy import as_release_1_server, edit_binary, on, proxied
from tests.support.sites import Reply


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    build_misspelt_site(directory := tmp_path_factory.mktemp("misspelt"))
    with serving(directory, "--workers", 1) as url, proxied(url) as proxy:
        yield directory / "public.key", proxy


@pytest.fixture
def site(served):
    key, proxy = served
    proxy.cheat = lambda path, reply: None
    with Verifier(proxy.url, key) as verifier:
        yield SimpleNamespace(key=key, proxy=proxy, verifier=verifier)


def advice(answer):
    warnings = [each for each in answer._warnings if each.code in CODES]
    return warnings, answer.suggestions


def routes_asked(site, ask):
    routes = []
    site.proxy.cheat = lambda path, _: routes.append(path.partition("?")[0].split("/", 4)[-1])
    ask()
    return [route for route in routes if route in ("terms", "neighbours", "pages", "postings")]


@pytest.mark.parametrize(("kind", "text", "codes", "values"), SLIPS + CLEAN)
def test_an_answer_and_its_evidence_give_the_same_advice(site, kind, text, codes, values):
    answer = getattr(site.verifier, kind)(text)
    warnings, suggestions = advice(answer)
    assert ([each.code for each in warnings], [each.value for each in suggestions]) == (codes, values)
    assert advice(check_evidence(answer.evidence(), site.key)) == advice(answer)


@pytest.mark.parametrize("options", [{"scheme": "compact"}, {"scheme": "postings"}, {"top": 1}])
@pytest.mark.parametrize("text", ["goverment", "lead OR goverment", "pounds -goverment"])
def test_every_scheme_gives_advice(site, text, options):
    answer = site.verifier.search(text, **options)
    assert [each.value for each in answer.suggestions] == [text.replace("goverment", "government")]
    assert advice(check_evidence(answer.evidence(), site.key)) == advice(answer)


@pytest.mark.parametrize("scheme", ["compact", "postings"])
@pytest.mark.parametrize(
    "text", ["lead path:/results", '(lead OR "we paid") -title:year -path:/words 25,000']
)
def test_results_whose_words_all_exist_cost_no_request(site, text, scheme):
    asked = routes_asked(site, lambda: site.verifier.search(text, scheme=scheme).evidence())
    assert asked == ["postings"] * (scheme == "postings")


@pytest.mark.parametrize(("kind", "most"), [("search", 3), ("when", 6)])
def test_a_plain_absence_costs_few_requests_and_no_evidence(site, kind, most):
    saved = []
    assert (
        len(routes_asked(site, lambda: saved.append(getattr(site.verifier, kind)("arsenic").evidence())))
        <= most
    )
    assert [
        path for path in json.loads(saved[0])["replies"] if "/terms" in path or "/neighbours" in path
    ] == []


def test_p11_evidence_holds_only_the_guesses_that_were_right_and_may_lack_them(site):
    evidence = json.loads(site.verifier.search("resevoir").evidence())
    [path] = [path for path in evidence["replies"] if "/terms" in path]
    assert path.count(",") == 1
    del evidence["replies"][path]
    answer = check_evidence(json.dumps(evidence).encode(), site.key)
    assert (answer.count, answer.suggestions) == (0, ())


@pytest.mark.parametrize("cheat", [as_release_1_server, on("/terms", lambda _: Reply("{}", 503))])
def test_an_old_or_busy_server_costs_only_the_advice(site, cheat):
    site.proxy.cheat = cheat
    answer = site.verifier.search("resevoir path:/nowhere")
    assert (answer.count, advice(answer)) == (0, ([], ()))
    assert check_evidence(answer.evidence(), site.key).count == 0


def test_a_server_of_release_1_gives_other_forms_of_an_address(site):
    site.proxy.cheat = as_release_1_server
    assert [each.value for each in site.verifier.page(BASE + "results/").suggestions] == [BASE + "results"]


def test_p11_a_false_leaf_rejects(site):
    site.proxy.cheat = on("/terms", lambda reply: edit_binary(reply, "tree", lambda _: b"\0"))
    with pytest.raises(Rejected, match="root"):
        site.verifier.search("resevoir")


def test_a_history_warns_of_a_route_and_keeps_it_in_evidence(site):
    answer = site.verifier.history(BASE + "results#/about")
    assert (answer.url, answer.warning_codes[0]) == (BASE + "results", "route_of_page")
    assert json.loads(answer.evidence())["question"]["url"] == BASE + "results#/about"
    assert check_evidence(answer.evidence(), site.key).warning_codes[0] == "route_of_page"


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("We never sell your data.", '"We never sell your data."'),
        ("Prices fell by -5%", '"Prices fell by -5%"'),
        ("The fee is -not refundable", '"The fee is -not refundable"'),
        ('He said "no" to it (twice)', "\"He said 'no' to it (twice)\""),
        ("'we don't sell' path:/a", '"we don\'t sell" path:/a'),
        ("‹safe water› OR 「clean water」", '"safe water" OR "clean water"'),
        ("lead in water", None),
        ("disk drive -floppy -tape", None),
        ("rock 'n' roll", None),
        ("dogs' cats' owners", None),
        ("\"it's 'safe to drink' now\"", None),
        ("lead OR copper OR zinc OR iron", None),
        ("lead copper zinc iron type:pdf", None),
    ],
)
def test_the_phrase_for_text_that_is_answered(text, phrase):
    assert (parse_query(text).text, phrase_instead(text)) == (text, phrase)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("Our water – all of it – is safe", '"Our water – all of it – is safe"'),
        ("Our water - is\nsafe", '"Our water - is safe"'),
        ("Terms & Conditions", '"Terms & Conditions"'),
        ("Is it safe ?", '"Is it safe ?"'),
        ("a) we never sell", '"a) we never sell"'),
        ("Safe it is NOT", '"Safe it is NOT"'),
        ('A 5" pipe burst', '"A 5\' pipe burst"'),
        ("« safe to drink »", '"safe to drink"'),
    ],
)
def test_the_refusal_of_pasted_text_shows_the_phrase(text, phrase):
    with pytest.raises(UsageError) as refusal:
        parse_query(text)
    assert str(refusal.value).endswith(f"put it in double quotes: {phrase}")
    assert "exclude" not in str(refusal.value)
    assert phrase_instead(text) == phrase


@pytest.mark.parametrize("text", ["a || b", "(a OR b c", "wom?n", "co*t of it", "a NEAR b", "- - -", ""])
def test_a_mistake_in_a_query_is_not_taken_for_pasted_text(text):
    with pytest.raises(UsageError) as refusal:
        parse_query(text)
    assert ("double quotes" in str(refusal.value), phrase_instead(text)) == (False, None)
