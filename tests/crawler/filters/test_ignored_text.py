import pytest

from authcrawl.filters import ignored_text as ignoring
from authcrawl.filters.spec import FilterSpec
from authcrawl_protocol.errors import UsageError
from tests.crawler.filters.documents import has, lines_of_text, pdf, read

COUNTER = (r"Guest\s+number \d+",)


@pytest.mark.parametrize(
    ("template", "media_type"),
    [
        ("<title>Guest number %s</title><img alt='Guest number %s'><p>kept", "text/html"),
        ("<dt>Guest<dd>number %s<p>kept", "text/html"),
        ("kept Guest number <span>%s</span><span>%s</span>", "text/html"),
        ("Guest number %s a b c d <code>kept</code>s", "text/html"),
        ("kept<sup>1</sup> Guest number %s", "text/html"),
        ("Guest number %s a b c d ke-\npt", "text/plain"),
        ("# Guest number %s\n\n**k**ept Guest number %s", "text/markdown"),
        ('<a b="Guest number %s">kept</a>', "text/xml"),
        ('["Guest number %s", "kept"]', "application/json"),
        ("Guest number %s kept", "application/pdf"),
    ],
)
def test_pages_that_differ_in_ignored_text_alone_are_the_same(template, media_type):
    def served(count):
        text = template.replace("%s", count)
        body = pdf(lines_of_text(text)) if media_type == "application/pdf" else text
        return read(body, media_type, ignore_text=COUNTER)

    assert served("41") == served("977")
    assert has(served("41"), "kept")


def test_only_the_matches_go():
    page = read("<p>a1b<p>ref <i class=x>in</i>dex<p><i class=x>in</i>dex", ignore_text=(r"\d*", "^ref .*"))
    assert page.text == "a b\nindex\n≈ in dex"


def test_a_pattern_that_never_ends_costs_no_text(monkeypatch):
    monkeypatch.setattr(ignoring, "IGNORING_SECONDS", 0.05)
    page = read("a" * 60 + "!", ignore_text=("(a+)+$",))
    assert (page.text, page.flaw) == ("a" * 60 + "!", ignoring.TOO_SLOW)


def test_the_description_names_the_patterns():
    spec = FilterSpec(ignore_text=COUNTER, ocr=("fra", "eng"), stripped_parameters=("sid",))
    assert spec.describe()["ignore_text"] == list(COUNTER)
    assert FilterSpec.from_description(spec.describe()) == spec


@pytest.mark.parametrize(("pattern", "cause"), [("", "empty"), ("(", "not a regular expression")])
def test_a_bad_pattern_is_refused(pattern, cause):
    with pytest.raises(UsageError, match=cause):
        FilterSpec(ignore_text=(pattern,)).describe()
