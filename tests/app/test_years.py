"""Erasures, hand-overs and archives' dates, where no vector reaches. See `aged_site` for the snapshots."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import httpx
import pytest

from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.log.digest import ERASED_LEFT_OUT
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.query.matching import matches
from authcrawl_protocol.records import Record
from authcrawl_server.jobs import SearchJob
from authcrawl_verifier import Rejected, Verifier
from authcrawl_verifier.core.questions import (
    CoverageQuestion,
    PageQuestion,
    SearchQuestion,
    WhenQuestion,
    encode_question,
)
from tests.app.archive import Folder
from tests.app.page import TESTS
from tests.app.samples import sample
from tests.app.signing import CRAWLER, Signer, one_page
from tests.app.test_rules import rejected
from tests.app.test_text import each
from tests.support.cheats import ask
from tests.support.cheats.years import FIRST, NEWEST, Forger, postings
from tests.support.collection import BASE, erase, seal, served

pytestmark = pytest.mark.slow

OWNER = Signer("example.net/owner", 4)
HOME = PageQuestion(BASE + "home", False, snapshot=3)


@pytest.fixture
def forger(aged):
    return Forger(aged)


def saved(aged, question, *more, key=NEWEST):
    """All that the proxy tells the Python verifier, even if that rejects it, and `more` paths."""
    replies, proxy = {}, aged.proxy
    proxy.cheat = lambda path, reply: replies.update({path: json.dumps(reply)})
    with Verifier(proxy.url, aged.lines[key]) as verifier, suppress(Rejected):
        ask(verifier, question)
    for path in more:
        httpx.get(f"{proxy.url}/v1/{path}").raise_for_status()
    return {"authcrawl_evidence": 3, "question": encode_question(question), "replies": replies, "powers": ""}


def without(evidence, route):
    kept = {path: reply for path, reply in evidence["replies"].items() if route not in path}
    assert len(kept) < len(evidence["replies"])
    return evidence | {"replies": kept}


def names(pages):
    return sorted(page["url"].removeprefix(BASE) for page in pages)


def test_n2_n4_the_first_key_and_the_newest_verify_every_snapshot(checker, aged):
    with Verifier(aged.url, aged.lines[NEWEST]) as verifier:
        files = [verifier.search("park", snapshot=number).evidence() for number in range(1, 11)]
    cases = [(file, {"key": aged.lines[key]}) for file, key in product(files, (FIRST, NEWEST))]
    for (file, trust), outcome in zip(cases, checker.outcomes(cases), strict=True):
        assert not checker.disagreement(file, trust, outcome)
        assert names(outcome["answer"]["results"]) == ["rules"]
        assert ("key_replaced" in outcome["codes"]) == (trust["key"] == aged.lines[FIRST])


def test_each_cheat_of_the_vectors_is_caught_by_its_own_rule(checker):
    """A cheat's evidence ends where Python rejected it, so it would fail even without the check."""
    listing = json.loads((TESTS / "vectors/v3/years/index.json").read_bytes())
    cheats = {Path(each["file"]).stem: each["rule"] for each in listing["vectors"] if each.get("rule")}
    vectors = [sample(name) for name in cheats if name.startswith("the-server-")]
    assert len(vectors) > 30
    # These rest on an older rule's check.
    older = {"X1": "R4", "X3": "P3", "X5": "X2", "N2": "L2|S8", "Y3": "S4"}
    for vector, outcome in zip(vectors, checker.outcomes([(v.file, v.trust) for v in vectors]), strict=True):
        rule = cheats[vector.name]
        assert re.search(f"rule ({rule}|{older.get(rule, rule)}) ", outcome["remark"]), vector.name


def test_n2_a_key_must_be_in_the_chain_and_have_signed_the_next_ones_name(checker, aged, forger):
    evidence = saved(aged, HOME, key=FIRST)
    rejected(checker, evidence, "N2", "not signed by the key", key=forger.stranger.verifier_key.encode())
    evidence = without(evidence, "digests?first=6&")
    assert checker.agreed(evidence, key=aged.lines[NEWEST])["answer"]
    assert "digest of snapshot 6" in checker.agreed(evidence, key=aged.lines[FIRST])["remark"]


def test_n2_evidence_from_before_a_handover_asks_for_the_earlier_key(checker, aged):
    evidence = Folder(aged.before[5]).saved("search", "park")
    assert checker.agreed(evidence, key=aged.lines[FIRST])["answer"]
    assert "ask the keeper for the earlier key" in checker.agreed(evidence, key=aged.lines[NEWEST])["remark"]
    assert "earlier key" not in checker.agreed(evidence, key=CRAWLER.key)["remark"]


def test_x8_pages_that_are_left_out_have_a_warning_of_their_own(checker, aged, forger):
    forger.digests[10]["coverage"]["errors"] = {ERASED_LEFT_OUT: 1}
    answer = checker.agreed(saved(aged, CoverageQuestion()), key=aged.lines[NEWEST])["answer"]
    assert {"erased_left_out", "crawl_notes"} & set(answer["warning_codes"]) == {"erased_left_out"}


