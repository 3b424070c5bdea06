"""`authcrawl-verify` as people and scripts see it."""

import csv
import io

import pytest

from authcrawl.filters.content import Content
from authcrawl.filters.reader import build_page
from authcrawl_protocol.log.notes import Signer
from tests.support.calling import call, call_json
from tests.support.collection import BASE, TextReader, as_html, seal
from tests.support.commands import verify
from tests.support.proxy import omit_first_result, on
from tests.support.services import free_port
from tests.support.small_site import FILLERS


def test_json_has_the_promised_keys_and_every_result(small_site):
    answer = verify("search", small_site.url, "common", "--key", small_site.key)
    assert (answer["verified"], answer["snapshot"], answer["count"]) == (True, 3, FILLERS)
    assert {(hit["url"], hit["title"]) for hit in answer["results"]} == {
        (f"{BASE}filler/{n}", f"Filler {n}") for n in range(FILLERS)
    }
    assert 0 < answer["proof_bytes"] < 3000
    assert answer["coverage"]["outcomes"] == {"indexed": FILLERS + 5, "gone": 2, "robots": 1, "stale": 1}


def test_people_see_verdict_time_a_page_of_results_and_coverage(small_site, tmp_path):
    key_line = small_site.key.read_text().strip()
    saved, table = tmp_path / "evidence.json", tmp_path / "results.csv"
    shown = call(
        "authcrawl-verify",
        "search",
        small_site.url,
        "-red",
        "--key",
        key_line,
        "--page",
        2,
        "--save",
        saved,
        "--csv",
        table,
    ).stdout
    for words in (
        "VERIFIED: 113 pages",
        "NOT red",
        "the latest",
        "UTC",
        "Results 11 to 20",
        "not proved",
        "1 stale",
        "--snapshot 3 --page 3",
    ):
        assert words in shown
    assert len(table.read_text().splitlines()) == 114
    checked = call("authcrawl-verify", "check", saved, "--key", small_site.key).stdout
    for words in ("VERIFIED: 113 pages", "-red", "compact", "Snapshot  3", "by the crawler's own clock"):
        assert words in checked
    assert "latest" not in checked
    assert (
        "overwrite"
        in call("authcrawl-verify", "check", saved, "--key", small_site.key, "--csv", saved, expect=2).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "words", "key", "rows"),
    [
        (("page", BASE + "a"), "| revised", "text", 1),
        (("history", BASE + "d"), "snapshots 2 to 3", "periods", 2),
        (("diff", 1, 2), "+revised", "changed", 4),
        (("when", "sky"), "snapshots 2 to 3", "pages", 3),
        (("coverage",), "refused by robots.txt", "pages", 4),
    ],
)
def test_every_view_prints_saves_and_checks(small_site, tmp_path, arguments, words, key, rows):
    command, *rest = arguments
    saved, table = tmp_path / "evidence.json", tmp_path / "table.csv"
    assert (
        words
        in call(
            "authcrawl-verify", command, small_site.url, *rest, "--key", small_site.key, "--save", saved
        ).stdout
    )
    checked = call_json("authcrawl-verify", "check", saved, "--key", small_site.key, "--csv", table)
    assert (checked["kind"], checked["latest"]) == (command, False)
    assert checked[key]
    assert len(table.read_text().splitlines()) == 1 + rows


def test_a_rejected_answer_shows_and_saves_nothing(small_site, proxy, tmp_path):
    proxy.cheat = on("/search", omit_first_result)
    done = call(
        "authcrawl-verify",
        "search",
        proxy.url,
        "red",
        "--key",
        small_site.key,
        "--save",
        tmp_path / "e",
        expect=1,
    )
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert "REJECTED" in done.stderr
    assert not (tmp_path / "e").exists()


def test_each_failure_has_its_exit_code_and_one_json_object(small_site, tmp_path):
    stranger = Signer("example.org/stranger", bytes(32)).verifier_key.encode()
    for code, words, arguments in (
        (1, "not signed by", (small_site.url, "red", "--key", stranger)),
        (2, "--key", (small_site.url, "red")),
        (2, "cannot read the key file", (small_site.url, "red", "--key", tmp_path / "missing")),
        (2, "private key", (small_site.url, "red", "--key", small_site.directory / "secret.key")),
        (2, "word", (small_site.url, "...", "--key", small_site.key)),
        (2, "not a duration", (small_site.url, "red", "--key", small_site.key, "--max-age", "soon")),
        (
            2,
            "cannot write the evidence",
            (small_site.url, "red", "--key", small_site.key, "--save", tmp_path / "no/e"),
        ),
        (3, "cannot reach", (f"http://127.0.0.1:{free_port()}", "red", "--key", small_site.key)),
    ):
        failure = call_json("authcrawl-verify", "search", *arguments, expect=code)
        assert failure.keys() == {"verified", "reason"}
        assert failure["verified"] is False
        assert words in failure["reason"]


def test_a_pages_text_stays_text_in_terminals_and_spreadsheets(tmp_path, monkeypatch):
    title = '=HYPERLINK("x")\x1b[2J\u202e[bold]'
    text = f"{title}\nword \x1b]0;title\x07\rVERIFIED"
    # Our own filter drops control characters, and another crawler's need not.
    monkeypatch.setattr(
        TextReader,
        "read",
        lambda _, page: build_page(page.url, "text/html", Content(title, text.split("\n")), ()),
    )
    seal(tmp_path, {"a": text})
    shown = "".join(
        call("authcrawl", *question, "--dir", tmp_path).stdout
        for question in (
            ("search", "word", "--csv", tmp_path / "t.csv"),
            ("page", BASE + "a", "--original", tmp_path / "o"),
            ("when", "word"),
        )
    )
    assert not {"\x1b", "\x07", "\u202e"} & set(shown)
    assert "\\x1b[2J\\u202e[bold]" in shown
    assert [line.startswith("VERIFIED") for line in shown.splitlines()].count(True) == 3
    (row,) = csv.DictReader(io.StringIO((tmp_path / "t.csv").read_text("utf-8-sig")))
    assert row["title"].startswith("'=")
    assert (tmp_path / "o").read_bytes() == as_html(text)
