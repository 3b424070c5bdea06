"""Saved evidence verifies offline as the same answer, and as no other."""

import json
import random
from dataclasses import replace

import pytest

from authcrawl_verifier import Rejected, Verifier, check_evidence
from authcrawl_verifier._client.questions import Coverage, Diff, History, Page, Search
from authcrawl_verifier._present.wording import facts
from authcrawl_verifier._protocol.notes import Signer
from tests.support.cheats import ask
from tests.support.collection import BASE
from tests.support.proxy import on
from tests.support.sites import Reply

QUESTIONS = {
    "compact": Search("red blue", "compact"),
    "paper": Search("red blue", "paper", snapshot=2),
    "phrase": Search('"red green" -revised', "compact", at="2999-01-01"),
    "absence": Search("unheard", "compact"),
    "page": Page(BASE + "a", True),
    "history": History(BASE + "d"),
    "diff": Diff(1, 2, True),
    "coverage": Coverage(),
}
each_question = pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)


@each_question
def test_evidence_gives_the_same_answer_but_never_as_the_latest(world, proxy, verifier, question):
    live = ask(verifier, question)
    evidence = live.evidence()
    proxy.requests.clear()
    assert check_evidence(evidence, world.key) == replace(live, latest=False)
    assert not proxy.requests


def test_evidence_of_one_page_of_results_holds_them_all(world, verifier):
    page = verifier.search("common", limit=5, snippets=True)
    assert len(check_evidence(page.evidence(), world.key).results) == page.count > 100


@each_question
def test_no_changed_byte_gives_another_answer(world, question):
    """Every byte of the question, and a seeded sample of the rest. benchmarks/tampering.py tries all."""
    evidence = ask(Verifier(world.url, world.key), question).evidence()
    honest = check_evidence(evidence, world.key)
    chance = random.Random(1)
    rejected = 0
    for position in [*range(evidence.index(b'"replies"')), *chance.sample(range(len(evidence)), 150)]:
        changed = bytearray(evidence)
        changed[position] ^= 1 << chance.randrange(7)
        try:
            assert check_evidence(bytes(changed), world.key) == honest, position
        except Rejected:
            rejected += 1
    assert rejected > 200


def test_a_server_cannot_deny_the_evidence_of_an_answer_that_it_gave(world, proxy, verifier):
    answer = verifier.search("red")
    for refusal in (Reply(status=500), Reply(b"\xff")):
        proxy.cheat = lambda path, reply, refusal=refusal: refusal
        assert check_evidence(answer.evidence(), world.key).results == answer.results


def test_a_date_past_the_end_of_the_log_shown_is_not_passed_off_as_settled(world, verifier):
    def said(at):
        return dict(facts(check_evidence(verifier.search("red", at=at).evidence(), world.key)))["Snapshot"]

    assert "no proof that none followed, and a newer one was due" in said("2999-01-01")
    assert "the last sealed by" in said(verifier.snapshots()[0].sealed)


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


def test_evidence_for_another_question_is_rejected(world, verifier):
    absence = verifier.search("unheard").evidence()
    with pytest.raises(Rejected, match="does not hold the answer"):
        check_evidence(relabelled(absence, '"query": "unheard"', '"query": "red"'), world.key)
    with pytest.raises(Rejected, match="leaves out a part"):
        check_evidence(relabelled(absence, "unheard", "red"), world.key)
    with pytest.raises(Rejected, match="cannot be asked"):
        check_evidence(relabelled(absence, "unheard", "un*"), world.key)
    with pytest.raises(Rejected, match="no known form"):
        check_evidence(relabelled(absence, '"kind"', '"latest": true, "kind"'), world.key)


def test_evidence_counts_only_under_the_auditors_own_key(verifier):
    answer = verifier.search("red")
    stranger = Signer(answer.key.partition("+")[0], bytes(32)).verifier_key.encode()
    with pytest.raises(Rejected, match="not signed by"):
        check_evidence(answer.evidence(), stranger)


@pytest.mark.parametrize(
    ("data", "message"), [(b'{"verified": true}', "not authcrawl evidence"), (b"\x89PNG", "not UTF-8")]
)
def test_another_kind_of_file_is_named(world, data, message):
    with pytest.raises(Rejected, match=message):
        check_evidence(data, world.key)


def test_a_newer_format_is_refused_by_name(world, verifier):
    document = json.loads(verifier.search("red").evidence()) | {"authcrawl_evidence": 2}
    with pytest.raises(Rejected, match=r"format 2.*upgrade"):
        check_evidence(json.dumps(document).encode(), world.key)


def test_evidence_survives_being_saved_again_on_windows(world, verifier):
    evidence = verifier.search("red").evidence()
    for encoding in ("utf-8-sig", "utf-16"):
        assert check_evidence(evidence.decode().replace("\n", "\r\n").encode(encoding), world.key).count == 3