def test_n2_a_head_that_is_a_handover_needs_the_old_key_too(checker, aged, forger):
    forger.end_at(9)
    assert checker.agreed(saved(aged, CoverageQuestion()), key=aged.lines[NEWEST])["answer"]
    forger.signers[9] = forger.keys[NEWEST:]
    assert "rule N2 " in checker.agreed(saved(aged, CoverageQuestion()), key=aged.lines[NEWEST])["remark"]


@pytest.mark.parametrize(
    ("rule", "reason", "changes"),
    [
        ("S8", "out of order", {"erasures": [1], "erasure": "A" * 43 + "="}),
        ("S8", "out of order", {"erasures": [2]}),
        ("N1", "too many", {"handovers": [{}] * 1001}),
    ],
)
def test_s8_n1_the_first_snapshot_has_nothing_to_erase_or_to_hand_over(checker, rule, reason, changes):
    rejected(checker, one_page(**changes), rule, reason)


@pytest.mark.parametrize("number", [1, 11])
def test_n1_a_handover_is_after_the_first_snapshot_and_not_after_its_own(checker, aged, forger, number):
    forger.digests[10]["handovers"][number > 1]["snapshot"] = number
    rejected(checker, saved(aged, HOME), "N1", "out of order", key=aged.lines[NEWEST])


def test_s8_only_the_analyzer_of_a_snapshot_that_is_read_matters(checker, aged, forger):
    for number in (1, 5, 6, 10):
        forger.digests[number]["analyzer"] = "authcrawl-text/2"
    evidence = saved(aged, replace(HOME, snapshot=2), key=FIRST)
    assert checker.agreed(evidence, key=aged.lines[FIRST])["answer"]
    evidence["question"]["snapshot"] = 1
    rejected(checker, evidence, "S3", "analyzer", key=aged.lines[FIRST])


def test_s8_y2_a_period_needs_the_digest_before_it_and_not_the_last(checker, aged, forger):
    forger.end_at(4)
    evidence, key = saved(aged, replace(HOME, snapshot=2), key=FIRST), aged.lines[FIRST]
    assert "dates_from_archive" in checker.agreed(without(evidence, "digests?first=4&"), key=key)["codes"]
    rejected(checker, without(evidence, "digests?first=1&"), "E2", "digest of snapshot 1", key=key)


def test_y3_only_a_date_can_go_by_an_archives_dates(checker):
    vector = sample("a-page-of-an-imported-year")
    evidence = vector.decoded()
    evidence["question"] |= {"observed": True, "at": None, "snapshot": 1}
    rejected(checker, evidence, "E1", "has no date", **vector.trust)


@pytest.mark.parametrize(("first", "last"), [(0, 3), (3, 2)])
def test_x1_an_erased_span_is_one_of_snapshots(checker, aged, forger, first, last):
    forger.sign_list(5, pages=(forger.page("rules", 3)._replace(first=first, last=last),))
    rejected(checker, saved(aged, HOME), "X1", "not before it", key=aged.lines[NEWEST])


@pytest.mark.parametrize("spoil", [lambda parts: parts[:3], lambda parts: [*parts[:3], parts[3][1:]]])
def test_x1_a_list_ends_with_whole_hashes(checker, aged, forger, spoil):
    forger.serve_list(5, pack(spoil(unpack(forger.lists[5].encode(), ""))))
    rejected(checker, saved(aged, HOME), "X1", "malformed", key=aged.lines[NEWEST])


def test_x2_the_bytes_of_an_erased_page_are_not_compared(checker, tmp_path):
    for nonce in (b"1", b"2"):
        seal(folder := tmp_path / "site", {"a": served("a", b"<p>the same words<!-- %b -->" % nonce)})
    site = Folder(folder)
    assert checker.agreed(site.saved("diff", 1, 2), key=site.key)["answer"]["bytes_only"]
    erase(folder, ["a"])
    answer = checker.agreed(site.saved("diff", 1, 2), key=site.key)["answer"]
    assert (answer["bytes_only"], names(answer["erased"])) == ([], ["a"])


def test_x3_a_range_counts_only_under_the_route_of_its_last_amendment(checker):
    vector = sample("when-for-a-page-with-erased-versions")
    evidence = vector.file.replace(b"/v1/amended/8/", b"/v1/amended/5/")
    assert checker.agreed(evidence, **vector.trust)["verdict"].startswith("Rejected")


def test_x3_a_segment_may_lose_all_its_pages_and_no_erased_word_is_suggested(checker, tmp_path):
    seal(folder := tmp_path / "site", {"a": "the clerk has asthma"})
    advice = json.loads(Folder(folder).saved("search", "asthmb", "--scheme", "postings"))["replies"]
    erase(folder, ["a"])
    site = Folder(folder)
    evidence = json.loads(site.saved("search", "asthmb", "--snapshot", 1))
    leaves = {path: reply for path, reply in advice.items() if "/terms?" in path}
    assert leaves
    answer = checker.agreed(evidence | {"replies": evidence["replies"] | leaves}, key=site.key)["answer"]
    assert (answer["count"], answer["suggestions"], names(answer["erased"])) == (0, [], ["a"])


