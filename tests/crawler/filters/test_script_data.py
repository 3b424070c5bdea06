import json
from base64 import b64encode
from html import escape
from urllib.parse import quote

import pytest

from tests.crawler.filters.documents import has, read

STORY = {
    "@type": "BlogPosting",
    "storyId": "Kqzx",
    "slug": "ferry-news",
    "layout": "wide",
    "url": "https://example.org/ferry-news",
    "className": "flex grow",
    "tokens": ["a81bc0", "userName", "mt-2 px-4 flex"],
    "handler": "function (event) { return event.target; }",
    "query": "query Story { story { title } }",
    "now": "Mon, 03 Mar 2025 10:04:59 GMT",
    "headline": 'The "night" ferry won\'t sail',
    "author": {"name": "McAdam"},
    "keywords": ["timetable"],
    "blocks": [{"html": "<p>Caf&eacute; <b>c</b>losed</p>"}, "渡轮停运"],
}
DATA = json.dumps(STORY).replace("<", "\\u003c")
PROSE = ['The "night" ferry won\'t sail', "McAdam", "timetable", "Café closed", "渡轮停运"]


def script(code, kind=""):
    return f"<script type='{kind}'>{code}</script>"


def next_pieces(rows):
    return "".join(script(f"self.__next_f.push([1,{json.dumps(piece)}])") for piece in (rows[:99], rows[99:]))


PAGES_WITH_DATA = {
    "JSON-LD": script(DATA, "application/ld+json"),
    "broken JSON": script(DATA[:-1] + ",\n}", "application/json"),
    "JSON in JSON": script(json.dumps({"body": DATA}), "application/json"),
    "Angular": script(DATA.replace("&", "&a;").replace('"', "&q;"), "application/json"),
    "a global": script(f"window.__PRELOADED_STATE__ = {DATA}; alert('Not for the index')"),
    "a variable": script(f"var story = {DATA}; console.log('Not for the index')"),
    "JSON.parse": script(f"start(JSON.parse({json.dumps(DATA)}))"),
    "a string": script(f"window.state = {json.dumps(DATA)}"),
    "percent-encoded": script(quote(DATA), "text/inject-data"),
    "escaped as HTML": script(escape(DATA), "application/ld+json"),
    "base64": script(f"start(JSON.parse(atob('{b64encode(DATA.encode()).decode()}')))"),
    "Nuxt": script(f"window.__NUXT__=(function(a){{return {{data:[{DATA}],layout:'wide'}}}}(null));"),
    "Next": next_pieces(f'1:I[7,[],"Image"]\n2:["$","div",null,{DATA}]\n'),
    "an attribute": f'<div data-props="{escape(DATA)}"></div>',
}


@pytest.mark.parametrize("kind", PAGES_WITH_DATA)
def test_prose_is_indexed_and_nothing_else(kind):
    assert read(PAGES_WITH_DATA[kind]).text.split("\n") == [f"⦃{line}⦄" for line in PROSE]


def test_a_long_text_of_next_is_cut_by_its_bytes():
    text = "Première traversée\n" * 9
    page = read(next_pieces(f'a:T{len(text.encode()):x},{text}b:{{"title":"Second crossing"}}\n'))
    assert has(page, "premiere traversee second crossing")


def test_what_the_page_shows_anyway_is_not_repeated():
    assert (
        read("<p>No ferry today</p>" + script('{"a": "No ferry today"}', "text/json")).text
        == "No ferry today"
    )


def test_selectors_apply_to_script_data():
    assert read("<p>kept</p>" + PAGES_WITH_DATA["JSON-LD"], include=("p",)).text == "kept"


@pytest.mark.parametrize(
    "carrier",
    [
        "<script>window.state = {story: {lead: '%s', step: 'Checkout'}};</script>",
        "<script>(window.queue = []).push(['%s', 'Checkout'])</script>",
        """<story-view :story='{"lead": "%s", "step": "Checkout"}'></story-view>""",
        '<div data-story="{&quot;d&quot;: &quot;%s&quot;, &quot;step&quot;: &quot;Checkout&quot;}"></div>',
    ],
)
def test_other_data_gives_only_its_sentences(carrier):
    assert read(carrier % "The ferry will not sail.").text == "⦃The ferry will not sail.⦄"


def test_the_strings_of_functions_are_code():
    assert (
        read("<script>var form = {check: function () { alert('Please fill in the form') }}</script>").text
        == ""
    )
