"""What users stored with format version 2 opens, extends and verifies. Never regenerate these files."""

import shutil
from pathlib import Path

import pytest

from authcrawl.options.loading import load_options
from authcrawl.options.remembered import Remembered
from authcrawl_verifier import Verifier, check_evidence
from authcrawl_verifier.watch.progress import Progress
from tests.support.commands import run, serving
from tests.support.sites import Site

V2 = Path(__file__).parent.parent / "fixtures" / "v2"
KEY = V2 / "crawler" / "public.key"
WITNESSES = [V2 / "witness.key"]


def names(items):
    return [item.url.rpartition("/")[2] for item in items]


def spans(periods):
    return [(period.first.number, period.last.number) for period in periods]


@pytest.mark.parametrize(
    ("name", "read", "expected"),
    [
        (
            "search-compact",
            lambda answer: sorted(names(answer.results)),
            ["gauge", "minutes", "notes.txt", "report"],
        ),
        ("search-paper", lambda answer: sorted(names(answer.results)), ["minutes", "report"]),
        ("search-phrase", lambda answer: (answer.scheme, names(answer.results)), ("postings", ["report"])),
        ("search-top", lambda answer: (answer.order_proved, answer.count), (True, 2)),
        (
            "when",
            lambda answer: (names(answer.pages), spans(answer.pages[0].periods)),
            (["report"], [(1, 1)]),
        ),
        ("page-original", lambda answer: b"holds lead" in answer.original, True),
        (
            "page-screenshot",
            lambda answer: ("nineteen" in answer.text, bool(answer.screenshot)),
            (True, True),
        ),
        ("page-wall", lambda answer: (answer.status.outcome, b"maintenance" in answer.wall), ("stale", True)),
        ("history", lambda answer: spans(answer.periods), [(1, 1), (2, 2), (3, 3)]),
        ("diff", lambda answer: (names(answer.changes), names(answer.bytes_only)), (["report"], [""])),
        ("coverage", lambda answer: answer.snapshot.coverage.outcomes["stale"] > 3, True),
    ],
)
def test_evidence_verifies_with_its_witness_and_its_time_stamp(name, read, expected):
    trust = {"tsa_root": V2 / "stamp-root.pem", "witnesses": WITNESSES}
    answer = check_evidence(V2 / "evidence" / f"{name}.json", KEY, **trust)
    assert read(answer) == expected
    assert answer.snapshot.stamp


def test_the_report_verifies():
    assert names(check_evidence(V2 / "report.html", KEY).results) == ["report"]


def test_the_store_opens_extends_and_answers_for_old_and_new(tmp_path):
    crawler, state = (shutil.copytree(V2 / name, tmp_path / name) for name in ("crawler", "state"))
    assert load_options(crawler).witnesses
    # That witness is long gone, and its port may be someone else's.
    Remembered.load(crawler).forget("witnesses").save(crawler)
    (home,) = load_options(crawler).seeds
    for command in (("fsck",), ("remove", f"{home}notes.txt", "--accept-clock"), ("fsck",)):
        run("authcrawl", *command, "--dir", crawler, env={"PATH": ""})  # no browser, and no Tesseract
    with serving(crawler) as url, Verifier(url, KEY, state=state) as verifier:
        assert [verifier.search("reserv*", snapshot=number).count for number in (1, 2, 3, 4)] == [4, 4, 4, 3]
        assert names(verifier.search('"chlorine delivery"').results) == ["scan.png"]
        for number in (1, 2):
            assert b"Visit %d" % number in verifier.page(home, snapshot=number, original=True).original


def test_the_bundles_import_and_the_waiting_notice_is_sent(db, tmp_path):
    into = ("--dir", tmp_path, "--key", KEY, *(("--db", db) if db else ()))
    for bundle in ("first.bundle", "second.bundle"):
        run("authcrawl-server", "import", V2 / bundle, *into)
    # A watch is remembered under its policy's path, which differs from machine to machine.
    (remembered,) = shutil.copytree(V2 / "state", tmp_path / "state").glob("*/keys/*")
    for file in remembered.glob("watch-*"):
        file.rename(Progress(remembered, V2 / "policy.toml").path.with_suffix(file.suffix))
    with serving(tmp_path) as url, Site({"/hook": "taken"}) as webhook:
        trust = ("--key", KEY, "--witness", *WITNESSES, "--state", tmp_path / "state")
        watching = ("watch", url, V2 / "policy.toml", "--evidence", tmp_path / "breaches")
        run("authcrawl-verify", *watching, *trust, "--notify", f"{webhook.url}/hook", expect=4)
    assert len(webhook.requests) == 1
