"""PowerPoint 97 to 2003, by [MS-PPT]. Every record is read, also those of slides that were deleted."""

import re

from authcrawl.filters.content import CannotRead, Content, tidy_lines
from authcrawl.filters.links import web_links
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.drawings import add_drawing_record, add_drawings, inflate, records

_TEXT_ENCODINGS = {0x0FA0: "utf-16-le", 0x0FA8: "latin-1"}  # by the type of record
_STRING, _EMBEDDED_OBJECT = 0x0FBA, 0x1011
_ENCRYPTED_USER = b"\xdf\xc4\xd1\xf3"
_MACROS = "_VBA_PROJECT".encode("utf-16-le")
_NAME_OF_EXTENSION = re.compile("___PPT[0-9A-Za-z]+")


def add_ppt(content: Content, streams: dict[str, bytes], url: str, nesting: Nesting) -> None:
    if streams.get("current user", b"").startswith(_ENCRYPTED_USER, 12):
        raise CannotRead("the file is encrypted")
    if "header" in streams:
        raise CannotRead("files from before PowerPoint 97 are not read")
    for record in records(streams["powerpoint document"]):
        if encoding := _TEXT_ENCODINGS.get(record.kind):
            content.lines += tidy_lines(record.data.decode(encoding, "replace"))
        elif record.kind == _STRING:  # a header, footer, comment, link or name
            text = record.data.decode("utf-16-le", "replace")
            if not _NAME_OF_EXTENSION.fullmatch(text):
                (content.labels if "://" in text else content.asides).extend(tidy_lines(text))
                content.links += web_links(url, [text] if "://" in text and " " not in text else [])
        elif record.kind == _EMBEDDED_OBJECT:
            with reading_part(content, "an embedded object"):
                body = inflate(record.data[4:], nesting) if record.instance else record.data
                if _MACROS not in body:
                    nesting.add(content, "an embedded object", body)
        else:
            add_drawing_record(content, record, nesting)
    add_drawings(content, streams.get("pictures", b""), nesting)
