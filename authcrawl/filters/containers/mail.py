"""E-mail and pages saved as MHTML: the headers, every body and every attachment."""

import re
from base64 import b64decode
from email import errors, message_from_bytes
from email.header import decode_header
from email.message import Message
from email.policy import Compat32

from authcrawl.filters import media
from authcrawl.filters.content import Content, one_line, one_line_each
from authcrawl.filters.decoding import decode
from authcrawl.filters.html.parsing import parse
from authcrawl.filters.html.styles import generated_text
from authcrawl.filters.nesting import Nesting, reading_part

_SHOWN_HEADERS = ("from", "to", "cc", "bcc", "date", "subject", "reply-to", "sender")
# Signatures and the structure of the message, in which nobody looks for a word.
_TECHNICAL_HEADER = re.compile(
    r"content-(type|transfer-encoding|disposition|id)|mime-version|arc-.*|.*-signature"
)
# As on a web page, pictures, fonts, sound and scripts are not read, and that is no flaw.
_DECORATION = re.compile(r"image/(?!svg)|font/|audio/|video/|.*(script|font-.*)$")
_KNOWN_ENCODING = re.compile("|[78]-?bit|binary|base64|quoted-printable|(x-)?uue(ncode)?")
_UUENCODED = re.compile(rb"^begin [0-7]{3} .*\n[ -`]+\r?\n", re.MULTILINE)
_SIGNATURE = re.compile(r"application/(x-)?(pkcs7|pgp)-signature")
_ENCRYPTED = re.compile(r"multipart/encrypted|application/(x-)?pkcs7-mime")
_LOSSY_DEFECTS = (
    errors.CloseBoundaryNotFoundDefect,
    errors.InvalidBase64CharactersDefect,
    errors.InvalidBase64LengthDefect,
    errors.MissingHeaderBodySeparatorDefect,
    errors.NoBoundaryInMultipartDefect,
    errors.StartBoundaryNotFoundDefect,
)
# Relays may add spaces to a line, and Python then misses that quoted-printable goes on in the next.
_PADDED_SOFT_BREAK = re.compile(rb"=[ \t]++(?=\r?\n)")
_NEXT_IN_MAILBOX = re.compile(rb"^(?=From [^\n]*\n[A-Za-z][\w-]*:)", re.MULTILINE)
_ENCODED_WORDS = re.compile(r"(?:=\?[^?\s]+\?[BbQq]\?[^?\n]*\?=(?:\s+(?==\?))?)+")


class _RawHeaders(Compat32):
    """The stock policies lose a header's bytes unless they are UTF-8, or fail on malformed addresses."""

    def header_fetch_parse(self, name: str, value: str) -> str:
        return decode(value.encode(errors="surrogateescape"), "").text.strip()


def read_mail(body: bytes, nesting: Nesting) -> tuple[str, Content]:
    body = _PADDED_SOFT_BREAK.sub(b"=", body.lstrip())
    sources = filter(None, _NEXT_IN_MAILBOX.split(body)) if body.startswith(b"From ") else [body]
    messages = [message_from_bytes(source, policy=_RawHeaders()) for source in sources]
    content = Content(title=_decode_words(messages[0].get("subject", "")))
    for message in messages:
        _add_part(content, message, nesting, is_resource=False)
    is_saved_page = messages[0].get_content_type() == media.MHTML and "to" not in messages[0]
    return media.MHTML if is_saved_page else media.MAIL, content


def _add_part(content: Content, part: Message, nesting: Nesting, is_resource: bool) -> None:
    for header, value in part.items():
        if header.lower() in _SHOWN_HEADERS:
            content.lines.append(one_line(f"{header}: {_decode_words(value)}"))
        elif not _TECHNICAL_HEADER.fullmatch(header.lower()):
            content.labels.append(_decode_words(value))
    media_type, file_name = part.get_content_type(), _decode_words(part.get_filename(""))
    # A mail program lists the attachments, but not the parts that an HTML body draws on.
    (content.labels if is_resource else content.asides).append(file_name)
    if _ENCRYPTED.fullmatch(media_type):
        content.flaws.append("the message is encrypted, or wrapped in a signature")
    elif isinstance(inner_parts := part.get_payload(), list):
        for inner in inner_parts:
            assert isinstance(inner, Message)
            if media_type == media.MAIL and _encoding_of(part) == "base64":  # which the standard forbids
                with reading_part(content, "an attached message"):
                    nesting.add(
                        content, "an attached message", b64decode(str(inner.get_payload())), media.MAIL
                    )
            else:
                is_attached = inner.get_content_disposition() == "attachment"
                _add_part(content, inner, nesting, media_type == media.MHTML and not is_attached)
    elif not _SIGNATURE.fullmatch(media_type):
        body = part.get_payload(decode=True)
        assert isinstance(body, bytes)
        content_type = f"{media_type}; charset={part.get_content_charset('')}"
        if content_type.endswith("utf-7"):  # which mail programs read, and browsers do not
            body, content_type = body.decode("utf-7", "replace").encode(errors="replace"), media_type
        if is_resource and media_type == media.CSS:  # Chromium saves each <style> as a part
            # Whether any element shows that text is not known here.
            content.other_readings += one_line_each(
                generated_text(decode(body, content_type).text, parse(""))
            )
        elif not (is_resource and _is_decoration(media_type, body)):
            nesting.add(
                content, file_name or f"a part of type {media_type}", _unflow(part, body), content_type
            )
            if _UUENCODED.search(body) or not _KNOWN_ENCODING.fullmatch(_encoding_of(part)):
                content.flaws.append("a part of the message is in an encoding that is not read")
    if any(isinstance(defect, _LOSSY_DEFECTS) for defect in part.defects):
        content.flaws.append("the message is damaged, so parts may be missing")


def _encoding_of(part: Message) -> str:
    return str(part.get("content-transfer-encoding", "")).lower()


def _is_decoration(media_type: str, body: bytes) -> bool:
    if media.binary_type("", body):
        return media.is_opaque("", body)
    return bool(_DECORATION.match(media_type))


def _unflow(part: Message, body: bytes) -> bytes:
    """With DelSp, a space at the end of a line says that it goes on, even within a word."""
    return re.sub(rb" \r?\n", b"", body) if str(part.get_param("delsp")).lower() == "yes" else body


def _decode_words(value: str) -> str:
    return one_line(_ENCODED_WORDS.sub(_decode_run, value))


def _decode_run(run: re.Match[str]) -> str:
    try:
        pieces = decode_header(run[0])
    except errors.HeaderParseError:
        return run[0]
    return "".join(
        decode(piece, f"; charset={charset}").text if isinstance(piece, bytes) else piece
        for piece, charset in pieces
    )
