"""Erasures, hand-overs and archives' dates, as a verifier meets them. `aged_site` lists the snapshots."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import pytest

from authcrawl.collection import Collection
from authcrawl_protocol.log.cosignatures import Cosigner, cosign
from authcrawl_protocol.query import parse_query
from authcrawl_server.jobs import SearchJob
from authcrawl_verifier import NoAnswer, Rejected, UsageError, Verifier, check_evidence
from authcrawl_verifier.core import attestations
from authcrawl_verifier.core.stamps import Attestation
from authcrawl_verifier.presentation.as_json import answer_json
from authcrawl_verifier.presentation.statement import statement_of
from tests.support.aged_site import served_aged_site, year
from tests.support.authority import Authority
from tests.support.calling import call, call_json
from tests.support.cheats import ask
from tests.support.cheats.years import CHEATS_ON_YEARS, FIRST, NEWEST, SECOND, Forger
from tests.support.collection import BASE, erase, rotate, seal
from tests.support.commands import serving
from tests.support.dated_site import sealing_at
from tests.support.proxy import on
from tests.support.sites import Reply, Site
from tests.support.witness import Witness
from tools.make_vectors import without


@pytest.fixture(scope="module")
def aged(tmp_path_factory):
    with served_aged_site(tmp_path_factory.mktemp("aged")) as site:
        yield site


@pytest.fixture
def forger(aged):
    """Honest until it is told otherwise."""
    return Forger(aged)


@pytest.fixture
def asking(aged, forger):
    """Gives a verifier with one of the keys. Those of one test share their state."""
    return lambda key=NEWEST, **options: Verifier(aged.proxy.url, aged.lines[key], **options)


def names(pages):
    return sorted(each.url.removeprefix(BASE) for each in pages)


def withheld(route):
    return on(route, lambda _: Reply('{"error": "Not Found"}', 404))


@pytest.mark.parametrize("cheat", CHEATS_ON_YEARS, ids=lambda cheat: f"{cheat.rule} {cheat.name}")
def test_a_server_is_rejected_that(cheat, forger, asking, tmp_path):
    assert ask(asking(cheat.key), cheat.question).log_size == 10
    cheat.prepare(forger)
    with pytest.raises(Rejected, match=cheat.rejection):
        ask(asking(cheat.key, state=tmp_path), cheat.question)


@pytest.mark.parametrize("route", ["/digests?first=10&", "/snapshots/5/bodies/", "/texts?", "/amended/"])
def test_s8_x1_x4_a_server_that_withholds_a_part_gives_no_answer(aged, asking, route):
    aged.proxy.cheat = withheld(route)
    with pytest.raises(NoAnswer):
        asking().search("dogs", snapshot=3, scheme="postings")


def test_x2_a_diff_and_a_history_show_the_erasure_in_the_versions_place(asking):
    (change,) = asking().diff(3, 4).changes
    assert (change.kind, change.before.outcome, change.before.reason) == (
        "changed",
        "erased",
        "court order 12/34",
    )
    assert (change.before.title, change.after.title, change.new_text) == (None, "People", None)
    assert asking().diff(3, 4).pictures == ()
    history = asking().history(BASE + "people")
    assert [each.status.outcome for each in history.periods] == ["erased", "erased", "erased", "indexed"]
    assert "erased on " in statement_of(history).items[0].lines[1].text
    page = asking().page(BASE + "people", snapshot=3, original=True, look=True)
    assert (page.text, page.original, page.look, page.assets, page.served) == (None,) * 5
    assert page.warning_codes == ("pages_erased",)
    assert [each.changes.changed for each in asking().snapshots(counts=True)][:4] == [0, 1, 3, 1]


def test_x3_scores_are_those_from_before_the_erasure(aged, asking):
    with serving(aged.before[5]) as url:
        before = Verifier(url, aged.lines[FIRST]).search("town OR dogs", snapshot=3, scheme="postings")
    kept = tuple(hit for hit in before.results if hit.url not in (BASE + "people", BASE + "story"))
    assert asking().search("town OR dogs", snapshot=3).results == kept


def test_x3_no_erased_word_is_suggested(asking):
    answer = asking().search("asthmb", snapshot=3)
    assert (answer.suggestions, answer.neighbours) == ((), {})
    assert asking().search("dogz", snapshot=10).suggestions


def test_x5_auto_takes_the_postings_and_a_kept_proof_shows_no_erased_page(aged, forger, asking):
    with Verifier(aged.false_url, aged.lines[FIRST], state=aged.directory / "state") as unrotated:
        assert [unrotated.search("hall", snapshot=n).scheme for n in (3, 5)] == ["postings", "compact"]
    with pytest.raises(NoAnswer, match="a page that was erased"):
        asking().search("clerk", snapshot=3, scheme="compact")
    forger.replies["/search?"] = forger.proved_before(5, SearchJob(3, parse_query("town hall"), "compact"))
    assert names(asking().search('"town hall"', snapshot=3, scheme="compact").results) == ["home"]


def test_x5_one_search_serves_no_two_snapshots_with_other_erased_versions(aged, forger, asking):
    page = forger.page("rules", 3)
    forger.sign_list(5, pages=(page,), amendments=())
    forger.sign_list(8, pages=(), amendments=())
    (found,) = asking().when("dogs", first=3, last=4).pages
    assert [(each.first.number, each.last.number) for each in found.periods] == [(4, 4)]


def test_x6_an_answer_names_what_was_erased_in_its_snapshots(asking):
    verifier = asking()
    shown = answer_json(verifier.search("asthma", snapshot=3))
    assert [(each["url"], each["reason"], each["snapshot"]) for each in shown["erased"]] == [
        (BASE + "people", "court order 12/34", 5),
        (BASE + "story", "a <b>retracted</b> story", 8),
    ]
    assert "among the 10 that could be searched; erased versions of 2 pages were not" in shown["verdict"]
    assert shown["warning_codes"][:3] == ["pages_erased", "pages_erased", "index_amended"]
    for untouched in (verifier.search("town", snapshot=8), verifier.history(BASE + "home")):
        assert untouched.erased == () and not {"pages_erased", "index_amended"} & set(untouched.warning_codes)
    assert names(verifier.coverage(snapshot=4).erased) == ["story"]

    (page,) = verifier.when("clerk").pages
    assert [(each.kind, each.first.number, each.last.number) for each in page.stretches][-2:] == [
        ("erased", 1, 3),
        ("stale", 2, 2),
    ]
    assert (page.periods[0].before.status.outcome, page.periods[0].before.proves_absence) == ("erased", False)


def test_x6_n3_a_watch_doubts_an_erasure_and_keeps_its_place_under_a_new_key(aged, forger, tmp_path):
    policy = tmp_path / "policy.toml"
    policy.write_text('[[rule]]\nname = "no scandal"\nquery = "bribery"\nmust = "be empty"\n')
    with serving(aged.before[5]) as url:
        call("authcrawl-verify", "watch", url, policy, "--key", aged.lines[FIRST])
    seen = call_json("authcrawl-verify", "watch", aged.url, policy, "--key", aged.lines[NEWEST])
    assert {"pages_erased", "index_amended"} <= set(seen["warning_codes"])


def test_x8_n4_a_watch_sends_word_of_an_erasure_and_of_a_new_key_once(tmp_path):
    folder, policy = tmp_path / "crawler", tmp_path / "policy.toml"
    policy.write_text('[[rule]]\nname = "no illness"\nquery = "asthma"\nmust = "be empty"\n')
    seal(folder, {"a": "the board met", "b": "the clerk has asthma"})
    key = (folder / "public.key").read_text().strip()
    erase(folder, matching="asthma")
    rotate(folder)
    with serving(folder) as url, Site({"/hook": "thanks"}) as hook:
        for _ in range(2):
            flags = ("--key", key, "--quiet", "--notify", f"{hook.url}/hook")
            told = call("authcrawl-verify", "watch", url, policy, *flags).stderr
            assert "may still show that version" in told and "key was replaced" in told
    assert len(hook.requests) == 2


@pytest.fixture(scope="module")
def vouched(tmp_path_factory):
    """Snapshot 1 is stamped, cosigned and witnessed. So is the next erasure, and not that of a fork."""
    folder, owner = tmp_path_factory.mktemp("vouched") / "true", Cosigner("example.org/owner", bytes(32))
    seal(folder, {"a": "the board met", "b": "the clerk has asthma"})
    with Witness("example.net/witness", (folder / "public.key").read_text()) as witness, Authority() as tsa:

        def vouch():
            with Collection.open(folder) as collection:
                collection.endorse(tsa.url, [witness.flag])
                collection.attach(
                    cosign((folder / "public/checkpoint").read_bytes(), owner, next(times)), owner.key
                )

        times = iter((1000, 2000))
        vouch()
        erase(fork := shutil.copytree(folder, folder.with_name("fork")), ["a"])
        erase(folder, ["b"])
        vouch()
        trust = {"witnesses": [witness.key.encode()], "cosigners": [owner.key.encode()], "tsa_root": tsa.root}
        with serving(folder) as url, serving(fork) as fork_url:
            yield folder / "public.key", url, fork_url, trust


@pytest.mark.parametrize("required", ["witnesses", "cosigners", "tsa_root"])
def test_x7_an_erasure_that_is_only_in_a_fork_is_rejected(vouched, required):
    key, _, url, trust = vouched
    strict = {required: trust[required]}
    with Verifier(url, key, **strict) as verifier:
        assert verifier.page(BASE + "b", snapshot=1).text
        for question in (verifier.search, lambda *_, **at: verifier.page(BASE + "a", **at)):
            with pytest.raises(Rejected, match=r"snapshot 2 is witnessed by 0|not cosigned|no time stamp"):
                question("board", snapshot=1)
    with pytest.raises(Rejected):
        check_evidence(Verifier(url, key).search("board", snapshot=1).evidence(), key, **strict)


def test_x7_the_attested_time_is_that_of_the_erasure(vouched):
    key, url, _, trust = vouched
    evidence = Verifier(url, key).search("board", snapshot=1).evidence()
    amended, untouched = (
        check_evidence(evidence, key, **trust),
        Verifier(url, key, **trust).page(BASE + "a", snapshot=1),
    )
    assert [each.snapshot.cosignatures[0].time.timestamp() for each in (untouched, amended)] == [1000, 2000]
    assert (amended.snapshot.number, json.loads(evidence)["authcrawl_evidence"]) == (1, 3)


def test_x7_a_stamp_from_before_the_erasure_does_not_vouch_for_a_range(tmp_path, monkeypatch):
    start = datetime.now(UTC) - timedelta(days=10)
    with sealing_at(start):
        seal(tmp_path, {"a": "the board met", "b": "the clerk has asthma"})
    erase(tmp_path, ["b"])
    # An authority cannot be made to stamp in the past, so each stamp stands for its snapshot's own seal.
    times = {b"\n1\n": start, b"\n2\n": datetime.now(UTC)}
    monkeypatch.setattr(
        attestations,
        "check_stamp",
        lambda _, body, __: Attestation("", next(times[n] for n in times if n in body)),
    )
    with Authority() as tsa, serving(tmp_path) as url:
        call("authcrawl", "stamp", "--dir", tmp_path, "--tsa", tsa.url)
        verifier = Verifier(url, tmp_path / "public.key", tsa_root=tsa.root)
        assert "stamp_late" in verifier.when("board").warning_codes
        assert "stamp_late" not in verifier.history(BASE + "a").warning_codes


def test_n1_a_chain_has_a_limit(asking, monkeypatch):
    monkeypatch.setattr("authcrawl_protocol.log.handovers.MAX_HANDOVERS", 1)
    with pytest.raises(Rejected, match="not one chain"):
        asking().coverage()


@pytest.mark.parametrize("key", [FIRST, SECOND, NEWEST])
def test_n2_n4_every_key_verifies_every_snapshot_live_and_as_evidence(aged, asking, key):
    verifier = asking(key)
    for number in range(1, 11):
        answer = verifier.search("park", snapshot=number)
        assert (names(answer.results), "key_replaced" in answer.warning_codes) == (["rules"], key != NEWEST)
        evidence = answer.evidence()
        for other in (FIRST, NEWEST):
            saved = check_evidence(evidence, aged.lines[other])
            assert (saved.results, "key_replaced" in saved.warning_codes) == (answer.results, other == FIRST)
    listed = call_json("authcrawl-verify", "snapshots", aged.url, "--key", aged.lines[key])
    assert listed["warning_codes"] == ["key_replaced"] * (key != NEWEST) + ["dates_from_archive"]


def test_n2_the_crawlers_own_checkpoint_counts_under_any_of_its_keys(aged, forger, asking):
    for key, name in ((FIRST, "checkpoint"), (NEWEST, "checkpoints/2")):
        assert asking(key, checkpoint=aged.directory / "public" / name).coverage().log_size == 10
    forger.end_at(4)
    with pytest.raises(Rejected, match="crawler's own channel"):
        asking(
            FIRST, checkpoint=aged.directory / "public/checkpoint", state=aged.directory / "other"
        ).coverage()


def go_on_under_the_first_key(forger):
    forger.end_at(6)
    forger.go_on(forger.keys[FIRST], handovers=None)


def go_on_under_the_second_key(forger):
    forger.go_on(forger.keys[SECOND], handovers=forger.digests[6]["handovers"])


def extend_the_newest_checkpoint_under_the_first_key(forger):
    forger.go_on(forger.keys[FIRST], handovers=None)


def hand_over_a_second_time(forger):
    forger.end_at(5)
    first = forger.keys[FIRST]
    forger.go_on(first, forger.stranger, handovers=[forger.handover(6, first, forger.stranger)])
    for _ in range(5):
        forger.go_on(forger.stranger)


def hide_the_handover(forger):
    forger.end_at(5)


@pytest.mark.parametrize(
    ("cheat", "rejection"),
    [
        (go_on_under_the_first_key, "rollback"),
        (extend_the_newest_checkpoint_under_the_first_key, "may still be signing with the old one"),
        (go_on_under_the_second_key, "may still be signing with the old one"),
        (hand_over_a_second_time, "fork"),
        (hide_the_handover, "rollback"),
    ],
)
def test_n3_whoever_has_seen_the_handovers_rejects_a_former_holder(
    forger, asking, tmp_path, cheat, rejection
):
    asking(FIRST).coverage()
    cheat(forger)
    assert asking(FIRST, state=tmp_path / "none").snapshots(first=len(forger.digests))
    with pytest.raises(Rejected, match=rejection):
        asking(FIRST).snapshots(first=len(forger.digests))


def test_n3_a_continuation_right_after_the_handover_is_a_fork(forger, asking, tmp_path):
    forger.end_at(6)
    asking(FIRST).snapshots()
    go_on_under_the_first_key(forger)
    with pytest.raises(Rejected, match="may still be signing"):
        asking(FIRST).snapshots(first=7)
    assert len(list(tmp_path.rglob("forks/*/*.checkpoint"))) == 2


def test_n3_what_was_seen_under_the_old_key_binds_the_new_one(aged, asking):
    Verifier(aged.false_url, aged.lines[FIRST]).coverage()
    with pytest.raises(Rejected, match="fork"):
        asking(NEWEST).coverage()


def test_n3_a_damaged_note_of_the_successor_is_named(asking, tmp_path):
    asking(FIRST).coverage()
    for path in tmp_path.rglob("successor.key"):
        path.write_text("damaged")
    with pytest.raises(UsageError, match=r"successor\.key is damaged"):
        asking(FIRST).coverage()


def test_n5_a_proof_that_is_forged_with_the_old_secret_always_has_a_warning(aged, forger, asking):
    forger.hide_with_old_secret()
    verifier, key = asking(), aged.lines[NEWEST]
    assert names(verifier.search("dogs town", snapshot=2).results) == ["rules"]
    assert [verifier.search("dogs", snapshot=number).scheme for number in (8, 9)] == ["postings", "compact"]
    aged.proxy.cheat = withheld("/postings")
    answers = [verifier.search("dogs town", snapshot=2, scheme=scheme) for scheme in ("compact", "auto")]
    for answer in (*answers, verifier.when("dogs town", first=2, last=2)):
        assert answer._is_absence and "secret_retired" in answer.warning_codes
        assert "secret_retired" in check_evidence(answer.evidence(), key).warning_codes
    stripped = check_evidence(without(answers[0].evidence(), "/digests?first=10&"), key)
    assert "secret_unchecked" in stripped.warning_codes


def test_y3_dates_go_by_the_captures_and_a_saved_question_keeps_its_meaning(aged, asking):
    verifier = asking()
    answer = verifier.search("dogs", at="2017-01-01")
    assert (answer.snapshot.observed, verifier.coverage(at="2017-11-30").snapshot.number) == (year(2016), 2)
    assert check_evidence(answer.evidence(), answer.key).snapshot.number == 1
    assert [
        each.number for each in verifier.when("dogs", first="2017-11-30", last="2020-01-01").snapshots
    ] == [2]
    with pytest.raises(UsageError, match="the first is of 2016-11-30"):
        verifier.coverage(at="2016-06-01")

    # As release 2 would save it, for the moment of the import.
    sealed = verifier.snapshots()[0].sealed
    document = json.loads(verifier.coverage(at=sealed).evidence())
    del document["question"]["observed"]
    route = next(path for path in document["replies"] if "/observed?" in path).replace("observed", "at")
    for path in (route, "/v1/log/10/digests?first=1&count=2", "/v1/snapshots/1/coverage?prefix="):
        document["replies"][path] = json.dumps(aged.proxy.honest(path))
    assert verifier.coverage(at=sealed).snapshot.number == 2
    assert check_evidence(json.dumps(document).encode(), answer.key).snapshot.number == 1


def test_y3_an_imported_date_does_not_make_an_old_head_fresh(forger, asking):
    forger.end_at(2)
    with pytest.raises(Rejected, match="too long ago"):
        asking(FIRST, max_age=timedelta(milliseconds=1)).coverage(at="2018-01-01")


def test_y4_imported_years_and_crawls_are_one_timeline(asking):
    answer = asking().when('"no dogs" OR "new town"')
    rules, home = (page.periods[0] for page in answer.pages)
    assert (rules.first.number, rules.last_seen.number, rules.last.number, rules.seen_in_first) == (
        1,
        1,
        2,
        True,
    )
    assert (home.first.number, home.before.proves_absence, home.last_seen.number) == (2, False, 10)
    shown = answer_json(answer)
    assert shown["pages"][0]["periods"][0]["first_observed"]["to"] == "2016-11-30T17:00:00.000Z"
    assert "a day in 2016" in shown["verdict"] and "archive's own claim" in shown["verdict"]
    assert [(each.kind, each.first.number) for each in answer.stretches] == [
        ("remove", 5),
        ("new_key", 6),
        ("remove", 8),
        ("new_key", 9),
    ]
    assert "dates_from_archive" not in asking().search("dogs", snapshot=3).warning_codes
