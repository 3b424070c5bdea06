"""What was served, as opposed to what it meant, and changes that are the filter's and not the site's."""

from dataclasses import replace

import pytest

from authcrawl_verifier import ChangeCounts, NoAnswer, UsageError, Verifier, check_evidence
from tests.support.changing_site import ABOUT, SCREENSHOT, WALL
from tests.support.collection import BASE, full_crawl, seal
from tests.support.commands import serving
from tests.support.proxy import as_release_1_server


def names(changes):
    return [(change.url.removeprefix(BASE), change.kind) for change in changes]


def said(answer):
    return "\n".join(answer.warnings)


def test_each_snapshot_gives_its_own_bytes(changing_site):
    old, third, fourth = (
        changing_site.verifier.page(BASE + "about", snapshot=n, original=True) for n in (2, 3, 4)
    )
    assert (old.original, third.original, fourth.original) == (ABOUT, ABOUT, ABOUT + b"<!-- nonce -->")
    assert third.status.version == fourth.status.version
    assert "from which this version was made" in said(old)
    assert (fourth.warnings, fourth.served.status, old.served) == ((), 200, None)


def test_a_stale_page_gives_its_last_real_capture_and_its_wall(changing_site):
    page = changing_site.verifier.page(BASE + "faq", snapshot=4, original=True, wall=True)
    assert (b"Is it safe" in page.original, page.wall, page.served_wall.status) == (True, WALL, 503)
    for words in ("is stale", "last real capture", "an error or a notice (HTTP 503)"):
        assert words in said(page)


def test_a_screenshot_is_given_where_there_is_one(changing_site):
    ask = changing_site.verifier.page
    assert ask(BASE + "notice", snapshot=4, screenshot=True).screenshot == SCREENSHOT
    assert ask(BASE + "notice", snapshot=3, screenshot=True).screenshot is None
    assert ask(BASE + "never", screenshot=True, wall=True, original=True).status is None
    with pytest.raises(UsageError, match="snapshot 2 has no captures"):
        ask(BASE + "notice", snapshot=2, screenshot=True)


def test_a_routes_address_says_whose_screenshot_it_gives(changing_site):
    ask = changing_site.verifier.page
    answer = ask(BASE + "notice#!/archive", snapshot=4, screenshot=True)
    assert (answer.screenshot, answer.warning_codes) == (SCREENSHOT, ("route_of_page",))
    assert check_evidence(answer.evidence(), answer.key).warning_codes[0] == "route_of_page"
    assert ask(BASE + "notice#top", snapshot=4).warnings == ask(BASE + "notice#/", snapshot=4).warnings == ()


def test_a_change_of_bytes_alone_is_listed_apart(changing_site):
    diff = changing_site.verifier.diff(3, 4)
    assert names(diff.changes) == [("faq", "status"), ("notice", "changed")]
    assert names(diff.bytes_only) == [("about", "bytes")]
    assert names(changing_site.verifier.diff(2, 3).bytes_only) == [("leaflet", "bytes")]


def test_another_filter_is_no_change_to_the_site(changing_site):
    diff = changing_site.verifier.diff(5, 6)
    assert names(diff.reread) == [("about", "changed")]
    assert names(diff.changes) == [("faq", "removed"), ("rates", "changed")]
    assert "different filters" in said(diff)
    # Without a capture, snapshot 2 has the entry's bytes, and those are not snapshot 6's.
    assert ("about", "changed") in names(changing_site.verifier.diff(2, 6).changes)
    assert [period.reread for period in changing_site.verifier.history(BASE + "about").periods] == [
        False,
        True,
    ]
    assert not any(period.reread for period in changing_site.verifier.history(BASE + "rates").periods)


@pytest.mark.parametrize("cheat", [lambda *_: None, as_release_1_server])
def test_a_changed_link_target_is_shown(changing_site, cheat):
    changing_site.proxy.cheat = cheat
    diff = changing_site.verifier.diff(5, 6)
    for answer in (diff, check_evidence(diff.evidence(), changing_site.key)):
        rates = answer.changes[-1]
        assert rates.old_text == rates.new_text
        assert (rates.old_links, rates.new_links) == ((BASE + "pay",), (BASE + "pay-more",))


def test_v4_a_server_cannot_drop_captures_silently(changing_site):
    changing_site.proxy.cheat = as_release_1_server
    verifier = changing_site.verifier
    for wanted in ("original", "wall", "screenshot"):
        with pytest.raises(NoAnswer, match="signs captures, which this server does not give"):
            verifier.page(BASE + "about", **{wanted: True})
    assert verifier.page(BASE + "about", snapshot=2, original=True).original == ABOUT
    diff = verifier.diff(5, 6)
    assert (diff.reread, names(diff.changes)[0]) == ((), ("about", "changed"))
    for answer in (
        diff,
        verifier.diff(3, 4),
        verifier.page(BASE + "about"),
        verifier.history(BASE + "about"),
    ):
        assert "captures were not provided" in said(answer)
    assert [each.changes is None for each in verifier.snapshots(counts=True, first=5)] == [False, True]


def test_each_snapshot_strips_its_own_parameters(changing_site):
    url = BASE + "rates?visit=7"
    page = changing_site.verifier.page(url)
    assert (page.url, page.status.outcome) == (BASE + "rates", "indexed")
    assert "strips parameters" in said(page)
    assert changing_site.verifier.page(url, snapshot=5).status is None
    periods = changing_site.verifier.history(url).periods
    assert [(period.last.number, bool(period.status)) for period in periods] == [(5, False), (6, True)]


def test_u5_a_result_leads_to_its_own_page_whatever_is_stripped(tmp_path):
    pages = {"a": "Bare\nword", "a?visit=1": "Kept\nword", "a?visit=2": None}
    seal(tmp_path, pages, replace(full_crawl(), scope={"stripped_parameters": ["visit"]}))
    with serving(tmp_path, "--workers", 1) as url, Verifier(url, tmp_path / "public.key") as verifier:
        for name, title in (("a?visit=1", "Kept"), ("a?visit=2", "Bare")):
            page, history = verifier.page(BASE + name), verifier.history(BASE + name)
            assert page.status.title == history.periods[0].status.title == title
            assert ("was looked up as" in said(page), "was looked up as" in said(history)) == (
                title == "Bare",
            ) * 2


def test_snapshots_count_their_changes(changing_site):
    counts = [snapshot.changes for snapshot in changing_site.verifier.snapshots(counts=True)]
    expected = [(3, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0), (0, 1, 0, 0), (1, 0, 0, 0), (0, 1, 1, 1)]
    assert counts == [ChangeCounts(*each) for each in expected]
    part = changing_site.verifier.snapshots(counts=True, first=3, last=4)
    assert [snapshot.changes for snapshot in part] == counts[2:4]
