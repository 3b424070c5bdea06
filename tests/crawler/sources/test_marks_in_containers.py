"""A file keeps its marks inside a ZIP file or a message, and only what is not shown is marked unseen."""

import gzip
import io
import zipfile
from email.message import EmailMessage

import pytest

from authcrawl.filters import media
from tests.crawler.filters.documents import read

HTML = (
    "<title>Terms</title><style>p::before { content: 'Clause' }</style>"
    "<p>Dogs are <del>not</del> welcome.<p hidden>A draft</p><img alt='A spaniel'>"
    "<table><tr><th>Day<th>Open<tr><td>Monday<td></table>"
)


def zipped(body):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as package:
        package.comment = b"Packed on Friday"
        package.writestr("terms.html", body)
    return packed.getvalue()


def mailed(body, subtype="html", name="terms.html"):
    mail = EmailMessage()
    mail["To"], mail["Reply-To"], mail["X-Mailer"] = "board@example.org", "clerk@example.org", "Pigeon"
    mail.set_content("See the attachment.")
    mail.add_attachment(body, "text", subtype, filename=name)
    return bytes(mail)


@pytest.mark.parametrize(
    "pack", [zipped, mailed, gzip.compress, lambda body: mailed(zipped(body), "x", "a.zip")]
)
def test_an_inner_file_has_the_lines_that_it_has_alone(pack):
    alone = read(HTML.encode(), media.HTML).text.split("\n")
    assert sum(not line.isascii() for line in alone) >= 5
    assert set(alone) <= set(read(pack(HTML.encode()), "").text.split("\n"))


def test_names_comments_and_shown_headers_are_not_unseen():
    lines = read(mailed(zipped(b"<p>Text"), "x", "papers.zip"), media.MAIL).text.split("\n")
    assert {"Reply-To: clerk@example.org", "papers.zip", "terms.html", "Packed on Friday"} <= set(lines)
    assert [line for line in lines if "⦃" in line] == ["⦃Pigeon⦄"]
