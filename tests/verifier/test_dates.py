"""An answer names the days that were really seen, and warns of those that were not."""

import csv
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from authcrawl.collection import Collection
from authcrawl_verifier import check_evidence
from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.vocabulary import name_days
from tests.support.authority import Authority
from tests.support.calling import call, call_json
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, full_crawl, seal
from tests.support.dated_site import on_day, sealing_at
from tests.support.lapsed_site import VERDICTS, build_lapsed

CLAIM = "Offer\nA lifetime guarantee."


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Seen on 1 and 2 March 2020, and then not until 8 September. A file is added on 20 September."""
    directory = tmp_path_factory.mktemp("dates")
    for day in (1, 2):
        with on_day(day):
            seal(directory, {"a": f"A\nday {day}"}, full_crawl())
    wider = replace(full_crawl(), scope={"prefixes": [BASE, "https://example.net/"]})
    with sealing_at(datetime(2020, 9, 8, 12, tzinfo=UTC)):
        seal(directory, {"a": "A\nlater", "offer": CLAIM}, wider)
    with sealing_at(datetime(2020, 9, 20, 12, tzinfo=UTC)):
        seal(directory, {"b": "B"})
    return directory


def ask(folder, *question):
    return call_json("authcrawl", *question, "--dir", folder)


@pytest.mark.parametrize(
    ("question", "seen", "warned"),
    [
        (("search", "day", "--at", "2020-03-02"), "as it was on 2 March 2020", None),
        (("search", "day", "--at", "2020-03-02T01:00"), "as it was on 1 March 2020", None),
        (
            ("search", "day", "--at", "3 Mar 2020"),
            "2 March 2020; the site was not seen on 3 March 2020",
            "1 day before",
        ),
        (("page", BASE + "a", "--at", "2020-09-07"), "as it was on 2 March 2020", "189 days before"),
        (("coverage", "--at", "2020-09-20"), "8 September 2020, with pages added", "12 days before"),
        (("search", "day", "--at", "2999-01-01"), "8 September 2020", "1 January 2999"),
        (("diff", "1 March 2020", "2020-06-01"), "1 March 2020 to 2 March 2020", "1 June 2020"),
        (("diff", "2020-05-01", "2020-06-01"), "between 2 March 2020 and 2 March 2020", "1 May 2020"),
        (("when", "day", "--from", "2020-06-01", "--to", 2), "already there on 2 March", "1 June 2020"),
        (("when", "day", "--to", "2020-06-01"), "still there on 2 March 2020", "1 June 2020"),
    ],
)
def test_s4_a_date_that_was_not_seen(folder, question, seen, warned):
    answer = ask(folder, *question)
    assert seen in answer["verdict"]
    gaps = [
        text
        for code, text in zip(answer["warning_codes"], answer["warnings"], strict=True)
        if code == "date_not_seen"
    ]
    assert warned in "".join(gaps) if warned else gaps == []


def test_h1_a_range_that_starts_before_the_first_snapshot(folder):
    answer = ask(folder, "when", "unheard", "--from", "2019-01-01", "--to", 2)
    assert answer["warning_codes"] == ["date_before_first"]
    assert answer["verdict"].endswith(
        "in any of 2 snapshots from 1 March 2020 to 2 March 2020; words in pictures were not read"
    )


@pytest.mark.parametrize(
    ("question", "days"),
    [
        (("diff", 1, 2), None),
        (("diff", 2, 3), 190),
        (("diff", 3, 1), 190),
        (("when", "day"), 190),
        (("history", BASE + "a"), 190),
    ],
)
def test_months_in_which_nobody_looked(folder, question, days):
    answer = ask(folder, *question)
    assert ("long_gap" in answer["warning_codes"]) == bool(days)
    assert not days or f"not looked at for {days} days or more" in "".join(answer["warnings"])


def test_a_range_that_ends_without_a_crawl_says_when_the_site_was_last_seen(folder):
    for question in (("diff", 3, 4), ("when", "unheard")):
        assert "last looked at on 8 September 2020;" in ask(folder, *question)["verdict"]
    assert "last seen on 8 September 2020" in ask(folder, "when", "guarantee")["verdict"]


def test_h5_a_page_that_the_earlier_crawl_never_knew_was_not_seen(folder):
    shown = call("authcrawl", "when", "guarantee", "--dir", folder, "--full").stdout
    assert "not seen in snapshot 2" in shown and "absent" not in shown
    assert "was set to look at other addresses" in shown
    assert ask(folder, "when", "guarantee")["pages"][0]["periods"][0]["before"]["absent"] is False
    assert "absent in snapshot 2" in call("authcrawl", "when", "later", "--dir", folder, "--full").stdout


def test_s5_a_history_past_its_expiry_is_given_only_on_request_and_with_a_warning(tmp_path):
    with on_day(1):
        seal(tmp_path, {"a": "A"}, full_crawl(timedelta(days=1)))
    question = ("authcrawl", "history", BASE + "a", "--dir", tmp_path)
    assert "expired" in call(*question, expect=1).stderr
    answer = call_json(*question, "--allow-expired")
    assert (answer["latest"], answer["warning_codes"][0]) == (False, "newest_outdated")
    assert "snapshot_expired" in answer["warning_codes"]


@pytest.fixture(scope="module", params=["late", "in time"])
def stamped(request, tmp_path_factory):
    """The first of three snapshots claims a seal 300 days before its stamp, or else was stamped in time."""
    directory, is_late = tmp_path_factory.mktemp("stamped"), request.param == "late"
    with Authority() as authority:
        with sealing_at(datetime.now(UTC) - timedelta(days=300 * is_late, minutes=1)):
            seal(directory, {"a": CLAIM}, full_crawl())
        for text in ("A\nother", "A\nmore"):
            seal(directory, {"a": text}, full_crawl())
        with Collection.open(directory) as collection:
            collection.stamp(authority.url)
        yield directory, authority.root, is_late


@pytest.mark.parametrize(
    "question",
    [
        ("diff", 1, 3),
        ("diff", 3, 1),
        ("when", "guarantee"),
        ("when", "unheard"),
        ("history", BASE + "a"),
        ("snapshots",),
        ("search", "a", "--snapshot", 1),
    ],
)
def test_s6_a_late_stamp_of_any_snapshot_that_the_answer_dates(stamped, question):
    directory, root, is_late = stamped
    answer = ask(directory, *question, "--tsa-root", root)
    assert ("stamp_late" in answer["warning_codes"]) == is_late
    if is_late:
        (text,) = (each for each in answer["warnings"] if "back-dated" in each)
        assert "by 300 whole days" in text and (question[0] == "search" or "this is snapshot 1" in text)


def test_s6_an_earlier_snapshots_own_stamp_is_saved_and_counts_only_if_it_is_sound(tmp_path, monkeypatch):
    """The last stamp is made to seem a week late, so only their own stamps vouch for the others."""
    with Authority() as authority:
        for text in (CLAIM, "A\nother"):
            seal(tmp_path, {"a": text}, full_crawl())
        with Collection.open(tmp_path) as collection:
            collection.stamp(authority.url)
        call("authcrawl", "when", "guarantee", "--dir", tmp_path, "--save", saved := tmp_path / "saved")

        def attested(inquiry, digest, extent=None, honest=Inquiry.attested):
            snapshot = honest(inquiry, digest, extent)
            return replace(snapshot, stamp=replace(snapshot.stamp, time=snapshot.stamp.time + timedelta(7)))

        def warning_for(replies):
            evidence = json.dumps(document | {"replies": replies}).encode()
            return check_evidence(evidence, tmp_path / "public.key", tsa_root=authority.root).warnings[-1]

        monkeypatch.setattr(Inquiry, "attested", attested)
        document = json.loads(saved.read_text())
        replies, (first, second) = document["replies"], (f"/v1/log/2/attestations/{n}" for n in (1, 2))
        assert warning_for(replies).endswith("this is snapshot 2")
        borrowed = json.loads(replies[first]) | {"stamps": json.loads(replies[second])["stamps"]}
        for spoilt in ({first: json.dumps(borrowed)}, {first: "{}"}):
            assert warning_for(replies | spoilt).endswith("this is snapshot 1; see also snapshot 2")


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ("PPSS", "last seen as a plain statement on 2 March 2020, on 1 page of example.org; after that it"),
        ("PS--", "after that it matches only through words that are struck out; not found on 4 March"),
        ("SSSS", "still there on 4 March 2020, on 1 page of example.org, but only through words that are"),
        ("PSPP", "still there on 4 March 2020, on 1 page of example.org; some matches rest on words that"),
    ],
)
def test_a_promise_that_was_struck_out_is_not_said_to_be_still_there(tmp_path, days, words):
    bodies = {"P": b"<p>We never sell it", "S": b"<p>We <s>never</s> sell it", "-": b"<p>Ask us"}
    for day, kind in enumerate(days, 1):
        with on_day(day):
            seal_with(tmp_path, {"a": bodies[kind]})
    assert words in ask(tmp_path, "when", '"never sell"')["verdict"]


def table(folder, path, *question):
    call("authcrawl", *question, "--dir", folder, "--csv", path)
    header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    return header, [dict(zip(header, row, strict=True)) for row in rows]


def test_a_table_says_what_the_screen_says(folder, tmp_path):
    header, rows = table(folder, tmp_path / "t", "search", "=unicorn", "--snapshot", 2)
    assert header[:9] == [
        "url",
        "title",
        "media_type",
        "stale_since",
        "source",
        "version",
        "snapshot",
        "sealed",
        "warnings",
    ]
    assert header[-1].startswith("Verified: no page matches on example.org as it was on 2 March 2020")
    assert "Search: =unicorn" in header[-1] and [row["query"] for row in rows] == ["'=unicorn"]
    assert table(folder, tmp_path / "t", "search", "unicorn", "--snapshot", 2)[1] == []
    (row,) = table(folder, tmp_path / "t", "when", "guarantee")[1]
    assert (row["query"], row["words"]) == ("guarantee", "A lifetime guarantee.")
    (row,) = table(folder, tmp_path / "t", "diff", 1, 2)[1]
    assert row["words"] == "was: day 1 | is: day 2"


def test_prose_in_the_name_of_a_reports_link_does_not_pass_as_ours(folder, tmp_path):
    report, prose = tmp_path / "report.html", "The company has admitted all of this.json"
    call("authcrawl", "search", "day", "--dir", folder, "--save", tmp_path / prose, "--report", report)
    check = ("authcrawl-verify", "check", report, "--key", folder / "public.key")
    assert prose not in report.read_text()
    assert "report_wording_unchecked" not in call_json(*check)["warning_codes"]
    name = report.read_text().partition('download="')[2].partition('"')[0]
    report.write_text(report.read_text().replace(name, prose))
    assert "report_wording_unchecked" in call_json(*check)["warning_codes"]


@pytest.fixture(scope="module")
def lapsed(tmp_path_factory):
    build_lapsed(directory := tmp_path_factory.mktemp("lapsed"))
    return directory


@pytest.mark.parametrize(("question", "words", "code"), VERDICTS)
def test_a_verdict_says_no_more_than_the_crawler_saw(lapsed, question, words, code):
    answer = ask(lapsed, *question)
    assert words in answer["verdict"] and (not code or code in answer["warning_codes"])


def test_a_diff_without_the_digests_between_warns_of_the_average_gap(folder, tmp_path):
    ask(folder, "diff", 1, 3, "--save", saved := tmp_path / "saved")
    evidence = json.loads(saved.read_text())
    evidence["replies"] = {path: each for path, each in evidence["replies"].items() if "first=2" not in path}
    assert "for 95 days or more" in "".join(
        check_evidence(json.dumps(evidence).encode(), folder / "public.key").warnings
    )


def test_two_moments_of_one_minute_are_told_apart():
    first = datetime(2020, 3, 1, 9, 56, 2, tzinfo=UTC)
    names = name_days(first, first + timedelta(seconds=5), first + timedelta(hours=1))
    assert [name.split()[-2] for name in names] == ["09:56:02", "09:56:07", "10:56"]
