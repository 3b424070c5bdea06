import pytest

from authcrawl.filters.links import resolve
from tests.filters.documents import read


@pytest.mark.parametrize(
    "markup",
    [
        "<a href=next>",
        "<map><area href=next></map>",
        "<frameset><frame src=next></frameset>",
        "<frameset><noframes><a href=next></a></noframes></frameset>",
        "<iframe src=next></iframe>",
        "<iframe srcdoc='<a href=next>'></iframe>",
        "<template><a href=next></a></template>",
        "<noscript><a href=next></a></noscript>",
        "<object data=next></object>",
        "<embed src=next>",
        "<link rel=next href=next>",
        "<link rel=alternate type=application/rss+xml href=next>",
        "<a rel=nofollow href=next>",
        "<svg><a xlink:href=next /></svg>",
        "<meta http-equiv=Refresh content='0; URL=next'>",
        "<meta http-equiv=refresh content=\"5;url = 'next'\">",
        "<meta http-equiv=refresh content='0, next'>",
        "<a href=../next></a><base href=/docs/deep/><base href=/ignored/>",
        "<html></html><a href=' ne\nxt#part '>",
    ],
)
def test_every_way_to_another_page_is_a_link(markup):
    assert read(markup).links == ("https://example.org/docs/next",)


def test_resources_and_other_schemes_are_no_links():
    page = read(
        "<link rel='Shortcut Icon' href=a><link rel=stylesheet href=b><script src=c></script><img src=d.png>"
        "<a href=mailto:a@example.org></a><a href=javascript:x()></a><a href=file:///etc></a><a name=x></a>"
        "<meta http-equiv=refresh content=30><img src=figure.svg>"
    )
    assert page.links == ("https://example.org/docs/figure.svg",)


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("g", "http://h/b/c/g"),
        ("./g/", "http://h/b/c/g/"),
        ("..", "http://h/b/"),
        ("../../../g", "http://h/g"),
        ("/g//h", "http://h/g//h"),
        ("#part", "http://h/b/c/d?q"),
        ("?a", "http://h/b/c/d?a"),
        ("g?a=", "http://h/b/c/g?a="),
        ("g?", "http://h/b/c/g?"),
        ("g?x=../y\\z", "http://h/b/c/g?x=../y\\z"),
        ("..\\g", "http://h/b/g"),
        ("http:g", "http://h/b/c/g"),
        ("https:other/g", "https://other/g"),
        ("//other", "http://other/"),
        ("HTTPS://user:p@ss@Other:8/a@b", "https://Other:8/a@b"),
        ("a\x1bb", "http://h/b/c/a%1Bb"),
        ("http://", ""),
        ("ftp://h/a", ""),
    ],
)
def test_references_resolve_as_in_a_browser(reference, expected):
    assert resolve("http://h/b/c/d?q", reference) == expected


def test_a_query_is_sent_in_the_encoding_of_its_page():
    page = read("<a href='é?q=é'>".encode("cp1252"), "text/html; charset=windows-1252")
    assert page.links == ("https://example.org/docs/é?q=%E9",)


def test_a_file_links_only_to_the_web():
    page = read("<a href=b.html></a><a href=//h/></a><a href=http://example.org>", url="file:///docs/a.html")
    assert page.links == ("http://example.org/",)
