import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from authcrawl.filters import limits
from authcrawl.filters.media import is_opaque
from authcrawl.filters.types import Page, Unreadable
from tests.crawler.filters.documents import has, lines_of_text, pdf, read

PDF = "application/pdf"
NOISE = random.Random(1).randbytes(4000)


def test_raised_and_lowered_digits_are_read_both_ways():
    page = read("cut CO₂ emissions by 10³ m³ of H₂O".encode(), "text/plain")
    assert all(has(page, phrase) for phrase in ("CO₂", "co", "cut co2 emissions", "10³ m3", "h2o"))
    assert not has(page, "103")


def test_plain_text_keeps_its_lines_and_mends_broken_words():
    page = read("<b> is no tag\n\n  an inter-\nnational \x1b[1mbold\x1b[0m a\0b\n", "text/plain")
    assert page.text.startswith("<b> is no tag\nan inter-\nnational bold a b\n")
    assert has(page, "an international bold")


def test_markdown_is_read_as_source_and_as_rendered():
    page = read(
        "Intro\n\n# The *title*\n\nsee [the guide](guide.md) now, **W**ord, caf&eacute;, [ref][r]\n\n"
        "```\n<script>code</script>\n```\n\n[r]: https://example.org/r\n",
        "text/markdown",
    )
    assert page.record.title == "The title"
    assert all(has(page, phrase) for phrase in ("the guide now word cafe", "guide.md", "script code"))
    assert page.links == ("https://example.org/docs/guide.md", "https://example.org/r")


def test_xml_has_text_cdata_attributes_and_links():
    page = read(
        '<!DOCTYPE r [<!ENTITY co "Acme">]><r xmlns="urn:ns"><title>Feed</title><a>left</a><a>right</a>'
        '<b kind="an attribute"><![CDATA[1 < 2]]></b><p>W<i>ord</i> by &co; caf&eacute;</p><!-- no -->'
        "<d>&lt;p&gt;na&amp;iuml;ve&lt;/p&gt;</d><link>https://example.org/item</link></r>",
        "application/rss+xml",
    )
    assert page.text.startswith("Feed\nleft\nright\n1 < 2\nWord by Acme café\n")
    assert has(page, "an attribute") and has(page, "naive") and not has(page, "no")
    assert (page.links, page.flaw) == (("https://example.org/item",), "")


def test_malformed_xml_loses_no_word():
    page = read("<a>R&D caf&#233; <b x='value'>after</a> trailing", "text/xml")
    assert all(has(page, words) for words in ("R&D cafe", "value", "after", "trailing"))


def test_xml_entities_neither_explode_nor_read_files(tmp_path):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    bomb = read(f'<!DOCTYPE a [<!ENTITY e0 "ha ">{entities}]><a>kept &e12;</a>', "text/xml")
    assert has(bomb, "kept") and len(bomb.text) < 2000 and "not expanded" in bomb.flaw

    (tmp_path / "private").write_text("leaked")
    page = read(
        f'<!DOCTYPE a [<!ENTITY x SYSTEM "{(tmp_path / "private").as_uri()}">]><a>kept &x;</a>', "text/xml"
    )
    assert (page.text, page.flaw) == ("kept", "entities defined outside the XML were not read")


def test_deep_xml_and_json():
    assert has(read("<a>" * 20_000 + "needle" + "</a>" * 20_000, "text/xml"), "needle")
    assert has(read("[" * 20_000 + '"needle"' + "]" * 20_000, "application/json"), "needle")


def test_json_escapes_are_decoded():
    page = read(
        r'{"k\u0065y": "caf\u00e9\nnext \ud840\udc00 \ud800 \u0000", "key": [1.50, "a\\nb \"q\""],'
        r' "html": "<b>W<\/b>ord"}',
        "application/json",
    )
    assert page.text.startswith('key: café next 𠀀 ?\nkey:\n1.50\na\\nb "q"\n')
    assert has(page, "word")


def test_terminal_styles_do_not_cling_to_words():
    assert read(r'["\u001b[31mred\u001b[0m b\bbo\bold _\bu"]', "application/json").text == "red bold u"


