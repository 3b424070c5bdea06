"""Documents for the filter's tests, and reading them in process."""

from authcrawl.filters.reader import Reader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl_verifier._protocol.analyzer import tokenize

URL = "https://example.org/docs/page"


def read(body, content_type="text/html", url=URL, **spec):
    body = body.encode() if isinstance(body, str) else body
    return Reader(FilterSpec(**spec)).read(Document(url, body, content_type))


def has(page, phrase):
    """Whether a search for `phrase` finds the page."""
    words = tokenize(phrase)
    in_order = f" {' '.join(words)} " in f" {' '.join(tokenize(page.text))} "
    return in_order and all(word in page.terms for word in words)


def lines_of_text(*lines):
    return "BT /F1 12 Tf 72 720 Td 14 TL " + " ".join(f"({line}) Tj T*" for line in lines) + " ET"


SCAN = "q 612 0 0 792 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q "


def pdf(*pages, title="", annotations="", trailer=""):
    """A PDF with one page for each content stream."""
    kids = " ".join(f"{5 + 2 * index} 0 R" for index in range(len(pages)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [] >> >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
        f"<< /Title ({title}) >>",
    ]
    for stream in pages:
        objects.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents {len(objects) + 2} 0 R "
            f"/Resources << /Font << /F1 3 0 R >> >> /Annots [{annotations}] >>"
        )
        objects.append(f"<< /Length {len(stream)} >>\nstream\n{stream}\nendstream")
    file, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(file):010} 00000 n \n"
        file += f"{number} 0 obj\n{body}\nendobj\n"
    table += f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R /Info 4 0 R {trailer} >>\n"
    return f"{file}{table}startxref\n{len(file)}\n%%EOF\n".encode("cp1252")
