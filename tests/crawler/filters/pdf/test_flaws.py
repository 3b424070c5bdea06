from string import ascii_lowercase

import pytest

from tests.crawler.filters.documents import SCAN, has, lines_of_text, pdf, read, stream, text_at

SENTENCE = "Every quick brown fox was seen jumping over our lazy dog near the six old mills"
FULL_PAGE = lines_of_text(*[SENTENCE] * 40)


def flaw(drawn, **options):
    return read(pdf(drawn, **options), "application/pdf").flaw


def picture(width, height, y=0):
    return f"q {width} 0 0 {height} 0 {y} cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q "


def outline(x, curves):
    return f"{x} 90 m " + f"{x + 2} 99 {x + 4} 99 {x + 6} 90 c {x} 90 l " * curves


LETTERS = [outline(60 + 8 * n, 2 + n % 7) for n in range(20)]


@pytest.mark.parametrize(
    "drawn",
    [
        SCAN + lines_of_text(SENTENCE, SENTENCE, SENTENCE),
        "".join(picture(612, 99, 99 * strip) for strip in range(8)) + text_at(60, 20, "Copy 2"),
        SCAN + "3 Tr " + FULL_PAGE,
        picture(450, 400) + text_at(60, 700, "Copy 2"),
        SCAN + text_at(0, 400, "NOT FOR RELEASE", 90),
        FULL_PAGE + " " + "f ".join(LETTERS) + "f",
        FULL_PAGE + " " + "".join(LETTERS) + "f",
    ],
    ids=["notice", "strips", "hidden text", "half a page", "large stamp", "letters", "a line of letters"],
)
def test_scans_and_outlines_beside_real_text_are_flaws(drawn):
    assert flaw(drawn).startswith("scanned")


@pytest.mark.parametrize(
    "drawn",
    [
        SCAN + FULL_PAGE,
        picture(200, 150) + text_at(60, 700, "A photograph"),
        FULL_PAGE + " " + "".join(outline(60 + 8 * n, 3) + "f " for n in range(60)),
    ],
    ids=["a background", "a photograph", "the markers of a plot"],
)
def test_decoration_is_no_flaw(drawn):
    assert flaw(drawn) == ""


def mapped(letters):
    """Options for a font that says its a to z are `letters`."""
    pairs = " ".join(
        f"<{ord(code):02x}> <{ord(to):04x}>" for code, to in zip(ascii_lowercase, letters, strict=True)
    )
    codes = "1 begincodespacerange <00> <ff> endcodespacerange"
    cmap = f"begincmap {codes} 26 beginbfchar {pairs} endbfchar endcmap"
    return {"font": "/ToUnicode EXTRA", "extra": stream(cmap)}


@pytest.mark.parametrize(
    "letters",
    [
        ascii_lowercase[3:] + ascii_lowercase[:3],
        ascii_lowercase[::-1].upper(),
        "абвгдежзийклмнопрстуфхцчшщ",
        "àáâãäåæçèéêëìíîïðñòóôõöøùú",
        [chr(0xE100 + n) for n in range(26)],
        ascii_lowercase.replace("e", "\ue000"),
        [chr(0x4E00 + n) for n in range(26)],
        "!\"#$%&'()*+,-./:;<=>?@[]^_",
    ],
    ids=[
        "shifted",
        "capitals",
        "another script",
        "accented",
        "private",
        "one letter",
        "Chinese",
        "punctuation",
    ],
)
def test_a_font_whose_map_gives_other_letters_is_a_flaw(letters):
    assert flaw(text_at(60, 700, SENTENCE), **mapped(letters)).startswith("fonts that do not say")


def test_a_true_map_and_adobes_small_capitals_are_read():
    assert flaw(text_at(60, 700, SENTENCE), **mapped(ascii_lowercase)) == ""
    small_capitals = mapped([chr(0xF700 + ord(letter)) for letter in ascii_lowercase])
    page = read(pdf(text_at(60, 700, SENTENCE), **small_capitals), "application/pdf")
    assert has(page, SENTENCE) and page.flaw == ""
