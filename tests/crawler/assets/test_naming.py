"""Which assets the filter finds in a page or a style sheet, and what it takes their bytes for."""

from base64 import b64encode

import pytest

from authcrawl.assets.answers import Answer
from authcrawl.assets.lists import follow, to_asset
from authcrawl.filters.assets import read_asset
from authcrawl.filters.limits import MAX_ASSETS_OF_A_PAGE
from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import AssetFile, Document, Reference
from authcrawl_protocol.records import hash_body
from tests.support.collection import BASE, png


def read(markup, selectors=(), content_type="text/html", **spec):
    body = f"<!doctype html><title>T</title>{markup}<p>Some words".encode()
    return DocumentReader(FilterSpec(**spec)).read(
        Document(BASE + "p", body, content_type, selectors=selectors)
    )


def spelled(references):
    """A picture that counts has a star."""
    return " ".join(each.url.removeprefix(BASE) + "*" * each.counts for each in references)


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        ("<img src=a.png><img src=b.png><img src=a.png>", "a.png* b.png* a.png*"),
        (
            "<img src=a.png srcset='a.png 1x,w_1,h_2/b.png 2x, c.png, d.png 9w'>",
            "a.png* w_1,h_2/b.png* c.png* d.png*",
        ),
        ("<picture><source srcset=a.avif type=image/avif><img src=a.jpg></picture>", "a.avif* a.jpg*"),
        ("<img data-src=a.png data-lazy-srcset='b.png 2x' data-lazy=true>", "a.png* b.png*"),
        (
            "<div data-bg=a.png></div><div data-bg='url(b.png)'></div><div data-bg=dark></div>",
            "a.png* b.png*",
        ),
        (
            "<video poster=a.png src=film.mp4><source src=film.webm></video><audio src=a.mp3></audio>",
            "a.png*",
        ),
        ("<input type=image src=a.png><input src=b.png><table background=c.gif></table>", "a.png* c.gif*"),
        ("<object data=a.svg></object><embed src=b type=image/png><object data=c.pdf></object>", "a.svg* b*"),
        ("<svg><image href=a.png></image><use href=s.svg#x></use><use href=#y></use></svg>", "a.png* s.svg*"),
        (
            "<link rel=StyleSheet href=a.css><link rel='shortcut icon' href=i.ico><link rel=next href=n>",
            "a.css i.ico",
        ),
        ("<link rel=preload as=style href=a.css><link rel=preload as=script href=a.js>", "a.css"),
        ("<b style='background:URL( \"a b.png\" )'>x</b><i style='filter:url(#f)'></i>", "a%20b.png*"),
        (
            "<style>@import 'a.css';p:hover{background:url(a.png)}.no{background:url(b.png)}</style>",
            "a.css a.png* b.png",
        ),
        ("<style>/* url(a.png) */p::after{content:'url(b.png)'}</style>", ""),
        ("<img src=a.png><base href=/x/>", "x/a.png*"),
        ("<noscript><img src=a.png></noscript><template><img src=b.png></template>", "a.png*"),
        ("<iframe srcdoc='<img src=a.png>'></iframe>", "a.png*"),
        ("<img src=t.gif width=1 height=1><img src=''><img src=ftp://x/a>", "t.gif"),
    ],
)
def test_what_a_page_names(markup, expected):
    assert spelled(read(markup).assets) == expected


def test_a_picture_in_an_element_that_selectors_leave_out_is_kept_and_does_not_count():
    markup = (
        "<style>.ad b{background:url(c.png)}main{background:url(d.png)}</style>"
        "<img src=logo.png><main><img src=a.png><div class=ad><img src=b.png><b></b></div>words</main>"
    )
    assert spelled(read(markup, exclude=(".ad",)).assets) == "c.png d.png* logo.png* a.png* b.png"
    assert spelled(read(markup, include=("main",)).assets) == "c.png* d.png* logo.png a.png* b.png*"


def test_the_rules_of_a_style_sheet_are_tried_on_the_page():
    used = ("p", "a.x::before", ".x:hover", ":root", "p, .none", "::selection", "&.x", "a:odd-thing", "@@")
    page = read("<a class=x>x</a>", (*used, ".none", "p .x:after"))
    assert sorted(page.unused_selectors) == [".none", "p .x:after"]


