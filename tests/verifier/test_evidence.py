"""Saved evidence verifies offline as the same answer, and as no other."""

import json
import random
from base64 import b64encode
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pytest

from authcrawl_protocol.log.notes import Signer
from authcrawl_verifier import Rejected, UsageError, Verifier, check_evidence
from authcrawl_verifier.core.questions import (
    CoverageQuestion,
    DiffQuestion,
    HistoryQuestion,
    PageQuestion,
    SearchQuestion,
    WhenQuestion,
)
from tests.support.altering import LESS, REJECTED, SAME, outcome_of
from tests.support.batching import one_item_a_request
from tests.support.cheats import ask
from tests.support.collection import BASE
from tests.support.proxy import on
from tests.support.sites import Reply

FIXTURES = Path(__file__).parent.parent / "fixtures/v1"
QUESTIONS = {
    "compact": SearchQuestion("red blue", "compact"),
    "paper": SearchQuestion("red blue", "paper", snapshot=2),
    "phrase": SearchQuestion('"red green" -revised', "compact", at="2999-01-01"),
    "absence": SearchQuestion("unheard", "compact"),
    "page": PageQuestion(BASE + "a", True),
    "history": HistoryQuestion(BASE + "d"),
    "diff": DiffQuestion(1, 2, True),
    "coverage": CoverageQuestion(),
}
each_question = pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)


@each_question
def test_evidence_gives_the_same_answer_but_never_as_the_latest(small_site, proxy, verifier, question):
    live = ask(verifier, question)
    evidence = live.evidence()
    proxy.requests.clear()
    assert check_evidence(evidence, small_site.key) == replace(live, latest=False)
    assert not proxy.requests


def test_evidence_of_one_page_of_results_holds_them_all(small_site, verifier):
    page = verifier.search("common", limit=5, snippets=True)
    assert len(check_evidence(page.evidence(), small_site.key).results) == page.count > 100


@each_question
def test_no_changed_byte_gives_another_answer(small_site, question):
    """Every byte of the question, and a seeded sample of the rest. benchmarks/tampering.py tries more."""
    evidence = ask(Verifier(small_site.url, small_site.key), question).evidence()
    honest = check_evidence(evidence, small_site.key)
    chance = random.Random(1)
    outcomes = Counter(
        outcome_of(evidence, honest, position, 1 << chance.randrange(7), key=small_site.key)
        for position in [*range(evidence.index(b'"replies"')), *chance.sample(range(len(evidence)), 150)]
    )
    assert outcomes.keys() <= {REJECTED, SAME, LESS}
    assert outcomes[REJECTED] > 200


def test_a_server_cannot_deny_the_evidence_of_an_answer_that_it_gave(small_site, proxy, verifier):
    answer = verifier.search("red")
    for refusal in (Reply(status=500), Reply(b"\xff")):
        proxy.cheat = lambda path, reply, refusal=refusal: refusal
        assert check_evidence(answer.evidence(), small_site.key).results == answer.results


def test_a_date_past_the_end_of_the_log_shown_is_not_passed_off_as_settled(small_site, verifier):
    def said(at):
        return " ".join(check_evidence(verifier.search("red", at=at).evidence(), small_site.key).warnings)

    assert "cut short" in said("2999-01-01")
    assert "cut short" not in said(verifier.snapshots()[0].sealed)


def test_padding_counts_as_proof_and_harms_nothing(proxy, verifier):
    honest = verifier.search("red").proof_bytes
    padded = '"x":["\\ud800",1e15],"url"'
    proxy.cheat = on(
        "/search", lambda reply: Reply(json.dumps(reply, separators=(",", ":")).replace('"url"', padded, 1))
    )
    assert verifier.search("red").proof_bytes == honest + len(padded) - len('"url"')


def relabelled(evidence, old, new):
    """The same replies, passed off as the answer to another question."""
    assert old.encode() in evidence
    return evidence.replace(old.encode(), new.encode())


