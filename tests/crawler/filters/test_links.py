import pytest

from authcrawl_common.links import resolve
from tests.crawler.filters.documents import read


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


NEXT = ("https://example.org/docs/next.php",)


@pytest.mark.parametrize(
    "markup",
    [
        """<div onclick="window.location = 'next.php'; return false">""",
        """<td onclick='top.location.assign("next.php")'>""",
        """<a href=# onclick="window.open('next.php', 'help', 'width=300')">""",
        """<a href="javascript:show(2, 'next.php')">""",
        """<button onclick="router.push('/docs/next.php')">""",
        "<tr data-href=next.php>",
        "<li data-url=./next.php>",
        "<select><option value=Europe/Paris><option value=1.5><option value=next.php></select>",
    ],
)
def test_literal_addresses_for_scripts_are_guessed_and_not_signed(markup):
    page = read(f"<table><tr><td>{markup}")
    assert page.guessed_links == NEXT
    assert NEXT[0] not in page.links


def test_a_relative_address_needs_no_suffix_where_an_attribute_names_it_as_one():
    page = read("<p data-url=cases/14 data-link=off>Case")
    assert page.guessed_links == (NEXT[0].replace("next.php", "cases/14"),)


def test_computed_addresses_and_actions_are_not_guessed():
    page = read(
        """<b onclick="location = '/item/' + id"></b><b onclick="location = base + '/a.html'"></b>
        <b onclick="location = `/item/${id}`"></b><b data-href="/item/{{id}}"></b>
        <b onclick="fetch('/vote.php')">
        <b onclick="if (confirm('Sure?')) location = '/drop'"></b><b onclick="toggle('menu')"></b>
        <select onchange="location = '/year/' + this.value"><option value=2020></select>"""
    )
    assert page.guessed_links == ()


def test_frames_are_those_that_a_reader_sees():
    markup = (
        "<iframe src=about:blank data-lazy-src=next.php></iframe><iframe src=count width=0 height=0></iframe>"
        "<aside><iframe src=advert></iframe></aside><a href=other>"
    )
    page = read(markup, exclude=("aside",))
    assert (page.frames, len(page.links)) == (NEXT, 4)


def test_a_link_is_nofollow_unless_it_is_also_plain():
    page = read("<a rel='ugc NoFollow' href=next.php></a><a rel=nofollow href=b></a><a href=b#c></a>")
    assert (page.nofollow_links, page.is_nofollow) == (NEXT, False)


@pytest.mark.parametrize(
    ("rules", "expected"), [("noindex,NOFOLLOW", True), ("none", True), ("max-image-preview:none", False)]
)
def test_a_robots_tag_makes_the_page_nofollow(rules, expected):
    assert read(f"<meta name=Robots content='{rules}'>").is_nofollow == expected


def test_stripped_parameters_are_fetched_but_not_signed():
    first, second = (read(f"<a href='next.php?PHPSESSID={session}'>") for session in "12")
    assert (first.record, first.links) == (second.record, NEXT)
    assert first.fetch_links == (f"{NEXT[0]}?PHPSESSID=1",)
