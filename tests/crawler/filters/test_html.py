import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from authcrawl.filters import limits
from authcrawl.filters import reader as pages
from authcrawl_protocol.text.analyzer import tokenize
from authcrawl_protocol.text.marks import OTHER_READING
from tests.crawler.filters.documents import has, read
from tests.support.oracle import read_words


def test_text_is_the_title_then_a_line_per_block():
    page = read(
        "<title> The\n title </title><h1>Head</h1><p>One\n  <b>two</b>&nbsp;three<p>&nbsp;<pre>a  b\nc</pre>"
    )
    assert page.text == "The title\nHead\nOne two three\na b\nc"
    assert (page.record.title, page.record.media_type, page.flaw) == ("The title", "text/html", "")


@pytest.mark.parametrize(
    "markup",
    [
        "<dl><dt>left</dt><dd>right</dd></dl>",
        "<table><tr><td>left<td>right</table>",
        "<table><tr><th>left<tr><td>right</table>",
        "left<br>right",
        "left<hr>right",
        "<select><option>left<option>right</select>",
        "<ul><li>left<li>right</ul>",
        "left<div>right</div>",
        "<button>left</button><button>right</button>",
        "left<img src=x>right",
        "left<q>right</q>",
        "<svg><text>left</text><text>right</text></svg>",
    ],
)
def test_blocks_part_words(markup):
    assert tokenize(read(markup).text) == ["left", "right"]


@pytest.mark.parametrize(
    "markup",
    [
        "<b>W</b>ord",
        "<em>wo</em><strong>rd</strong>",
        "wo<wbr>rd",
        "wo&shy;rd",
        "wo&zwj;rd",
        "wo<!-- x -->rd",
        "wo<script>x</script>rd",
        "&#119;or&#x64;",
    ],
)
def test_emphasis_and_invisible_breaks_leave_one_word(markup):
    assert tokenize(read(markup).text) == ["word"]


@pytest.mark.parametrize(
    ("markup", "joined", "parted"),
    [
        ("<a href=a>Privacy</a><a href=b>Policy</a>", "privacypolicy", "privacy policy"),
        ("pass two <code>int</code>s to it", "two ints to it", "pass two int"),
        ("all <em>key</em>s", "all keys", "all key"),
        ("as Darwin<sup>12</sup> wrote", "darwin12 wrote", "as darwin"),
        ("<body>last</body></html>after", "lastafter", "last after"),
        ("H<sub>2</sub>O", "h2o", "h 2 o"),
        ("<strong>Note</strong>This is", "notethis", "note this is"),
        ("<b class=badge>new</b>offer", "newoffer", "new offer"),
        ("<a><span>H</span>ome</a><a>About</a>", "homeabout", "home about"),
        ("<x-tab>один</x-tab><x-tab>два</x-tab>", "одиндва", "один два"),
        ("<math><mi>sin</mi><mi>x</mi></math>", "sinx", "sin x"),
    ],
)
def test_a_doubtful_edge_is_read_both_ways(markup, joined, parted):
    page = read(markup)
    assert has(page, joined)
    assert has(page, parted)


def test_the_other_reading_is_a_short_line_at_the_end():
    page = read("<p>1 2 3 4 5 6 7 <code>int</code>s a b c d e f g<p>last")
    assert page.text == "1 2 3 4 5 6 7 ints a b c d e f g\nlast\n≈ 3 4 5 6 7 int s a b c d e"
    assert read("<span>中</span><span>文</span> <code>f</code>(x)").text == "中文 f(x)"


@pytest.mark.parametrize(
    "markup",
    [
        "<details><summary>s</summary>the needle</details>",
        "<div hidden style='display:none'>the needle</div>",
        "<nav>the needle</nav>",
        "<footer>the needle</footer>",
        "<head><noscript>the needle</noscript></head>",
        "<body><noscript><p>the <b>needle</b></noscript>",
        "<template><template><td>the needle</template></template>",
        "<div><template shadowrootmode=open>the needle</template></div>",
        "<iframe srcdoc='<p>the n&amp;#101;edle'></iframe>",
        "<iframe>the <b>needle</b></iframe>",
        "<frameset><noframes><p>the <b>needle</b></noframes></frameset>",
        "<frameset><frame src=a></frameset><body>the needle",
        "<textarea>the needle</textarea>",
        "<svg><text>the <tspan>needle</tspan></text></svg>",
        "<title>a</title><svg><title>the needle</title></svg>",
        "<svg><text><![CDATA[the needle]]></text></svg>",
        "<math><mtext>the needle</mtext></math>",
        "<title>a</title><title>the needle</title>",
        "<img alt='the needle'>",
        "<abbr title='the needle'>t</abbr>",
        "<input value='the needle'>",
        "<input type=submit value='the needle'>",
        "<input placeholder='the\nneedle'>",
        "<button aria-label='the needle'></button>",
        "<select><optgroup label='the needle'></select>",
        "<meta name=description content='the needle'>",
        "<html><body><p>a</p></body></html>the needle",
        "<table>the needle<tr><td>a</table>",
        "the <img alt=icon> needle",
        "<ruby>the<rt>x</rt></ruby> needle",
        "a\0 the needle",
    ],
)
def test_whatever_a_reader_can_see_is_indexed(markup):
    assert has(read(markup), "the needle")


