"""A file of each binary format with any number of paragraphs or rows. The older formats need LibreOffice."""

import gzip
import io
import tempfile
from collections.abc import Callable
from email.message import EmailMessage
from pathlib import Path

import pypdfium2

from tests.crawler.filters import pdf as pdf_tests
from tests.crawler.filters.documents import lines_of_text, pdf, zipped
from tests.crawler.filters.office.samples import flat
from tests.support.printing import convert_with_libreoffice

_LINES_PER_PAGE = 40
_PRINTED = Path(pdf_tests.__file__).with_name("printed") / "chromium.pdf"
_ARABIC_PAGE = 4


def _sentences(count: int, form: str = "{}\n") -> str:
    return "".join(form.format(f"Paragraph {n:07} has some ordinary words in it.") for n in range(count))


def _pages(count: int) -> list[list[str]]:
    lines = _sentences(count).splitlines()
    return [lines[start : start + _LINES_PER_PAGE] for start in range(0, count, _LINES_PER_PAGE)]


def _arabic_pdf(count: int) -> bytes:
    """Each page has one line, which costs what ten of Latin do."""
    document = pypdfium2.PdfDocument.new()
    document.import_pages(pypdfium2.PdfDocument(_PRINTED), [_ARABIC_PAGE] * (count // 10 or 1))
    document.save(file := io.BytesIO())
    return file.getvalue()


def _ooxml(parts: dict[str, str]) -> bytes:
    return zipped({"[Content_Types].xml": "<Types/>", **parts})


def _xlsx(count: int) -> bytes:
    rows = "".join(f'<row><c t="s"><v>{n}</v></c><c><v>{n * 1.37}</v></c></row>' for n in range(count))
    return _ooxml(
        {
            "xl/sharedStrings.xml": f"<sst>{_sentences(count, '<si><t>{}</t></si>')}</sst>",
            "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="4"/></cellXfs></styleSheet>',
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
        }
    )


def _pptx(count: int) -> bytes:
    slides = ("".join(f"<p><r><t>{line}</t></r></p>" for line in lines) for lines in _pages(count))
    return _ooxml({f"ppt/slides/slide{n}.xml": f"<sld>{slide}</sld>" for n, slide in enumerate(slides)})


def _flat_text(count: int) -> str:
    return flat("text", _sentences(count, "<text:p>{}</text:p>"))


def _flat_workbook(count: int) -> str:
    """Four cells to a row, since the older format has 65,536 rows."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>\n'
    cells = _sentences(count, cell).splitlines()
    rows = (f"<table:table-row>{''.join(cells[n : n + 4])}</table:table-row>" for n in range(0, count, 4))
    return flat("spreadsheet", f"<table:table>{''.join(rows)}</table:table>")


def _flat_talk(count: int) -> str:
    box = '<draw:frame svg:width="9cm" svg:height="9cm"><draw:text-box>{}</draw:text-box></draw:frame>'
    boxes = (box.format(f"<text:p>{' '.join(lines)}</text:p>") for lines in _pages(count))
    return flat("presentation", f"<draw:page>{''.join(boxes)}</draw:page>")


def _odf(source: str) -> bytes:
    return zipped({"META-INF/manifest.xml": "<manifest/>", "content.xml": source})


def _saved(source: str, flat_suffix: str, suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        file = Path(name, f"source.{flat_suffix}")
        file.write_text('<?xml version="1.0" encoding="UTF-8"?>' + source, "utf-8")
        return convert_with_libreoffice([file], suffix, Path(name))[0].read_bytes()


def _epub(count: int) -> bytes:
    chapters = {f"{n}.html": "<p>" + "<p>".join(lines) for n, lines in enumerate(_pages(count))}
    return zipped(
        {"META-INF/container.xml": '<c><rootfile full-path="a.opf"/></c>', "a.opf": "<p/>", **chapters}
    )


def _mail(count: int) -> bytes:
    message = EmailMessage()
    message.set_content(_sentences(count), cte="quoted-printable")
    return bytes(message)


FILE_SHAPES: dict[str, Callable[[int], bytes]] = {
    "PDF": lambda count: pdf(*(lines_of_text(*lines) for lines in _pages(count))),
    "Arabic PDF": _arabic_pdf,
    "docx": lambda count: _ooxml(
        {"word/document.xml": f"<d>{_sentences(count, '<p><r><t>{}</t></r></p>')}</d>"}
    ),
    "xlsx": _xlsx,
    "pptx": _pptx,
    "odt": lambda count: _odf(_flat_text(count)),
    "ods": lambda count: _odf(_flat_workbook(count)),
    "odp": lambda count: _odf(_flat_talk(count)),
    "doc": lambda count: _saved(_flat_text(count), "fodt", "doc"),
    "xls": lambda count: _saved(_flat_workbook(count), "fods", "xls"),
    "ppt": lambda count: _saved(_flat_talk(count), "fodp", "ppt"),
    "RTF": lambda count: b"{\\rtf1 %b}" % _sentences(count, "{{\\b0 {}}}\\par ").encode(),
    "EPUB": _epub,
    "ZIP": lambda count: zipped({f"{n}.txt": "\n".join(lines) for n, lines in enumerate(_pages(count))}),
    "gzip": lambda count: gzip.compress(_sentences(count).encode()),
    "e-mail": _mail,
}
