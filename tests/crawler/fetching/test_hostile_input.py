"""Whatever a site sends, reading it gives an outcome and never an exception."""

import gzip

from hypothesis import given, settings
from hypothesis import strategies as st
from scrapy.http import Response

from authcrawl.fetching.replies import reply_to_response
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.frontier.sitemaps import Sitemaps
from authcrawl.urls import fetch_form, usable_url
from authcrawl_protocol.entries import Outcome

URL = "http://example.org/a/b"
HEADERS = ["Location", "Refresh", "Content-Encoding", "Content-Type", "Last-Modified", "Date", "Age", "ETag"]


def jumble(*pieces):
    return st.lists(st.sampled_from(pieces) | st.binary(max_size=3), max_size=12).map(b"".join)


VALUES = jumble(
    *(
        b"http://",
        b"//",
        b"[",
        b"@",
        b"\\",
        b"%",
        b"..",
        b"?",
        b"#",
        b":",
        b"h",
        b"0; url=",
        b"gzip",
        b"br",
        b"zstd",
    ),
    *(
        b"Sun, 06 Nov 1994 08:49:37 ",
        b"31 Dec 9999 23:59:59 ",
        b"-2359",
        b"GMT",
        b"99999999999",
        "é".encode(),
    ),
)
SITEMAPS = jumble(
    *(
        b"<urlset>",
        b"<url>",
        b"<sitemap>",
        b"<loc>",
        b"</loc>",
        b"</url>",
        b"<?pi ?>",
        b"&e;",
        b"<a:b>",
        b"http://h/",
    ),
    *(
        b'<!DOCTYPE a [<!ENTITY e "&e;">]>',
        b'<?xml version="1.0" encoding="x"?>',
        b"Sitemap: ",
        gzip.compress(b"<"),
    ),
)


@settings(max_examples=300)
@given(st.sampled_from([200, 302]), st.dictionaries(st.sampled_from(HEADERS), VALUES), VALUES)
def test_any_response(status, headers, body):
    reply = reply_to_response(Response(URL, status, headers, body), URL)
    assert reply.reason.isascii() and reply.content_type.isprintable() and reply.etag.isprintable()
    if url := usable_url(reply.target):
        assert usable_url(fetch_form(reply.target)) == url
        assert fetch_form(reply.target).isascii()


@settings(max_examples=300)
@given(st.sampled_from([Role.ROBOTS, Role.SITEMAP]), SITEMAPS)
def test_any_sitemap(role, body):
    sitemaps = Sitemaps()
    pages = sitemaps.read(Visit(URL, URL, role=role), Reply(Outcome.INDEXED, body=body))
    links = [*pages, *(visit.fetch_url for visit in sitemaps.next_visits())]
    assert all(link.startswith(("http://", "https://")) for link in links)
