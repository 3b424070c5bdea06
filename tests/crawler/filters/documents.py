"""Documents for the filter's tests, and reading them in process."""

import io
import zipfile

from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl_protocol.text.analyzer import tokenize

URL = "https://example.org/docs/page"


def read(body, content_type="text/html", url=URL, **spec):
    body = body.encode() if isinstance(body, str) else body
    return DocumentReader(FilterSpec(**spec)).read(Document(url, body, content_type))


def has(page, phrase):
    """Whether a search for `phrase` finds the page."""
    words = tokenize(phrase)
    in_order = f" {' '.join(words)} " in f" {' '.join(tokenize(page.text))} "
    return in_order and all(word in page.terms for word in words)


def lines_of_text(*lines):
    return "BT /F1 12 Tf 72 720 Td 14 TL " + " ".join(f"({line}) Tj T*" for line in lines) + " ET"


SCAN = "q 612 0 0 792 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q "


def text_at(x, y, text, size=11):
    return f"BT /F1 {size} Tf {x} {y} Td ({text}) Tj ET "


def stream(data):
    return f"<< /Length {len(data)} >>\nstream\n{data}\nendstream"


def zipped(files):
    """A ZIP file of bodies by name."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, body in files.items():
            archive.writestr(name, body)
    return packed.getvalue()


def missing(page, *phrases):
    return [phrase for phrase in phrases if not has(page, phrase)]


def pdf(*pages, title="", annotations="", trailer="", font="", catalog="", extra="null"):
    """A PDF with one page for each content stream. The other arguments may refer to `extra` as EXTRA."""
    kids = " ".join(f"{5 + 2 * index} 0 R" for index in range(len(pages)))
    objects = [
        f"<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [] >> {catalog} >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>",
        f"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding {font} >>",
        f"<< /Title ({title}) >>",
    ]
    for content in pages:
        objects.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents {len(objects) + 2} 0 R "
            f"/Resources << /Font << /F1 3 0 R >> >> /Annots [{annotations}] >>"
        )
        objects.append(stream(content))
    objects = [body.replace("EXTRA", f"{len(objects) + 1} 0 R") for body in (*objects, extra)]
    file, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{body}\nendobj\n"
    table += f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R /Info 4 0 R {trailer} >>\n"
    return f"{file}{table}startxref\n{len(file)}\n%%EOF\n".encode("cp1252")