def test_x4_a_query_for_a_link_needs_the_links(checker):
    vector = sample("a-search-of-an-amended-snapshot-for-a-link")
    rejected(checker, without(vector.decoded(), "/links"), "E2", "the links of", **vector.trust)


def test_x4_both_evaluate_a_query_alike_on_a_page(checker):
    pages = [
        ("https://www.example.org/docs/a%20b//c?d=/e", "text/html", ["HTTP:\\\\u@Sub.Example.net.:8080/x"]),
        ("http://10.0.0.1:81/", "Application/RSS+xml; charset=x", ["mailto:a@example.net", "https://[::1]/"]),
        ("https://example.org./a*", "application/xhtml+xml", ["https://a b/", "http://example.net?a"]),
        ("file:///docs/caf%C3%A9", "application/x-ndjson", []),
        *(
            ("https://a.org/", kind, [])
            for kind in ("application/pdf", "text/plain", "text/markdown", "text/csv")
        ),
    ]
    queries = """
        site:example.org · site:org · site:www.example.org:443 · site:example.org:443
        site:10.0.0.1:81 · path:/ · type:pdf · type:text · title:tow* · hal*
        link:example.net · link:sub.example.net:8080 · link:example.net:80 · link:[::1] · path:/docs · path:/e
        path:"/docs/a b/c" · path:/docs/café · path:/a%2A · type:html · type:xml · type:json
        type:md · type:csv · type:application/rss+xml · "town hall" · "hall town" · title:hall
        town NEAR/1 東京 · town NEAR/0 東京 · 京都 · 東京 -site:org · cats OR type:csv · cats town
    """
    queries = [query.strip() for line in queries.strip().split("\n") for query in line.split("·")]
    title, text = "Town", "Town\nthe town hall 東京"
    due = [
        [matches(parse_query(query), Record(url, title, kind, 0, b"", b""), text, links) for query in queries]
        for url, kind, links in pages
    ]
    function = f"""([url, mediaType, links]) => {json.dumps(queries)}.map(query => authcrawl.evaluate(
        authcrawl.parseQuery(query).tree, {{url, mediaType, title: "{title}"}}, {json.dumps(text)}, links))"""
    assert each(checker, function, pages) == due


def test_x5_a_proof_that_was_kept_shows_no_erased_page(checker, aged, forger):
    forger.replies["/search?"] = forger.proved_before(5, SearchJob(3, parse_query("town hall"), "compact"))
    evidence = saved(aged, SearchQuestion('"town hall"', "compact", snapshot=3))
    assert names(checker.agreed(evidence, key=aged.lines[NEWEST])["answer"]["results"]) == ["home"]


def test_x5_n5_one_search_serves_no_two_snapshots_with_other_erased_versions(checker, aged, forger):
    forger.sign_list(5, pages=(forger.page("rules", 3),), amendments=())
    forger.sign_list(8, pages=(), amendments=())
    evidence = saved(aged, WhenQuestion("dogs", 3, 4))
    outcome = checker.agreed(evidence, key=aged.lines[NEWEST])
    assert [(each["first"], each["last"]) for each in outcome["answer"]["pages"][0]["periods"]] == [(4, 4)]
    assert "secret_retired" in outcome["codes"]


def cosigned(evidence, *numbers):
    """The owner signs each of those checkpoints, at as many seconds past 1970 as its number."""
    replies = dict(evidence["replies"])
    for number in numbers:
        reply = json.loads(replies[path := f"/v1/log/10/attestations/{number}"])
        reply["checkpoint"] += OWNER.cosign(reply["checkpoint"].partition("\n\n")[0] + "\n", number)
        replies[path] = json.dumps(reply)
    return evidence | {"replies": replies}


@pytest.mark.usefixtures("forger")
def test_x7_each_erasure_that_an_answer_rests_on_must_be_vouched_for(checker, aged):
    attestations = [f"log/10/attestations/{number}" for number in (3, 4, 5, 8)]
    evidence, key = saved(aged, postings("town", 3), *attestations), aged.lines[NEWEST]
    rejected(checker, cosigned(evidence, 3, 8), "O1", "snapshot 5 is not", key=key, owners=[OWNER.key])
    rejected(checker, cosigned(evidence, 3, 5), "S7", "for snapshot 8", key=key, witnesses=[OWNER.key])
    answer = checker.agreed(cosigned(evidence, 3, 5, 8), key=key, owners=[OWNER.key])["answer"]
    assert answer["cosignatures"] == [{"by": OWNER.name, "time": "1970-01-01T00:00:08.000Z"}]
    # Snapshot 5 erased nothing in snapshot 4, but rebuilt a segment of it. A page rests on no amendment.
    for question in (postings("town", 4), replace(HOME, url=BASE + "people")):
        lacking = cosigned(saved(aged, question, *attestations), 3, 4, 8)
        rejected(checker, lacking, "O1", "snapshot 5 is not", key=key, owners=[OWNER.key])
    untouched = cosigned(saved(aged, HOME, *attestations), 3)
    assert checker.agreed(untouched, key=key, owners=[OWNER.key])["answer"]