def test_code_comments_and_hidden_values_are_not():
    page = read(
        "<script>a</script><style>b</style><!-- c --><input type=HIDDEN value=d>"
        "<input type=password value=e><svg><style>f</style></svg><p class=g id=h>kept"
    )
    assert page.text == "kept"


def test_markup_scripts_and_nonces_leave_the_record_alone():
    before = read("<p>Some words <a href=/a>here</a><script nonce=1>x</script><input type=hidden value=1>")
    after = read(
        "<div class=new><b>S</b>ome\r\n<span>words</span> <a href='/a#b'>here</a></div><script>y</script>"
    )
    assert before.record == after.record


def test_a_drawing_does_not_name_the_page():
    assert read("<svg><title>icon</title></svg>text").record.title == ""


@pytest.mark.parametrize("depth", [3_000, 3 * limits.MAX_NESTING])
@pytest.mark.parametrize("tag", ["div", "span", "b", "ul><li", "table><tr><td", "template"])
def test_deep_nesting_loses_nothing(tag, depth):
    page = read(f"top {f'<{tag}>' * depth} <p>left</p><div><b>r</b>ight</div><a href=/in title=tip>link</a>")
    assert all(has(page, words) for words in ("top", "left right link", "tip"))
    assert (page.links, page.flaw) == (("https://example.org/in",), "")


def test_selectors_below_the_nesting_limit_are_a_flaw():
    page = read("<div>" * 3 * limits.MAX_NESTING + "<nav>menu</nav>", exclude=("nav",))
    assert "selectors do not apply" in page.flaw


def test_endless_embedding_is_a_flaw():
    assert "embedded more than" in read("<noembed>" * 20 + "x").flaw


def test_xhtml_has_empty_elements_cdata_and_entities():
    page = read(
        '<?xml version="1.0"?><!DOCTYPE html [<!ENTITY co "Acme">]><html xmlns="http://www.w3.org/1999/xhtml">'
        '<head><title/><script src="a>b"/></head><body><p>one <![CDATA[<two>]]></p><p>&co;</p></body></html>',
        "application/xhtml+xml",
    )
    assert has(page, "one two")
    assert has(page, "acme")


@pytest.mark.parametrize(
    ("markup", "is_shell"),
    [
        ("<title>App</title><div id=x></div><script src=a.js></script>", True),
        (
            "<body><noscript>Turn scripts on to see our shop</noscript><p>Loading…<script src=a></script>",
            True,
        ),
        ("<nav>Home Shop</nav><div id=root></div><footer>Imprint</footer><script src=a></script>", True),
        ("<p>Page one<script src=counter.js></script>", False),
        ("<div id=root><p>Rendered on the server</div><script src=a></script>", False),
        ("<img src=photo.png><script type=application/ld+json>{}</script>", False),
        ("", False),
    ],
)
def test_a_shell_for_javascript_is_a_flaw(markup, is_shell):
    assert ("JavaScript" in read(markup).flaw) == is_shell


@pytest.mark.parametrize(
    ("limit", "markup", "flaw"),
    [
        ("MAX_LINKS", "<a href=a></a><a href=b></a><a href=c></a>", "first 2 links"),
        ("MAX_TEXT_CHARACTERS", "abc", "first 2 characters were"),
        ("MAX_TITLE_CHARACTERS", "<title>abc</title>", "of the title"),
    ],
)
def test_reaching_a_cap_is_a_flaw(monkeypatch, limit, markup, flaw):
    monkeypatch.setattr(pages, limit, 2)
    assert flaw in read(markup).flaw


TAGS = ["p", "div", "span", "b", "i class=x", "a title=tip", "code", "sup", "br", "wbr", "pre", "img alt=pic"]
PIECES = [*(f"<{tag}>" for tag in TAGS), *(f"</{tag.split()[0]}>" for tag in TAGS)]
WORDS = ["ab", "Cd", "s", "7", " ", "\n", ".", "é", "&shy;", "中", "<!--x-->"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES) | st.sampled_from(WORDS), max_size=16).map("".join))
def test_random_markup_has_the_words_that_html5lib_sees(markup):
    body = f"<!doctype html><meta charset=utf-8>{markup}".encode()
    text = read(body).text
    without_other_readings = text.partition(OTHER_READING)[0]
    assert set(tokenize(without_other_readings)) <= set(read_words(body)) <= set(tokenize(text))
