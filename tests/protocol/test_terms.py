import pytest

from authcrawl_protocol.query import parse_query
from authcrawl_protocol.text.terms import ALL_PAGES, MAX_TERM_LENGTH, is_word, page_terms


def terms_of(url="https://example.org/", title="", media_type="text/html", text="", links=()):
    return page_terms(url, title, media_type, text, links)[0]


def finds(query, **page):
    (conjunction,) = parse_query(query).conjunctions
    return conjunction.wanted <= terms_of(**page).keys()


def test_the_terms_of_a_page():
    """Stored indexes depend on these spellings."""
    url = "https://www.example.org/docs/a%20b.html?x=1"
    terms, count = page_terms(url, "Disk 東京", "text/html", "Disk 東京 hard disk", ["http://example.net/x"])
    assert count == 5
    assert {term: n for term, n in terms.items() if is_word(term)} == {
        "disk": 2,
        "hard": 1,
        "東": 1,
        "京": 1,
        "東京": 1,
    }
    assert {term for term in terms if not is_word(term)} == {
        "all:",
        *("title:disk", "title:東", "title:京", "title:東京"),
        *("site:www.example.org:443", "site:www.example.org", "site:example.org", "site:org"),
        *("path:/docs", "path:/docs/a%20b.html"),
        *("type:text/html", "type:html"),
        *("link:example.net:80", "link:example.net", "link:net"),
    }


def test_text_cannot_pose_as_a_field():
    added = terms_of(text=f"{ALL_PAGES} site:example.net title：x type﹕pdf").keys() - terms_of().keys()
    assert added == {"all", "site", "example", "net", "title", "x", "type", "pdf"}


def test_long_terms_are_bounded_and_still_exact():
    word = "x" * 9_000
    page = {"text": word + "a", "title": word + "a", "url": f"https://example.org/{word}/a"}
    assert max(map(len, terms_of(**page))) == MAX_TERM_LENGTH
    assert [is_word(term) for term in terms_of(**page) if "#" in term] == [True, False, False, False]
    assert all(finds(query, **page) for query in (f"{word}a", f"title:{word}a", f"path:{word}"))
    assert not any(finds(query, **page) for query in (f"{word}b", f"title:{word}b", f"path:{word}b"))
    pinned = "ba7cc83c9d2a4ea719ed53b49668f561dc0beb735afc93a6b54785a0cd63eb77"
    assert {"x" * 128, f"{'x' * 63}#{pinned}"} <= terms_of(text=f"{'x' * 128} {'x' * 129}").keys()


@pytest.mark.parametrize(
    ("value", "url", "found"),
    [
        ("example.org", "https://docs.example.org/", True),
        ("example.org", "http://example.org.:8080/", True),
        ("example.org", "https://notexample.org/", False),
        ("www.example.org", "https://example.org/", False),
        (".org", "https://example.org/", True),
        ("HTTPS://Example.org./", "http://example.org/", True),
        ("example.org:8080", "http://example.org:8080/", True),
        ("example.org:443", "https://example.org/", True),
        ("example.org:443", "http://example.org/", False),
        ("bücher.example", "http://xn--bcher-kva.example/", True),
        ("127.0.0.1", "http://127.0.0.1:8000/", True),
        ("[0::1]:8000", "http://[::1]:8000/", True),
        ("docs", "file:///docs/a.txt", False),
    ],
)
def test_site_and_link_match_a_host_and_those_below_it(value, url, found):
    assert finds(f"site:{value}", url=url) == found
    assert finds(f"link:{value}", url="file:///a", links=[url]) == found


def test_links_are_read_as_browsers_read_them_and_bad_ones_are_passed_over():
    links = [
        "HTTP://u:secret@A.example/\ud800",
        "http:\\\\b.example\\x",
        "http://[",
        "mailto:a@c.example",
        "",
    ]
    assert {term for term in terms_of(links=links) if term.startswith("link:")} == {
        *("link:a.example:80", "link:a.example", "link:b.example:80", "link:b.example", "link:example")
    }


@pytest.mark.parametrize(
    ("value", "url", "found"),
    [
        ("/docs", "https://example.org/docs/api/a.html", True),
        ("docs/api/", "https://example.org/docs//api/a.html", True),
        ("/docs/", "https://example.org/docs", True),
        ("/docs/a.html", "https://example.org/docs/a.html?page=2", True),
        ("/", "https://example.org/", True),
        ("/docs", "https://example.org/docs-old/", False),
        ("/docs", "https://example.org/Docs/", False),
        ("/api", "https://example.org/docs/api/", False),
        ("/a/b", "https://example.org/a%2Fb", False),
        ('"/my café"', "file:///my%20caf%C3%A9/a.txt", True),
        ("/c++/~me/%ff", "https://example.org/c%2B%2B/~me/%FF/", True),
    ],
)
def test_path_matches_whole_folders_from_the_root(value, url, found):
    assert finds(f"path:{value}", url=url) == found


def test_a_very_deep_path_has_a_bounded_number_of_terms():
    url = "https://example.org" + "/a" * 5_000
    assert len(terms_of(url=url)) < 100
    assert finds("path:" + "/a" * 64, url=url)


@pytest.mark.parametrize(
    ("value", "media_type", "found"),
    [
        ("PDF", "application/pdf", True),
        ("application/pdf", "Application/PDF; x=y", True),
        ("html", "application/xhtml+xml", True),
        ("xml", "application/xhtml+xml", False),
        ("xml", "application/atom+xml", True),
        ("json", "application/ld+json", True),
        ("md", "text/markdown", True),
        ("txt", "text/plain", True),
        ("text", "text/html", False),
        ("text/css", "text/css", True),
        ("application/javascript", "text/javascript", True),
        ("image/svg+xml", "image/svg+xml", True),
    ],
)
def test_type_takes_short_names_and_media_types(value, media_type, found):
    assert finds(f"type:{value}", media_type=media_type) == found
