import random

import pytest
from w3lib.url import safe_url_string

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.text.urls import canonical_url, file_url


@pytest.mark.parametrize(
    ("url", "canonical"),
    [
        ("HTTP://Example.ORG", "http://example.org/"),
        ("http://example.org?a#b?c", "http://example.org/?a"),
        (" http://example.org/a\n/b\t ", "http://example.org/a/b"),
        ("http://example.org:80/", "http://example.org/"),
        ("https://example.org:0443/", "https://example.org/"),
        ("https://example.org:/", "https://example.org/"),
        ("https://example.org:080/", "https://example.org:80/"),
        ("http://user:p@ss@example.org/", "http://example.org/"),
        ("http://example.org/%7e%41%2f%c3%a9", "http://example.org/~A%2F%C3%A9"),
        ("http://example.org/é [x]'?é [x]'", "http://example.org/%C3%A9%20%5Bx%5D'?%C3%A9%20%5Bx%5D%27"),
        ("http://example.org/100%/%41/%%34%31", "http://example.org/100%/A/%%34%31"),
        ("http://example.org/a/./b/../c/%2e%2E/d/.", "http://example.org/a/d/"),
        ("http://example.org/../../a//../.b?/../", "http://example.org/a/.b?/../"),
        ("http://example.org/a\\b?\\", "http://example.org/a/b?%5C"),
        ("http://BÜCHER.example/", "http://xn--bcher-kva.example/"),
        ("http://b%C3%BCcher。example/", "http://xn--bcher-kva.example/"),
        ("http://faß.example/", "http://xn--fa-hia.example/"),
        ("http://my_host.☃.example/", "http://my_host.xn--n3h.example/"),
        ("http://0x7F.1/", "http://127.0.0.1/"),
        ("http://2130706433/", "http://127.0.0.1/"),
        ("http://0177.0.0.01./", "http://127.0.0.1/"),
        ("http://[2001:DB8:0:0:1:0:0:1]:81/", "http://[2001:db8::1:0:0:1]:81/"),
        ("http://[0:0:1:0:0:0:10:0]/", "http://[0:0:1::10:0]/"),
        ("http://[::ffff:192.0.2.1]/", "http://[::ffff:c000:201]/"),
        ("http://[0::0]/", "http://[::]/"),
        ("FILE:///docs/../a b.txt", "file:///a%20b.txt"),
    ],
)
def test_spellings_of_one_url(url, canonical):
    assert canonical_url(url) == canonical
    assert canonical_url(canonical) == canonical


def test_urls_that_a_server_can_tell_apart_stay_apart():
    tails = ["/a", "/A", "/a/", "//a", "/a?", "/a?b", "/a?b=", "/a?b&c", "/a?c&b", "/a?b+c", "/a?b%20c"]
    tails += [
        "/a?b%2Bc",
        "/a/b",
        "/a%2Fb",
        "/a;b",
        "/a%3Bb",
        "/%",
        "/%25",
        "/%C3%A9",
        "/e%CC%81",
        "./a",
        ":443/a",
    ]
    urls = ["http://example.org" + tail for tail in tails]
    assert [canonical_url(url) for url in urls] == urls


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "does not start with http"),
        ("example.org/a", "does not start with http"),
        ("ftp://example.org/", "does not start with http"),
        ("http:///a", "host is missing"),
        ("http://exa mple.org/", "host contains ' '"),
        ("http://a%2Fb/", "host contains '/'"),
        ("http://a..b/", "empty label"),
        ("http://%ff/", "UTF-8"),
        ("http://a\ufffd/", "domain names cannot have"),
        ("http://" + "é" * 5_000, "too long"),
        ("http://example.org:65536/", "port"),
        ("http://example.org:８０/", "port"),
        ("http://1.2.3.256/", "IPv4"),
        ("http://1.2.3.4.5/", "IPv4"),
        ("http://09.1/", "IPv4"),
        ("http://[::1/", "IPv6"),
        ("http://[::1]x/", "IPv6"),
        ("http://[fe80::1%25eth0]/", "IPv6"),
        ("http://example.org\\@example.net/", "backslash"),
        ("http://example.org/\ud800", "Unicode"),
        ("file://host/a", "no host"),
    ],
)
def test_a_malformed_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(UsageError, match=cause) as refusal:
        canonical_url(url)
    assert len(str(refusal.value)) < 200


@pytest.mark.parametrize(
    "url", ["http://u:hunter2@a b/", "http://u:hunter2/x@example.org/", "u:hunter2@example.org"]
)
def test_a_refusal_shows_no_password(url):
    with pytest.raises(UsageError) as refusal:
        canonical_url(url)
    assert "hunter2" not in str(refusal.value)


def test_any_string_is_refused_or_has_a_form_that_is_final():
    rng = random.Random(2)
    pieces = [*"/\\.%?#@:[] \nae41é。\udc80", "..", "%2e", "%25", "%34", "0x", "::"]
    accepted = 0
    for _ in range(10_000):
        url = rng.choice(["http://", "http://h/", "file:///"]) + "".join(
            rng.choices(pieces, k=rng.randint(0, 8))
        )
        try:
            canonical = canonical_url(url)
        except UsageError:
            continue
        accepted += 1
        assert canonical.isascii()
        assert canonical_url(canonical) == canonical, ascii(url)
    assert accepted > 5_000


def test_scrapys_escaping_leads_to_the_same_page():
    for character in [*map(chr, range(0x20, 0x7F)), "é", "東"]:
        url = f"http://example.org/a{character}b?x{character}y"
        assert canonical_url(safe_url_string(url)) == canonical_url(url)


@pytest.mark.parametrize(
    ("path", "url"),
    [
        ("docs/a b.txt", "file:///docs/a%20b.txt"),
        ("docs/50%41?#(1)\\\n ", "file:///docs/50%2541%3F%23(1)%5C%0A%20"),
        ("docs/é\udce9", "file:///docs/%C3%A9%E9"),
    ],
)
def test_every_character_of_a_file_name_counts(path, url):
    assert file_url(path) == url == canonical_url(url)