def test_e2_evidence_for_another_question_is_rejected(small_site, verifier):
    absence = verifier.search("unheard").evidence()
    with pytest.raises(Rejected, match="does not hold the answer"):
        check_evidence(relabelled(absence, '"query": "unheard"', '"query": "red"'), small_site.key)
    with pytest.raises(Rejected, match="leaves out a part"):
        check_evidence(relabelled(absence, "unheard", "red"), small_site.key)
    with pytest.raises(Rejected, match="cannot be asked"):
        check_evidence(relabelled(absence, "unheard", "u*"), small_site.key)
    with pytest.raises(Rejected, match="no known form"):
        check_evidence(relabelled(absence, '"kind"', '"latest": true, "kind"'), small_site.key)


def test_e1_evidence_names_a_scheme_that_can_answer_its_question(small_site, verifier):
    evidence = verifier.search("red").evidence()
    with pytest.raises(Rejected, match="no known form"):
        check_evidence(relabelled(evidence, '"compact"', '"auto"'), small_site.key)
    with pytest.raises(Rejected, match="cannot prove which results are the best"):
        check_evidence(relabelled(evidence, '"kind"', '"top": 1, "kind"'), small_site.key)


def test_evidence_counts_only_under_the_auditors_own_key(verifier):
    answer = verifier.search("red")
    stranger = Signer(answer.key.partition("+")[0], bytes(32)).verifier_key.encode()
    with pytest.raises(Rejected, match="not signed by"):
        check_evidence(answer.evidence(), stranger)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b'{"verified": true}', "printed as JSON"),
        ('{"verified": true}'.encode("utf-16"), "printed as JSON"),
        (b"[1]", "JSON of another kind"),
        (b"\x89PNG", "a picture"),
        (b"%PDF-1.7\n\xff", "a PDF"),
        (b"", "an empty file"),
        (b"url,title\r\n", "a table"),
        (b"<!doctype html><title>authcrawl report</title>", "carries no evidence"),
        (FIXTURES / "first.bundle", "an update bundle"),
        (FIXTURES / "crawler/public.key", "a public key"),
        (FIXTURES / "crawler/secret.key", "a private key"),
        (FIXTURES / "crawler/public/checkpoint", "a signed checkpoint"),
        (b"\0\xff", "no kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_e1_another_kind_of_file_is_named(data, kind):
    with pytest.raises(UsageError, match=f"not authcrawl evidence, but .*{kind}") as raised:
        check_evidence(data, FIXTURES / "crawler/public.key")
    assert (raised.value.exit_code, isinstance(raised.value, Rejected)) == (2, True)


def test_e1_evidence_that_is_cut_short_is_rejected(small_site, verifier):
    with pytest.raises(Rejected, match="not JSON") as raised:
        check_evidence(verifier.search("red").evidence()[:-9], small_site.key)
    assert raised.value.exit_code == 1


def test_e4_a_report_is_checked_by_the_one_piece_of_evidence_that_it_carries(small_site, verifier):
    evidence = verifier.search("common").evidence(passages=True)
    link = b'<a id="evidence" href="data:application/json;base64,%b">' % b64encode(evidence)
    answer = check_evidence(b"<!doctype html>caf\xe9" + link, small_site.key)
    assert [bool(hit.snippet) for hit in answer.results] == [True] * 20 + [False] * 90
    assert answer.evidence() == evidence
    with pytest.raises(Rejected, match="more than one"):
        check_evidence(b"<!doctype html>" + link * 2, small_site.key)


@pytest.mark.parametrize(
    ("question", "version"),
    [
        (SearchQuestion("water", "auto"), 1),
        (SearchQuestion("water?", "compact"), 2),
        (SearchQuestion("water NEAR/3 safe", "compact"), 2),
        (SearchQuestion('"the water"', "auto"), 2),
        (SearchQuestion('"the water"', "auto", snapshot=2), 1),
        (SearchQuestion("water", "auto", 1), 2),
        (PageQuestion(BASE + "about", True, snapshot=3), 1),
        (PageQuestion(BASE + "about", True, snapshot=4), 2),
        (PageQuestion(BASE + "faq", False, wall=True, snapshot=4), 2),
        (PageQuestion(BASE + "rates?visit=1", False), 2),
        (PageQuestion(BASE + "rates?other=1", False), 1),
        (HistoryQuestion(BASE + "about"), 1),
        (HistoryQuestion(BASE + "about?visit=1"), 2),
        (DiffQuestion(3, 6, True), 1),
        (WhenQuestion("water", 1, 6), 2),
    ],
)
def test_evidence_has_the_lowest_version_that_can_hold_it(changing_site, question, version):
    live = ask(changing_site.verifier, question)
    assert json.loads(live.evidence())["authcrawl_evidence"] == version
    assert check_evidence(live.evidence(), changing_site.key) == replace(live, latest=False)


@pytest.mark.parametrize(
    "question",
    [
        SearchQuestion('"safe to drink"', "compact"),
        HistoryQuestion(BASE + "about"),
        DiffQuestion(3, 6, True),
        WhenQuestion("drink", 1, 6),
        CoverageQuestion(snapshot=4),
    ],
    ids=lambda question: type(question).__name__,
)
def test_e3_evidence_may_be_batched_in_any_way(changing_site, question):
    with one_item_a_request():
        singly = ask(changing_site.verifier, question).evidence()
    together = ask(changing_site.verifier, question).evidence()
    assert json.loads(singly)["replies"].keys() != json.loads(together)["replies"].keys()
    answer = check_evidence(together, changing_site.key)
    assert check_evidence(singly, changing_site.key) == answer
    assert check_evidence(singly, changing_site.key).warnings == answer.warnings
    with one_item_a_request():
        assert check_evidence(together, changing_site.key) == answer


@pytest.mark.parametrize("spoil", [list.reverse, lambda records: records.append(records[0])])
def test_e3_a_spoilt_list_is_rejected_in_any_batching(changing_site, spoil):
    document = json.loads(changing_site.verifier.diff(5, 6).evidence())
    path = next(path for path in document["replies"] if "/records?" in path)
    reply = json.loads(document["replies"][path])
    spoil(reply["records"])
    document["replies"][path] = json.dumps(reply)
    for batching in (nullcontext, one_item_a_request):
        with batching(), pytest.raises(Rejected):
            check_evidence(json.dumps(document).encode(), changing_site.key)


def test_e3_a_diffs_links_may_be_held_in_both_ways_at_once(changing_site):
    with one_item_a_request():
        whole = changing_site.verifier.diff(5, 6)
        document = json.loads(whole.evidence())
    path = next(path for path in document["replies"] if "/links?" in path)
    alone = path.replace("?elements=", "/")
    document["replies"] |= {path: None, alone: json.dumps(changing_site.proxy.honest(alone))}
    assert check_evidence(json.dumps(document).encode(), changing_site.key).changes == whole.changes


def test_e2_evidence_without_what_it_can_do_without_says_so(changing_site):
    document = json.loads(changing_site.verifier.diff(5, 6).evidence())
    for path in document["replies"]:
        if "/links" in path or "/captures" in path:
            document["replies"][path] = None
    said = " ".join(check_evidence(json.dumps(document).encode(), changing_site.key).warnings)
    assert "link targets of some pages changed" in said
    assert "captures were not provided" in said


@pytest.mark.parametrize("ask", [Verifier.page, Verifier.history])
def test_e2_evidence_that_does_not_strip_a_parameter_says_so(changing_site, ask):
    document = json.loads(ask(changing_site.verifier, BASE + "rates?visit=1").evidence())
    del document["question"]["strip"]
    answer = check_evidence(json.dumps(document).encode(), changing_site.key)
    assert any("looked up as it stands" in warning for warning in answer.warnings)


def test_e1_a_newer_format_is_refused_by_name(small_site, verifier):
    document = json.loads(verifier.search("red").evidence()) | {"authcrawl_evidence": 4}
    with pytest.raises(Rejected, match=r"format 4.*upgrade"):
        check_evidence(json.dumps(document).encode(), small_site.key)


def test_evidence_survives_being_saved_again_on_windows(small_site, verifier):
    evidence = verifier.search("red").evidence()
    for encoding in ("utf-8-sig", "utf-16"):
        assert (
            check_evidence(evidence.decode().replace("\n", "\r\n").encode(encoding), small_site.key).count
            == 3
        )
