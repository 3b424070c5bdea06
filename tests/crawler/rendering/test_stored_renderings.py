"""Reading a stored rendering, which needs no browser."""

import pytest

from authcrawl.fetching.visits import Reply
from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.filters.types import Unreadable
from tests.crawler.rendering.browsing import has_phrase, read

URL = "http://example.org/"
SHELL = "<div id=root></div><script src=/app.js></script>"


def page(served, *views, text="", **spec):
    rendering = encode_rendering([View(html, text) for html in views], (), ()) if views else b""
    return read(URL, Reply("indexed", body=served.encode(), rendering=rendering), **spec)


def test_a_page_that_scripts_leave_alone_reads_as_it_was_served():
    served = "<!doctype html><title>Dues</title><p>Stay <a href=/a>as they are</a><p>until May<img alt=seal>"
    assert page(served, served, text="Stay as they are\n\nuntil May") == page(served)


def test_phrases_of_the_served_and_of_the_rendered_order_are_both_found():
    both = page("<!doctype html><p>the quay is<p>closed today", "<p>the quay is<p>not<p>closed today")
    assert has_phrase(both, "quay is closed") and has_phrase(both, "quay is not closed")


def test_the_browsers_own_text_fills_gaps_unless_selectors_are_set():
    arguments = SHELL, "<p>port</p><p>cullis</p><aside>advert</aside>"
    assert has_phrase(page(*arguments, text="portcullis\nadvert"), "portcullis")
    assert not has_phrase(page(*arguments, text="portcullis\nadvert", exclude=("aside",)), "advert")


def test_a_shell_stays_flagged_if_the_browser_did_not_fill_it():
    assert page(SHELL, "<div id=root><p>Tide tables</p></div>").flaw == ""
    for view in ("<div id=root></div>", "<div id=root><p>Loading…</p></div>"):
        assert "even in a browser" in page(SHELL, view).flaw


def test_include_selectors_need_match_only_the_rendering():
    assert page(SHELL, "<main>Tide tables</main>", include=("main",)).flaw == ""
    assert "no element matches" in page(SHELL, "<p>Tide tables</p>", include=("main",)).flaw


@pytest.mark.parametrize(
    "rendering",
    [
        b"\xff",
        b"[]",
        b'{"format": 1, "views": [], "frames": [], "links": []}',
        b'{"format": 1, "views": [{"html": 1, "text": ""}], "frames": [], "links": []}',
        b'{"format": 2, "views": [{"html": "", "text": ""}], "frames": [], "links": []}',
    ],
)
def test_a_damaged_rendering_is_named(rendering):
    reading = read(URL, Reply("indexed", body=SHELL.encode(), content_type="text/html", rendering=rendering))
    assert isinstance(reading, Unreadable) and "rendering is damaged" in reading.reason
