"""What Microsoft's programs and scripts write, and LibreOffice does not."""

import struct
import sys

import pytest

from authcrawl.filters import media
from tests.crawler.filters.documents import has, missing, read, zipped
from tests.crawler.filters.office.samples import saved

WORD = 'xmlns:w="http://purl.oclc.org/ooxml/wordprocessingml/main"'
PNG = b"\x89PNG\r\n\x1a\n" + bytes(40)


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{text}</w:t></w:r>"


def docx(paragraph, **parts):
    document = f"<w:document {WORD}><w:body><w:p>{paragraph}</w:p></w:body></w:document>"
    others = {f"word/{name.replace('_', '.')}": body for name, body in parts.items()}
    return read(zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": document, **others}), "")


def test_runs_join_and_changes_part():
    page = docx(
        run("the ten")
        + "<w:proofErr/>"
        + run("der was ")
        + f"<w:moveFrom>{run('with')}{run('held')}</w:moveFrom><w:ins>{run('awarded')}</w:ins>"
        + f"<w:ins><w:del>{run('rigged')}</w:del></w:ins>"
        + run("quietly", "<w:vanish/>")
        + run(" to", '<w:vanish w:val="0"/>')
        + "<w:r><w:tab/><w:t>co</w:t><w:softHyphen/><w:t>ops</w:t></w:r>"
    )
    assert page.text.startswith("the tender was ⟦withheld⟧awarded⟦rigged⟧⦃quietly⦄ to coops\n")
    assert missing(page, "tender was withheld", "was awarded to coops", "awarded quietly") == []


@pytest.mark.parametrize("kind", ["slideMaster", "slideLayout", "notesMaster", "handoutMaster"])
def test_the_text_of_masters_and_layouts(kind):
    runs = "<a:r><a:t>Not for circu</a:t></a:r><a:r><a:rPr b='1'/><a:t>lation</a:t></a:r>"
    shape = f"<p:sp><p:cNvPr descr='a crest'/><p:txBody><a:p>{runs}</a:p></p:txBody></p:sp>"
    part = f"<p:root xmlns:p='p' xmlns:a='a'><p:cSld><p:spTree>{shape}</p:spTree></p:cSld></p:root>"
    page = read(zipped({"[Content_Types].xml": "<Types/>", f"ppt/{kind}s/{kind}1.xml": part}), "")
    assert (missing(page, "not for circulation", "a crest"), page.flaw) == ([], "")


def test_fields_watermarks_and_descriptions():
    instruction = "".join(
        f"<w:r><w:instrText>{part}</w:instrText></w:r>" for part in ('HYPERLINK "ne', 'xt"')
    )
    page = docx(
        run("see")
        + f"{instruction}<w:r><w:fldChar/></w:r>"
        + '<w:r><w:pict><textpath string="Embargoed"/><docPr descr="a map"/></w:pict></w:r>'
    )
    assert (missing(page, "embargoed", "a map"), page.links) == ([], ("https://example.org/docs/next",))


def test_a_part_that_cannot_be_read_is_a_flaw_of_the_rest():
    entity = '<!DOCTYPE a [<!ENTITY e "said">]><a>&e;</a>'
    page = docx(
        run("kept"), header1_xml="<a><b>", object_bin=b"\1\2\3" * 9, footer1_xml=entity, chunk_htm="<p>pasted"
    )
    assert missing(page, "kept", "pasted") == []
    assert [flaw.partition(":")[0] for flaw in page.flaw.split("; ")] == [
        "word/footer1.xml",
        "word/header1.xml",
        "word/object.bin",
    ]


def test_deep_xml_is_named(request):
    limit = sys.getrecursionlimit()
    request.addfinalizer(lambda: sys.setrecursionlimit(limit))
    sys.setrecursionlimit(1000)  # as in a worker; py_ecc raises it in this process
    assert "word/document.xml" in docx("<w:sdt>" * 1500 + run("deep") + "</w:sdt>" * 1500).reason


def test_pictures_are_a_flaw_where_they_stand_in_for_text():
    assert "mostly pictures" in docx(run("Annex 3"), scan_png=PNG).flaw
    assert docx(run("A letter under a logo. " * 9), logo_png=PNG).flaw == ""


def test_the_text_of_a_pasted_drawing():
    text = "net yield".encode("utf-16-le")
    record = struct.pack("<II36xIII20x", 84, 76 + len(text), 9, 76, 0) + text
    assert has(docx(run("see"), image_emf=struct.pack("<II32x4s", 1, 44, b" EMF") + record), "net yield")


def xlsx(cells, code="General", settings=""):
    formats = f"<numFmts><numFmt numFmtId='170' formatCode='{code}'/></numFmts>"
    styles = f'{formats}<cellXfs><xf numFmtId="170"/><xf numFmtId="14"/></cellXfs>'
    header = '<oddHeader>&amp;L&amp;"Arial,Bold"&amp;14Se&amp;Bcret&amp;RR&amp;&amp;D</oddHeader>'
    parts = {
        "[Content_Types].xml": "<Types/>",
        "xl/worksheets/sheet1.xml": f"<worksheet><row>{cells}</row>{header}</worksheet>",
        "xl/sharedStrings.xml": "<sst><si><t>first_x000D_line</t></si><si><t>erased</t></si></sst>",
        "xl/styles.xml": f"<styleSheet>{styles}</styleSheet>",
        "xl/workbook.xml": f"<workbook><workbookPr {settings}/></workbook>",
    }
    return read(zipped(parts), "")


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        ("0.30000000000000004", "General", "0.3"),
        ("4915112345678", "General", "4915112345678"),
        ("42", "00000", "00042"),
        ("-2500", '#,##0.00 "kr";(#,##0.00 "kr")', "(2,500.00 kr)"),
        ("47000.75", "dd.mm.yyyy hh:mm", "04.09.2028 18:00"),
        ("1.5", "[h]:mm", "36:00"),
        ("1e300", "yyyy", "⦃1E+300⦄"),
    ],
)
def test_numbers_as_the_cell_shows_them(value, code, shown):
    page = xlsx(f"<c><v>{value}</v></c>", code)
    assert (page.text.split("\n")[0], page.flaw) == (shown, "")


