"""A true answer says whatever could lead its reader to a false conclusion."""

from dataclasses import replace
from datetime import timedelta

import pytest

from authcrawl_protocol.query import parse_query
from authcrawl_verifier import check_evidence
from authcrawl_verifier.core import warnings
from authcrawl_verifier.core.query_warnings import about_query
from tests.support.collection import BASE


def told(found):
    return "\n".join(each.text for each in found)


def about(query):
    return told(about_query(query, parse_query(query).understood))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("re\u0441all", "U+0441 Cyrillic \u0441"),
        ("\u0397azard", "U+0397 Greek"),
        ("\u0441\u043e\u0440\u0443 notice", "U+0441 Cyrillic"),
        ("вод" + "a", "U+0061 Latin a"),
        ("le\u0251d", "U+0251"),
        ("ar\ua731enic", "U+A731"),
        ("a\u0280senic", "U+0280"),
        ("arse\u0951nic", "U+0951"),
        ("boi\u043f", "U+043F"),
        ("re\u4e28call", "U+4E28"),
        ("\u13aa\u13a1\u13da", "U+13AA Cherokee"),
        ("हि\u09a8्दी", "U+09A8"),
        ("re\u200bcall", "U+200B ZERO WIDTH SPACE"),
        ("re\u00adcall", "SOFT HYPHEN"),
        ("recall\u3164", "U+3164"),
        ("site:ex\u0430mple.org", "U+0430"),
        ("path:/n\u043etice", "U+043E"),
        ("\u202erecall", "U+202E"),
        ('"-5% $1,000"', "not signs (% $ - ,)"),
        ('"+5% €1.000"', 'searched for is: "5 1 000"'),
        ("c++", "searched for is: c"),
        ("fee -5", "searched for is: fee AND NOT 5"),
        ("3.14", '"3 14"'),
    ],
)
def test_a_query_that_is_not_what_it_seems(query, words):
    assert words in about(query)


@pytest.mark.parametrize(
    "query",
    [
        'lead -draft "safe to drink." (a OR b) comput*',
        "e-mail covid-19 java.util.List don't",
        "a NEAR/5 b site:127.0.0.1:80 path:/a%20b+c type:image/svg+xml",
        "café Straße naïve ışık það",
        "вода с сахаром",
        "ο νόμος",
        "İstanbul Tiếng Việt",
        "हिन्दी தமிழ் አማርኛ",
        "5µg kΩ IFNβ",
        "Azərbaycan ɛdɔ ƙasa",
        "iPhone和iPad שָׁלוֹם العربية",
        "iPhone用 東京タワー iPhone을",
    ],
)
def test_a_plain_query_in_any_script_has_no_warning(query):
    assert about(query) == ""


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda v: v.search("drink", snapshot=4), "1 stale"),
        (lambda v: v.search("drink"), "imported from an archive"),
        (lambda v: v.search("drink", top=1), "more pages match"),
        (lambda v: v.search("unheard", snapshot=1), "did not read every URL (1 failed, 1 unsearchable)"),
        (lambda v: v.search("unheard", snapshot=5), "snapshot 5 only added or removed pages"),
        (lambda v: v.search("hope"), "match .aside were ignored"),
        (lambda v: v.search("dr\u0456nk"), "look-alike"),
        (lambda v: v.search("drink", at="2999-01-01"), "may be cut short"),
        (lambda v: v.page(BASE + "old-news"), "imported from an archive"),
        (lambda v: v.page(BASE + "leaflet"), "not read in full"),
        (lambda v: v.page(BASE + "never"), "does not show that the site had no such page"),
        (lambda v: v.history(BASE + "faq"), "not read in full in snapshots 1 to 2, 4 to 5"),
        (lambda v: v.history(BASE + "about"), "in snapshot 6 another filter read the same bytes"),
        (lambda v: v.diff(4, 4), "with itself"),
        (lambda v: v.diff(4, 3), "backwards"),
        (lambda v: v.diff(5, 6), "stripped parameters"),
        (lambda v: v.when("drink"), "1 of these pages was stale"),
        (lambda v: v.when("hope"), "only because another filter"),
        (lambda v: v.when("50%"), "really searched for"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_answer_and_its_evidence_carry_the_caveat(changing_site, ask, words):
    answer = ask(changing_site.verifier)
    assert words in "\n".join(answer.warnings)
    assert set(answer.warnings) <= set(check_evidence(answer.evidence(), changing_site.key).warnings)


def test_every_page_of_results_has_the_same_warnings(changing_site):
    whole = changing_site.verifier.search("drink", snapshot=5)
    assert len({hit.source for hit in whole.results}) == len({hit.stale_since for hit in whole.results}) == 2
    for offset in range(whole.count):
        assert (
            changing_site.verifier.search("drink", snapshot=5, offset=offset, limit=1).warnings
            == whole.warnings
        )


def test_evidence_of_an_open_range_may_be_cut_short(changing_site):
    for answer in (changing_site.verifier.when("drink"), changing_site.verifier.history(BASE + "faq")):
        assert "cut short" not in "".join(answer.warnings)
        assert "cut short" in "".join(check_evidence(answer.evidence(), changing_site.key).warnings)


def test_expiry_and_the_crawls_own_notes(verifier):
    answer = verifier.search("red", snapshot=1)
    snapshot = answer.snapshot
    assert "expir" not in "".join(answer.warnings)
    assert "expired after" in told(warnings.about(answer, snapshot.expires + timedelta(1)))
    assert "expired after" in told(warnings.about(answer, None))

    coverage = replace(snapshot.coverage, errors={"pages behind a wall": 7, "none": 0}, last_full=0)
    digest = replace(snapshot._digest, coverage=coverage, filter={"ignore_text": ["[0-9]+ visitors"]})
    said = told(warnings.about(replace(answer, snapshot=replace(snapshot, _digest=digest)), None))
    for words in (
        "notes pages behind a wall: 7\n",
        "did not visit the whole",
        "visitors was ignored",
    ):
        assert words in said
