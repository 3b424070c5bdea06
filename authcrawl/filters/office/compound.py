"""Compound files, the file systems of the older Office formats. A folder is an embedded object."""

import io
import re
import struct
from collections import defaultdict
from contextlib import suppress
from typing import Any

import olefile

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead, Content, one_line, tidy_lines
from authcrawl.filters.decoding import decode
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.doc import add_doc
from authcrawl.filters.office.parts import add_embedded, note_pictures
from authcrawl.filters.office.ppt import add_ppt
from authcrawl.filters.office.xls import add_xls

# Macros, signatures, and the names of Outlook's properties.
_FOLDER_WITHOUT_TEXT = re.compile(r"macros|_vba_project\w*|_xmlsignatures|__nameid\w*\.0|\x06dataspaces")
# How programs put a whole file of their own into an object.
_WRAPPED_FILES = ("package", "package_stream", "contents")
_UNREAD_BESIDE_WORKBOOK = {
    "revision log": "the workbook's tracked changes were not read",
    "ctls": "the workbook's form controls were not read",
}
_PACKAGED_FILE = "\x01ole10native"
_PACKAGE_HEADER = re.compile(rb"....\x02\0([^\0]*)\0[^\0]*\0\0\0\x03\0(....)", re.DOTALL)
_PICTURE = re.compile(rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(?:JFIF|Exif)", re.DOTALL)
_CODE_PAGE, _TITLE = 1, 2
_TEXT_PROPERTIES = {
    "\x05SummaryInformation": (_TITLE, 3, 4, 5, 6, 8),  # subject, author, keywords, comments, last author
    "\x05DocumentSummaryInformation": (2, 14, 15),  # category, manager, company
}

_OUTLOOK_PROPERTY = "__substg1.0_"
_OUTLOOK_TEXT = re.compile(_OUTLOOK_PROPERTY + "([0-9a-f]{4})[01]01([ef]).*")
_SUBJECT, _BODY, _FILE_NAME = "0037", "1000", "3707"
_SHOWN_ABOVE_BODY = (_SUBJECT, _FILE_NAME, "0c1a", "0c1f", "0e02", "0e03", "0e04")  # from, bcc, cc and to
_HTML_BODY, _RTF_BODY, _ATTACHMENT = (_OUTLOOK_PROPERTY + tag for tag in ("10130102", "10090102", "37010102"))


def read_compound(body: bytes, url: str, nesting: Nesting) -> tuple[str, Content]:
    content = Content()
    if media.binary_type("", body) == media.XLS:
        add_xls(content, body, url, nesting)
        return media.XLS, content
    file = olefile.OleFileIO(io.BytesIO(body))
    folders: dict[tuple[str, ...], dict[str, bytes]] = defaultdict(dict)
    for path in file.listdir():
        *folder, name = map(str.lower, path)
        if not any(map(_FOLDER_WITHOUT_TEXT.fullmatch, folder)):
            data = folders[tuple(folder)][name] = nesting.unpack(file.openstream(path))
            if len(data) < file.get_size(path):
                content.flaws.append("the file is damaged, so parts may be missing")
    _add_properties(content, file)
    media_type = _add_folder(content, folders.pop((), {}), url, nesting)
    for streams in folders.values():
        with reading_part(content, "an embedded object"):
            _add_folder(content, streams, url, nesting)
    if media_type == media.COMPOUND and not any(content.all_lines()):
        raise CannotRead(media.no_text_in(media_type))
    if media_type != media.MSG:
        note_pictures(content, len(_PICTURE.findall(body)))
    return media_type, content


def _add_folder(content: Content, streams: dict[str, bytes], url: str, nesting: Nesting) -> str:
    """Add the document that these streams make up, and give its media type."""
    if "encryptedpackage" in streams:
        raise CannotRead("the file is encrypted")
    if "worddocument" in streams:
        add_doc(content, streams, url, nesting)
        return media.DOC
    if workbook := streams.get("workbook") or streams.get("book"):
        add_xls(content, workbook, url, nesting)
        content.flaws += (flaw for name, flaw in _UNREAD_BESIDE_WORKBOOK.items() if name in streams)
        return media.XLS
    if "powerpoint document" in streams:
        add_ppt(content, streams, url, nesting)
        return media.PPT
    if any(name.startswith((_OUTLOOK_PROPERTY, "__properties")) for name in streams):
        _add_outlook_properties(content, streams, nesting)
        return media.MSG
    if wrapped := next((streams[name] for name in _WRAPPED_FILES if name in streams), None):
        add_embedded(content, "an embedded file", wrapped, nesting)
    elif _PACKAGED_FILE in streams:
        add_packaged_file(content, streams[_PACKAGED_FILE], nesting)
    elif streams.keys() == {"item", "properties"}:
        nesting.add(content, "custom data", streams["item"])
    # Streams whose names start with a control character only describe an object.
    elif any(name >= " " for name in streams):
        raise CannotRead("made by a program whose files are not read")
    return media.COMPOUND


def add_packaged_file(content: Content, stream: bytes, nesting: Nesting) -> None:
    """A file that was dragged into a document. Its name and two of its paths come first."""
    if header := _PACKAGE_HEADER.match(stream):
        name = decode(header[1], "").text
        at = header.end() + int.from_bytes(header[2], "little")
        (size,) = struct.unpack_from("<I", stream, at)
        content.labels.append(one_line(name))
        nesting.add(content, name, stream[at + 4 : at + 4 + size])
    else:
        add_embedded(content, "an embedded file", stream[4:], nesting)


def _add_properties(content: Content, file: Any) -> None:
    for stream, numbers in _TEXT_PROPERTIES.items():
        properties = file.getproperties(stream) if file.exists(stream) else {}
        for number in numbers:
            value = properties.get(number, "")
            if isinstance(value, bytes):
                value = _decode_property(value, properties.get(_CODE_PAGE, 0) & 0xFFFF)
            if isinstance(value, str):
                content.labels += tidy_lines(value)
                if (stream, number) == ("\x05SummaryInformation", _TITLE):
                    content.title = one_line(value)


def _decode_property(value: bytes, code_page: int) -> str:
    with suppress(LookupError, UnicodeError):
        return value.decode(f"cp{code_page}")
    return decode(value, "").text


def _add_outlook_properties(content: Content, streams: dict[str, bytes], nesting: Nesting) -> None:
    """Outlook's .msg, by [MS-OXMSG]: each property of a message, recipient or attachment is a stream."""
    texts = {}
    for name, data in streams.items():
        if named := _OUTLOOK_TEXT.fullmatch(name):
            text = data.decode("utf-16-le", "replace") if named[2] == "f" else decode(data, "").text
            texts[named[1]] = text
            beside = content.asides if named[1] in _SHOWN_ABOVE_BODY else content.labels
            (content.lines if named[1] == _BODY else beside).extend(tidy_lines(text))
    content.title = content.title or one_line(texts.get(_SUBJECT, ""))
    if _HTML_BODY in streams:
        nesting.add(content, "the message", streams[_HTML_BODY], "text/html")
    elif _RTF_BODY in streams and _BODY not in texts:
        content.flaws.append("the message is compressed RTF, which was not read")
    if _ATTACHMENT in streams:
        nesting.add(content, texts.get(_FILE_NAME, "an attachment"), streams[_ATTACHMENT])
