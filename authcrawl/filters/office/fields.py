"""The instructions of Word's fields, and the formulas of cells. Both can hold text and links."""

import re

from authcrawl.filters.content import Content, one_line
from authcrawl.filters.links import web_links

_QUOTED = re.compile('"([^"]*)"')
_LINK = re.compile(r'HYPERLINK[ (]+"?([^"\s]+)', re.IGNORECASE)
# These have no result: what they show stands unquoted in the instruction.
_SHOWS_INSTRUCTION = re.compile(r"\s*(MACROBUTTON|GOTOBUTTON|EQ)\b", re.IGNORECASE)


def add_instruction(content: Content, instruction: str, url: str) -> None:
    if '"' in instruction or "://" in instruction:
        content.labels += map(one_line, _QUOTED.findall(instruction))
        content.links += web_links(url, _LINK.findall(instruction))
    if _SHOWS_INSTRUCTION.match(instruction):
        content.labels.append(one_line(instruction))