def test_a_picture_that_the_page_holds_goes_by_its_bytes():
    page = read(f"<img src='data:image/png;base64,{b64encode(png('red')).decode()}'>")
    url = "data:" + hash_body(png("red")).hex()
    assert (spelled(page.assets), page.inline_pictures) == (url + "*", ((url, "image/png", png("red")),))


@pytest.mark.parametrize(
    "markup",
    [
        f"<img src={'a' * 9000}.png>",
        f"<style>p{{width:{'9' * 5000};background:url(a.png)}}</style>",
    ],
    ids=["address", "number"],
)
def test_a_picture_that_cannot_be_named_is_unseen_and_costs_no_words(markup):
    page = read(markup)
    [listed] = map(to_asset, follow(page.assets, {}))
    assert "Some words" in page.text and listed.counts and listed.is_unseen


def test_what_a_browser_shows_as_source_has_no_assets():
    assert read("<img src=a.png>", content_type="text/plain").assets is None


def test_what_a_style_sheet_names():
    css = """@charset "windows-1252"; @import url(../a.css) screen; @import "b.css" supports(x: url(no.png));
        @namespace url(http://www.w3.org/1999/xhtml);
        @font-face { src: url(f.eot); src: url(f.eot?#iefix), url(f.woff2) format("woff2"), url(f.ttf) }
        @media print { h1 { background: image-set("é.png" 1x, url(\\62 .png) 2x), url(data:image/png,x) } }"""
    reading = read_asset(AssetFile(BASE + "css/s.css", css.encode("cp1252"), "text/css"), ())
    assert spelled(reading.references) == "a.css css/b.css css/f.woff2 css/%C3%A9.png* css/b.png*"
    assert [each.kind for each in reading.references[1:4]] == ["style", "font", "picture"]
    assert reading.references[-1].selector == "h1"


@pytest.mark.parametrize(
    ("name", "body", "content_type", "kind"),
    [
        ("a", png("red"), "text/html", "picture"),
        ("a", b"<?xml version='1.0'?><!-- x --><!DOCTYPE svg [<!ENTITY a 'b'>]>\n<svg></svg>", "", "picture"),
        ("a", b"\0\0\1\0\1\0\x10\x10", "image/x-icon", "picture"),
        ("a", b"wOF2....", "", "font"),
        ("a", b"", "text/css", "style"),
        ("a.css", b"p{}", "text/plain", "style"),
        ("a.png", b"<!doctype html><p>Log in", "image/png", ""),
        ("a.css", b"<html><p>Not found", "text/css", ""),
        ("a.css", b'{"password": 1}', "text/css", ""),
        ("notes.txt", b"private", "text/plain", ""),
    ],
)
def test_an_asset_goes_by_its_bytes(name, body, content_type, kind):
    assert read_asset(AssetFile(BASE + name, body, content_type), ()).kind == kind


def test_a_list_ends_at_the_limit_and_says_so():
    page = read("".join(f"<img src={number}.png>" for number in range(MAX_ASSETS_OF_A_PAGE + 50)))
    *listed, rest = map(to_asset, follow(page.assets, {}))
    assert len(listed) == MAX_ASSETS_OF_A_PAGE
    assert (rest.url, rest.counts, rest.is_unseen) == ("", True, True) and "over 2,000" in rest.reason


def test_endless_imports_and_redirects_end():
    class Endless(dict):
        def get(self, url):
            if "hop" in url:
                return Answer(302, target=url + "x")
            css = f"@import '{url}x'; @import '{BASE}s';".encode()
            return Answer(200, "text/css", b"h" * 32, read_asset(AssetFile(url, css, "text/css"), ()))

    assets = list(
        map(to_asset, follow([Reference(BASE + "hop", "picture"), Reference(BASE + "s", "style")], Endless()))
    )
    assert [bool(each.body_hash) for each in assets] == [False, *[True] * 9, False]
    assert ("too often" in assets[0].reason, "in a row" in assets[-1].reason) == (True, True)
