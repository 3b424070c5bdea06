"""What was served, as the commands show it."""

import csv

from tests.support.calling import call, call_json
from tests.support.changing_site import WALL
from tests.support.collection import BASE, as_html


def ask(changing_site, command, *arguments, caller=call, **options):
    return caller(
        "authcrawl-verify",
        command,
        changing_site.proxy.url,
        *arguments,
        "--key",
        changing_site.key,
        **options,
    )


def test_a_stale_page_gives_its_last_bytes_and_its_wall_from_evidence_too(changing_site, tmp_path):
    def files(prefix):
        return "--original", tmp_path / f"{prefix}-original", "--wall", tmp_path / f"{prefix}-wall"

    shown = ask(
        changing_site, "page", BASE + "faq", "--snapshot", 4, *files("live"), "--save", tmp_path / "e"
    ).stdout
    assert "last real capture" in shown and "status 503" in shown
    checked = call_json(
        "authcrawl-verify", "check", tmp_path / "e", "--key", changing_site.key, *files("saved")
    )
    assert (checked["served"]["status"], checked["wall"]["status"]) == (200, 503)
    for prefix in ("live", "saved"):
        assert (tmp_path / f"{prefix}-wall").read_bytes() == WALL
        assert (tmp_path / f"{prefix}-original").read_bytes().startswith(as_html("Questions"))


def test_nothing_is_written_if_one_of_the_files_asked_for_does_not_exist(changing_site, tmp_path):
    files = ("--original", tmp_path / "original", "--screenshot", tmp_path / "picture")
    assert "no screenshot" in ask(changing_site, "page", BASE + "rates", *files, expect=2).stderr
    assert not (tmp_path / "original").exists()


def test_changed_bytes_and_link_targets_are_shown_as_such(changing_site, tmp_path):
    shown = ask(changing_site, "diff", 3, 4, "--csv", tmp_path / "table").stdout
    assert f"{BASE}about\n      other bytes, with the same text" in shown
    rows = csv.DictReader((tmp_path / "table").read_text("utf-8-sig").splitlines())
    assert {row["url"]: row["change"] for row in rows}[BASE + "about"] == "bytes"
    assert "other bytes, which could not be read" in ask(changing_site, "diff", 2, 3).stdout
    assert f"+link to {BASE}pay{{+-more+}}" in ask(changing_site, "diff", 5, 6).stdout
    (change,) = ask(changing_site, "diff", 5, 6, caller=call_json)["changed"]
    assert (change["links_removed"], change["links_added"]) == ([BASE + "pay"], [BASE + "pay-more"])


def test_an_edge_that_a_filter_or_a_failure_made_is_no_absence(changing_site):
    shown = ask(changing_site, "when", '"safe to drink"', "--full").stdout
    assert "not found in snapshot 6, but the site's text did not change here" in shown
    assert "which lists it as failed" in shown
