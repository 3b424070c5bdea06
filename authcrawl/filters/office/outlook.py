"""Outlook's .msg, by [MS-OXMSG]: each property of a message, recipient or attachment is a stream."""

import re

from authcrawl.filters.content import Content, one_line, tidy_lines
from authcrawl.filters.encodings.decoding import decode
from authcrawl.filters.nesting import Nesting

PROPERTY = "__substg1.0_"
_TEXT_PROPERTY = re.compile(PROPERTY + "([0-9a-f]{4})[01]01([ef]).*")
_SUBJECT, _BODY, _FILE_NAME = "0037", "1000", "3707"
_HTML_BODY, _RTF_BODY, _ATTACHMENT = (PROPERTY + tag for tag in ("10130102", "10090102", "37010102"))


def add_outlook_properties(content: Content, streams: dict[str, bytes], nesting: Nesting) -> None:
    texts = {}
    for name, data in streams.items():
        if named := _TEXT_PROPERTY.fullmatch(name):
            text = data.decode("utf-16-le", "replace") if named[2] == "f" else decode(data, "").text
            texts[named[1]] = text
            (content.lines if named[1] == _BODY else content.labels).extend(tidy_lines(text))
    content.title = content.title or one_line(texts.get(_SUBJECT, ""))
    if _HTML_BODY in streams:
        nesting.add(content, "the message", streams[_HTML_BODY], "text/html")
    elif _RTF_BODY in streams and _BODY not in texts:
        content.flaws.append("the message is compressed RTF, which was not read")
    if _ATTACHMENT in streams:
        nesting.add(content, texts.get(_FILE_NAME, "an attachment"), streams[_ATTACHMENT])