def test_cells_of_every_kind():
    page = xlsx(
        '<c t="s"><v>0</v></c><c t="b"><v>1</v></c><c t="e"><v>#REF!</v></c><c s="1"><v>366</v></c>'
        '<c t="inlineStr"><is><r><t>in</t></r><r><t>line</t></r></is></c>',
        settings='date1904="1"',
    )
    assert page.text.startswith("┃ first line ┃ TRUE ┃ #REF! ┃ 1/1/1905 ┃ inline ┃\nSecret R&D\n")
    assert missing(page, "erased", "1905-01-01") == []


def test_what_a_cell_shows_but_the_file_lacks_is_a_flaw():
    assert "formulas" in xlsx("<c><f>A1+1</f><v/></c>").flaw
    assert "months" in xlsx("<c><v>47000</v></c>", "[$-407]d. mmmm").flaw
    assert xlsx("<c><v>47000</v></c>", "[$-809]d mmmm").flaw == ""


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (rb"\ansicpg1251 \'eb\'e5\'f1", "лес"),
        (rb"{\fonttbl{\f1\fcharset128 Mincho;}}{\f1 \'90\'58\'97\'d1} f\'f6r", "森林 för"),
        (rb"\deff3{\fonttbl{\f3\fcharset161 Greek;}}\'e4\'dc\'f3\'ef\'f2", "δάσος"),
        (rb"\uc2 l\u233\'65\'65ger {\uc0\u-10176\u-9216}", "léger 𠀀"),
        (b"bro\r\nken \\{x\\} op\\-tional\\~word", "broken {x} optional word"),
        ("грибы".encode(), "грибы"),
        (rb"a{\*\bkmkstart mark}b {\pict\bin3 }{}}c", "ab c"),
        (rb"shown{\*\novel unknown}", "shown\n⦃unknown⦄"),
        (rb"x{\sp{\sn fillColor}{\sv 255}}{\sp{\sn gtextUNICODE}{\sv Draft}}", "x\nDraft"),
    ],
    ids=range(9),
)
def test_rtf(source, text):
    page = read(rb"{\rtf1\ansi " + source + b"}", media.DOC)
    assert (page.text, page.flaw) == (text, "")


def test_an_object_in_rtf():
    fields = (b"Excel.Sheet.8\0", b"", b"", saved("xls"))
    data = bytes(8) + b"".join(struct.pack("<I", len(field)) + field for field in fields)
    assert has(read(rb"{\rtf1 a{\object{\*\objdata " + data.hex().encode() + b"}}}", ""), "oakformula")


def test_encrypted_open_document_and_chapters():
    manifest = {"META-INF/manifest.xml": "<manifest:encryption-data/>", "content.xml": "?"}
    assert read(zipped(manifest), "").reason == "the file is encrypted"
    book = {
        "META-INF/container.xml": '<c><rootfile full-path="a/book.opf"/></c>',
        "META-INF/encryption.xml": '<e><CipherReference URI="a/locked.html"/></e>',
        "a/book.opf": '<p><item id="1" href="z.html"/><item id="2" href="b.html"/>'
        '<itemref idref="1"/><itemref idref="2"/></p>',
        "a/b.html": "<p>second",
        "a/z.html": "<p>first",
        "a/locked.html": "noise",
    }
    page = read(zipped(book), "")
    assert (page.text, page.flaw) == ("first\nsecond", "a/locked.html: the file is encrypted")
