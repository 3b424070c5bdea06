import base64
from email.message import EmailMessage

import pytest

from authcrawl.filters import media
from tests.crawler.filters.documents import has, missing, read
from tests.crawler.filters.office.samples import saved

PNG = b"\x89PNG\r\n\x1a\n" + bytes(40)


def message(text="Die Fällgenehmigung " * 9, **options):
    mail = EmailMessage()
    mail["From"], mail["To"] = "Åsa <asa@example.org>", "board@example.org"
    mail["Subject"] = "Заседание совета лесничества переносится на следующую неделю"
    mail.set_content(text, **options)
    return mail


@pytest.mark.parametrize("encoding", ["quoted-printable", "base64", "8bit"])
@pytest.mark.parametrize("charset", ["utf-8", "iso-8859-1"])
def test_headers_and_bodies_are_decoded(encoding, charset):
    page = read(bytes(message(cte=encoding, charset=charset)), "text/plain")
    assert page.record.title == "Заседание совета лесничества переносится на следующую неделю"
    assert missing(page, "åsa", "board@example.org", "die fällgenehmigung " * 9) == []
    assert (page.record.media_type, page.flaw) == (media.MAIL, "")


@pytest.mark.parametrize("line_end", [b"\r\n", b"\r"])
def test_line_ends_change_nothing(line_end):
    body = bytes(message(cte="quoted-printable"))
    assert read(body.replace(b"\n", line_end), "") == read(body, "")


def test_attachments_and_forwarded_messages():
    mail = message()
    mail.add_attachment(saved("docx"), "application", "octet-stream", filename="Prüfung.dat")
    mail.add_attachment(message("forwarded words", cte="base64"))
    mail.add_attachment(PNG, "image", "png", filename="scan.png")
    page = read(bytes(mail), media.MAIL)
    assert missing(page, "oakfootnote", "prüfung.dat", "forwarded words") == []
    assert page.flaw == "scan.png: no text is read from image/png"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_page_without_its_pictures_and_styles(encoding):
    saved_page = EmailMessage()
    saved_page["Subject"] = "Saved"
    saved_page.set_content(f"<p>{'x' * 70} coppicing</p>", "html", cte="quoted-printable")
    saved_page.add_related(PNG, "image", "png")
    saved_page.add_related("p { color: red }", "css")
    page = read(saved_page.as_string().encode(encoding), "application/octet-stream")
    assert (has(page, "coppicing"), page.flaw, page.record.media_type) == (True, "", media.MHTML)


def test_a_mailbox_raw_headers_and_flowed_text():
    flowed = "MIME-Version: 1.0\nContent-Type: text/plain; format=flowed; delsp=yes"
    first = f"From a\nSubject: Größe\n{flowed}\n\nwood \nland\n\n"
    page = read(first.encode() + b"From b\n" + bytes(message("second one", cte="base64")), "")
    assert missing(page, "größe", "woodland", "second one") == []


def test_damaged_and_encrypted_messages_are_flaws():
    mail = message()
    mail.add_attachment("tail " * 99)
    assert "damaged" in read(bytes(mail)[:-200], media.MAIL).flaw
    sealed = "From: a@example.org\nMIME-Version: 1.0\nContent-Type: application/pkcs7-mime\n\nMIAG"
    assert "encrypted" in read(sealed, media.MAIL).flaw


def test_text_that_only_starts_like_a_message_stays_text():
    assert read("Title: Rules\nDate: today\n\na=3D", "text/plain").text.endswith("a=3D")


@pytest.mark.parametrize(
    "headers",
    [b"Content-Transfer-Encoding: BASE64 \n", b"X-Relay.Id: 7\nContent-Transfer-Encoding: base64\n"],
)
def test_untidy_headers_still_name_the_encoding(headers):
    assert has(read(headers + b"\nd2lsbG93\n", media.MAIL), "willow")


def test_an_attached_message_in_base64_is_read():
    headers = b"Content-Type: message/rfc822\nContent-Transfer-Encoding: base64\n\n"
    assert has(
        read(headers + base64.encodebytes(bytes(message(cte="base64"))), media.MAIL), "fällgenehmigung"
    )


@pytest.mark.parametrize(
    "source", [b"Content-Transfer-Encoding: x-gzip64\n\nH4sI", b"To: a\n\nbegin 644 a.txt\n#86)C\n`\nend\n"]
)
def test_an_encoding_that_is_not_read_is_a_flaw(source):
    assert "encoding that is not read" in read(source, media.MAIL).flaw


def test_spaces_after_a_soft_line_break_part_no_word():
    assert has(read(b"Content-Transfer-Encoding: quoted-printable\n\nwil= \t\r\nlow", media.MAIL), "willow")


def test_a_saved_page_keeps_the_text_of_its_styles():
    saved_page = message("<p>Licence</p>", subtype="html")
    saved_page.add_related('p::after { color: red; content: "revoked" }', "css", disposition="inline")
    page = read(bytes(saved_page), media.MHTML)
    assert (missing(page, "revoked", "red"), page.flaw) == (["red"], "")


def test_utf_7_and_the_length_that_apple_mail_puts_first():
    body = bytes(message(charset="utf-7", cte="base64"))
    assert has(read(b"%d   \n%b" % (len(body), body), ""), "fällgenehmigung")


def test_an_invitation_is_unfolded():
    mail = message()
    mail.add_attachment("BEGIN:VCALENDAR\nDESCRIPTION:Agenda\\nCoppi\n cing\nEND:VCALENDAR", "calendar")
    assert has(read(bytes(mail), media.MAIL), "agenda coppicing")