def test_json_lines_and_broken_json_lose_no_word():
    page = read('{"a": "one"}\n{"a": "tw\\u006f", bare, "unclosed\n"thr\\u0065e"', "application/x-ndjson")
    assert all(has(page, word) for word in ("one", "two", "bare", "unclosed", "three"))


@pytest.mark.parametrize(
    ("body", "declared", "name", "found"),
    [
        ("<!DOCTYPE html><p>n&#101;edle", "", "a", "text/html"),
        ("<!-- c --><p>n&#101;edle", "application/octet-stream", "a", "text/html"),
        ("<html>n&#101;edle", "text/plain", "a", "text/html"),
        ("<html>n&#101;edle", "image/png", "a.png", "text/html"),
        ("<html>n&#101;edle", PDF, "a.pdf", "text/html"),
        ("<html>n&#101;edle", "application/json", "a", "text/html"),
        (pdf(lines_of_text("needle")), "text/html", "a", PDF),
        (b"junk\n" + pdf(lines_of_text("needle")), "", "a", PDF),
        ('{"a": "n\\u0065edle"}', "text/html", "a", "application/json"),
        ('[{"a": "n\\u0065edle"}]', "", "a", "application/json"),
        ('{"a": "n\\u0065edle"}', "text/plain", "a", "application/json"),
        ("<rss><![CDATA[needle]]></rss>", "text/html", "a", "application/xml"),
        ("<?xml version='1.0'?><a>needle</a>", "", "a", "application/xml"),
        ("**n**eedle", "text/plain", "a.md", "text/markdown"),
        ("<svg><text>needle</text></svg>", "image/svg+xml", "a", "image/svg+xml"),
        ("echo needle", "application/x-sh", "a", "text/plain"),
        ("a,needle", "Text/CSV; header=absent", "a", "text/csv"),
    ],
    ids=range(17),
)
def test_missing_and_wrong_media_types(body, declared, name, found):
    page = read(body, declared, f"https://example.org/{name}")
    assert has(page, "needle")
    assert page.record.media_type == found
    assert not is_opaque(declared, body if isinstance(body, bytes) else body.encode())


@pytest.mark.parametrize(
    ("body", "declared", "named"),
    [
        (b"\x89PNG\r\n\x1a\n", "text/html", "image/png"),
        (NOISE, "video/mp4", "video/mp4"),
        (NOISE, "text/plain", "application/octet-stream"),
    ],
    ids=range(3),
)
def test_other_formats_are_unreadable_by_name(body, declared, named):
    assert named in read(body, declared).reason
    assert is_opaque(declared, body)


def test_scripts_styles_and_huge_bodies_are_unreadable():
    assert "style sheets" in read("p { color: red }", "text/css").reason
    assert "scripts" in read("let a", "application/javascript").reason
    assert read(b"a" * (limits.MAX_BODY_BYTES + 1)) == Unreadable(limits.TOO_LARGE)


FRAGMENTS = [
    *(b"<", b">", b"</", b"/>", b"<a href=", b"<svg>", b"<template>", b"<frameset>", b"<title>", b"<pre>"),
    *(b"<![CDATA[", b"<!--", b"&#0;", b"&#xD800;", b"\\ud800", b'"', b"{", b"[", b"](", b"# ", b"-\n", b"\0"),
    *(
        b"\r",
        b"\xff\xfe",
        b"\xe9",
        b"\xef\xb7\x90",
        b"<span>",
        b"word",
        b"<meta charset=",
        b"utf-16",
        b"http://",
    ),
]


@settings(max_examples=250)
@given(
    st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=3), max_size=12).map(b"".join),
    st.sampled_from(
        ["", "text/html", "text/plain", "text/markdown", "text/xml", "a/b+json", "image/svg+xml"]
    ),
)
def test_any_bytes_give_clean_text_or_a_reason(body, content_type):
    page = read(body, content_type)
    if isinstance(page, Page):
        assert page.text.startswith(page.record.title)
        assert not any(byte < 0x20 for byte in page.text.replace("\n", "").encode())
        assert all(link.startswith(("http://", "https://")) for link in page.links)
    else:
        assert page.reason
