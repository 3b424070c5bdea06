import pytest

from tests.crawler.filters.documents import has, read

FRENCH = "Le cœur a ses raisons : déjà l’été, où Noël paraît très éloigné, coûte 5 € à l’hôtel."
CZECH = "Příliš žluťoučký kůň úpěl ďábelské ódy, a Míša se šťastně díval přes řeku na město."
RUSSIAN = "Съешь же ещё этих мягких французских булок, да выпей чаю с нами на веранде вечером."
GREEK = "Η γρήγορη καφέ αλεπού πηδάει πάνω από τον τεμπέλη σκύλο κάθε πρωί στον κήπο μας."
JAPANESE = "これは日本語で書かれた文章です。検索できるかどうかを確かめるために、少し長くしてあります。"
CHINESE = "这是一段用中文写的文字，我们用它来检查每一个字是不是都可以被搜索到。"
KOREAN = "이것은 한국어로 쓴 문장입니다. 모든 낱말을 찾을 수 있는지 확인하려고 합니다."

LEGACY = [
    (FRENCH, "cp1252", "iso-8859-1"),
    (CZECH, "cp1250", "windows-1250"),
    (CZECH, "iso8859_2", "latin2"),
    (RUSSIAN, "cp1251", "windows-1251"),
    (RUSSIAN, "koi8_r", "KOI8-R"),
    (GREEK, "cp1253", "windows-1253"),
    (JAPANESE, "cp932", "Shift_JIS"),
    (JAPANESE, "euc_jp", "euc-jp"),
    (JAPANESE, "iso2022_jp", "iso-2022-jp"),
    (CHINESE, "gbk", "gb2312"),
    (KOREAN, "cp949", "euc-kr"),
]
FORMATS = {
    "text/html": "<title>T</title>\n<pre>{0}\nnext</pre>\n<img alt='a\nb'>",
    "text/plain": "{0}\n\nnext\n",
    "text/markdown": "# T\n\n{0}\n**n**ext\n",
    "application/xml": "<a>\n<b>{0}\nnext</b>\n</a>",
    "application/json": '{{\n"a":\n"{0}"\n}}',
}


@pytest.mark.parametrize("media_type", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_forms_marks_and_line_ends_give_the_same_page(media_type, encoding):
    source = FORMATS[media_type].format(f"{CZECH} {JAPANESE}")
    expected = read(source, media_type)
    assert has(expected, "misa se stastne")
    for mark in ("", "\ufeff"):
        for line_end in ("\n", "\r\n", "\r"):
            assert read((mark + source.replace("\n", line_end)).encode(encoding), media_type) == expected


@pytest.mark.parametrize("text", [RUSSIAN, "Hi"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_needs_no_mark(text, encoding):
    assert read(text.encode(encoding), "").text == text


def test_utf16_without_any_ascii_goes_by_its_header():
    assert read(CHINESE.encode("utf-16-le"), "text/plain; charset=utf-16").text == CHINESE


@pytest.mark.parametrize(("text", "codec", "label"), LEGACY)
def test_a_declared_code_page_is_obeyed(text, codec, label):
    late = f"<!-- <meta charset=big5> {'x' * 2000} --><meta charset='{label}'>"
    for source, content_type in [
        (text, f'text/html; charset="{label}"'),
        (f"<meta charset={label}>{text}", "text/html"),
        (f"<meta http-equiv=content-type content='text/html; charset={label}'>{text}", "text/html"),
        (late + text, "text/html"),
        (f"<meta charset={label}>{text}", "text/html; charset=utf-8"),
        (f"<?xml version='1.0' encoding='{label}'?><a>{text}</a>", "application/xml"),
    ]:
        page = read(source.encode(codec), content_type)
        assert (page.text, page.flaw) == (text, "")


@pytest.mark.parametrize(("text", "codec", "label"), LEGACY)
def test_an_undeclared_code_page_is_guessed(text, codec, label):
    page = read(f"<p>{text}".encode(codec))
    assert page.text == text
    assert not page.flaw or text in (FRENCH, CZECH, GREEK)  # these have close relatives


@pytest.mark.parametrize("label", ["iso-8859-1", "windows-1251", "shift_jis", "utf-16", "nonsense"])
def test_utf8_under_a_wrong_label_is_still_utf8(label):
    for page in read(f"<meta charset={label}>{CZECH}"), read(CZECH, f"text/html; charset={label}"):
        assert (page.text, page.flaw) == (CZECH, "")


def test_a_mark_overrules_the_header():
    assert read(CZECH.encode("utf-16"), "text/html; charset=windows-1252").text == CZECH


def test_an_ambiguous_guess_is_a_flaw():
    page = read("<p>Un caffè, por favor, señor".encode("cp1252"))
    assert has(page, "caffe por favor senor")
    assert "windows-1252, which is a guess" in page.flaw


def test_contrary_declarations_are_a_flaw():
    page = read(f"<meta charset=windows-1251>{RUSSIAN}".encode("cp1251"), "text/html; charset=iso-8859-1")
    assert page.text == RUSSIAN
    assert "also declared as windows-1252" in page.flaw


def test_a_wrongly_declared_code_page_is_not_silent():
    page = read(RUSSIAN.encode("cp1251"), "text/html; charset=iso-8859-1")
    assert page.flaw == "read as windows-1252, but looks like windows-1251"


def test_bytes_that_cannot_be_decoded_are_a_flaw_and_cost_no_other_word():
    page = read(CZECH.encode() + b" caf\xe9 \x81 end", "text/html; charset=utf-8")
    assert has(page, "na mesto cafe end")
    assert page.flaw == "some bytes are not valid utf-8"
    assert "not valid" in read("ab".encode("utf-16") + b"\x00\xd8c\x00").flaw


@pytest.mark.parametrize(
    "meta",
    [
        "<meta content='text/html; charset=%s'>",
        "<meta name=description content='' data-charset=%s>",
        "<meta charset=%s/>",
        "<meta charset='%s;'>",
        "<script>'<meta charset=%s>'</script>",
    ],
)
def test_a_declaration_that_browsers_ignore_is_never_trusted(meta):
    wrong = meta % "iso-8859-2"
    for source, content_type in [
        (f"{wrong}<meta charset=windows-1252>{FRENCH}", "text/html"),
        (wrong + FRENCH, "text/html; charset=windows-1252"),
    ]:
        page = read(source.encode("cp1252"), content_type)
        assert (page.text, page.flaw) == (FRENCH, "")
    assert "browsers ignore" in read(f"{wrong}señor".encode("cp1252")).flaw
    page = read((meta % "windows-1251" + RUSSIAN).encode("cp1251"))
    assert (page.text, page.flaw) == (RUSSIAN, "")
