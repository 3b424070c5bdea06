import sys

import pytest

from authcrawl.filters.spec import FilterSpec
from authcrawl_protocol.errors import UsageError
from tests.crawler.filters.documents import read

OWN = "tests.crawler.filters.own_filters"
PAGE = (
    "<title>Prices</title><nav><a href=/menu title=tip>menu</a></nav>"
    "<table><tr><td>tea<td>milk <img alt=jug><span class=ad title=sale>buy</span></table>"
    "<footer>at <time>12:00</time> sharp</footer>"
)
LINKS = ("https://example.org/menu",)


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ({"include": ("table",)}, "Prices\n┃ tea ┃ milk buy ┃\n⦃jug⦄\n⦃sale⦄"),
        ({"include": ("table", "td", "time"), "exclude": (".ad",)}, "Prices\n┃ tea ┃ milk ┃\n12:00\n⦃jug⦄"),
        ({"exclude": ("nav, table", "footer time")}, "Prices\nat sharp"),
        ({"include": ("time", "nav"), "exclude": ("footer", "title")}, "menu\n⦃tip⦄"),
        ({"exclude": ("html",)}, ""),
        ({"custom": f"{OWN}:Cells"}, "Prices\ntea\nmilk buy\na <literal> string\n⦃jug⦄\n⦃sale⦄"),
        ({"custom": f"{OWN}.NoFooter", "exclude": ("table",)}, "Prices\nmenu\n⦃tip⦄"),
    ],
)
def test_selection_narrows_the_text_and_never_the_links(spec, text):
    page = read(PAGE, **spec)
    assert (page.text, page.links, page.flaw) == (text, LINKS, "")


def test_selected_pieces_do_not_fuse():
    assert read("<b>left</b>x<b>right</b>", include=("b",)).text == "left\nright"


def test_selectors_reach_into_templates_and_frames():
    markup = "<template><p>one<div>no</div></template><iframe srcdoc='<p>two<div>no'></iframe>"
    assert read(markup, include=("p",)).text == read(markup, exclude=("div",)).text == "⦃one⦄\ntwo"


def test_an_include_that_matches_nothing_is_a_flaw():
    page = read(PAGE, include=("main",))
    assert (page.text, page.flaw) == ("Prices", "no element matches the include selectors")


def test_other_formats_are_read_whole():
    assert read("all of it", "text/plain", include=("main",), custom=f"{OWN}:Cells").text == "all of it"


@pytest.mark.parametrize("selector", ["", "p >", "a[href", "p:nonsense", "//div", "p,", "div:not(", "p /*"])
def test_a_bad_selector_is_refused(selector):
    with pytest.raises(UsageError, match="CSS selector"):
        FilterSpec(exclude=(selector,)).describe()


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("filters.py/Tables", "module:Class"),
        ("no_such_module:Tables", "No module named"),
        (f"{OWN}:Missing", "no attribute"),
        ("pathlib:Path", "not a subclass"),
        ("authcrawl.filters:SoupFilter", "does not define"),
    ],
)
def test_a_bad_class_is_refused(path, cause):
    with pytest.raises(UsageError, match=cause):
        FilterSpec(custom=path).describe()


def test_a_description_gives_back_its_filter():
    spec = FilterSpec(("main",), ("footer", "nav"), f"{OWN}:Cells")
    assert FilterSpec.from_description(spec.describe()) == spec
    assert spec.describe()["custom"]["version"] == "7"
    with pytest.raises(UsageError, match="upgrade"):
        FilterSpec.from_description({**spec.describe(), "version": 1000})


def test_editing_a_filter_changes_its_description(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = "from authcrawl.filters import SoupFilter\nclass F(SoupFilter):\n filter = lambda _, s, u: s.p\n"
    descriptions = []
    for version in (source, source.replace("\n", "\r\n"), source.replace("s.p", "s.div")):
        (tmp_path / "edited_filter.py").write_bytes(version.encode())
        descriptions.append(FilterSpec(custom="edited_filter:F").describe())
    assert descriptions[0] == descriptions[1] != descriptions[2]
    assert str(tmp_path) not in str(descriptions)
