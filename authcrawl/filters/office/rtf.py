"""RTF. Every group's text is read, unless the group is known to hold none."""

import re
import struct
from dataclasses import dataclass, field, replace

from authcrawl.filters.content import Content, one_line, tidy_lines
from authcrawl.filters.decoding import decode
from authcrawl.filters.marks import SPANS_FROM_ABOVE, SPANS_FROM_LEFT
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.compound import add_packaged_file
from authcrawl.filters.office.drawings import add_metafile, is_metafile
from authcrawl.filters.office.numbering import without_bullet
from authcrawl.filters.office.paragraphs import (
    DELETED,
    HIDDEN,
    INSERTED,
    PLAIN,
    RAISED,
    STRUCK,
    STRUCK_TWICE,
    Run,
    add_instruction,
    box,
    chosen,
    paragraph_lines,
    switched,
)
from authcrawl.filters.office.parts import add_embedded, name_set, note_pictures
from authcrawl.filters.office.symbols import as_drawn, symbol_font
from authcrawl.filters.office.tables import CellShape, TableStream

_TOKEN = re.compile(
    rb"\\([a-zA-Z]{1,32})(-?[0-9]{1,10})? ?"  # a command and its number
    rb"|((?:[^\\{}]+|\\'[0-9a-fA-F]{2}|\\[\\{}])++)"  # text
    rb"|\\(.)|([{}])|\\",
    re.DOTALL,
)
_ESCAPED = re.compile(rb"\\'(..)|\\(.)|[\r\n]")
_CHARACTERS = {
    **dict.fromkeys(("tab", "emspace", "enspace", "qmspace", "bullet", "chpgn", "~"), " "),
    "line": "\n",
    "_": "-",
    "emdash": "—",
    "endash": "–",
    "zwnj": "\u200c",
    "zwj": "\u200d",
    "lquote": "‘",
    "rquote": "’",
    "ldblquote": "“",
    "rdblquote": "”",
}
_PARAGRAPH_ENDS = frozenset(("par", "sect", "page", "column", "\n", "\r"))
_TABLE_COMMANDS = name_set("pard intbl itap cell nestcell row nestrow trowd trleft clmrg clvmrg cellx")
_KINDS = {"deleted": DELETED, "revised": INSERTED, "v": HIDDEN, "super": RAISED}
_KINDS |= {"strike": STRUCK, "striked": STRUCK_TWICE}
# Groups whose paragraphs are not part of the one around them.
_OWN_PARAGRAPHS = re.compile("(header|footer)[lrf]?|footnote|annotation|shptxt|dptxbxtext")
_LIST_LABELS = ("listtext", "pntext")
_NUMBERED_LEVEL = re.compile(rb"\\leveltext[^';]{0,40}'..[^;]{0,200}?\\'0[0-8]")
_PARAGRAPH_IN_LIST = re.compile(rb"\\pard[^{}]{0,400}?\\ls[1-9]")
_FIELD_SETTINGS = ("fftype", "ffres", "ffdefres")
_BOX, _AS_BY_DEFAULT = 1, 25
# Groups whose text is one value, besides any that starts with \*.
_VALUES = name_set(
    "title subject author operator keywords comment doccomm manager company category propname staticval "
    "sn sv pict objdata fldinst listtext pntext xe tc"
)
_WITHOUT_TEXT = name_set(
    "fonttbl colortbl stylesheet latentstyles rsidtbl themedata colorschememapping datastore datafield "
    "xmlnstbl generator pgdsctbl pgptbl levelnumbers listname blipuid panose objclass atnref atndate "
    "atrfstart atrfend bkmkstart bkmkend wgrffmtfilter fontemb fchars lchars leveltext pntxta pntxtb falt "
    "nonesttables shprslt"  # these two repeat a table or a shape for older programs
)
_TEXTS_OF_SHAPE = ("gtextUNICODE", "wzDescription", "wzTooltip")
# By a font's character set.
_CODE_PAGES = {0: 1252, 77: 10000, 128: 932, 129: 949, 130: 1361, 134: 936, 136: 950, 161: 1253, 162: 1254}
_CODE_PAGES |= {163: 1258, 177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 255: 850}
_MAC_ROMAN = 10000
_LONGEST_FONT_NAME = 64
_DEFAULT_CODE_PAGES = {"mac": _MAC_ROMAN, "pc": 437, "pca": 850}
_NO_NUMBER = 1  # a command without one turns something on


@dataclass(slots=True)
class _Story:
    """The body, or a text beside it, such as a footnote."""

    tables: TableStream
    shapes: list[CellShape] = field(default_factory=list)  # of the present row's cells
    edge: int = 0
    span: str = ""


@dataclass(slots=True)
class _Group:
    story: _Story
    runs: list[Run]  # shared with the group around it, unless this one has a name
    name: str = ""
    is_unread: bool = False
    kind: int = PLAIN
    font: int | None = None
    fallback_length: int = 1  # of what follows \u, for programs without Unicode
    data: list[bytes] = field(default_factory=list)  # given by \bin
    is_value: bool = False
    is_font_table: bool = False
    table_depth: int = 0


def read_rtf(body: bytes, url: str, nesting: Nesting) -> Content:
    return _RtfReader(url, nesting).read(body)


class _RtfReader:
    def __init__(self, url: str, nesting: Nesting) -> None:
        self._url = url
        self._nesting = nesting
        self._content = Content()
        self._group = _Group(_Story(TableStream(self._content.lines)), [])
        self._outer: list[_Group] = []
        self._code_page = 1252
        self._default_font: int | None = None
        self._code_pages_by_font: dict[int | None, int] = {}
        self._font_names: dict[int | None, str] = {}
        self._field_settings: dict[str, int] = {}
        self._options: list[str] = []  # of a drop-down list
        self._is_starred = False
        self._fallback_left = 0
        self._shape_property = ""
        self._is_utf8 = False

    def read(self, body: bytes) -> Content:
        # Scripts paste UTF-8 into a template, and editors save a file so.
        self._is_utf8 = not body.isascii() and decode(body, "; charset=cp1252").encoding == "utf-8"
        at = 0
        while token := _TOKEN.match(body, at):
            at = token.end()
            word, number, text, symbol, brace = token.groups()
            if text:
                self._add_bytes(text)
            elif word == b"bin":
                end = at + max(0, int(number or 0))
                self._group.data.append(body[at:end])
                at = end
            elif brace == b"{":
                self._outer.append(self._group)
                self._group = replace(self._group, name="", data=[])
            elif brace and self._outer:
                self._close_group()
            elif word or symbol:
                self._obey((word or symbol).decode("latin-1"), int(number) if number else _NO_NUMBER)
        if self._outer:
            self._content.flaws.append("the file is cut short")
        while self._outer:
            self._close_group()
        self._end_story()
        if rb"\listtext" not in body and _NUMBERED_LEVEL.search(body) and _PARAGRAPH_IN_LIST.search(body):
            self._content.flaws.append("the file does not say which automatic numbers it shows")
        note_pictures(self._content, body.count(rb"\pngblip") + body.count(rb"\jpegblip"))
        return self._content

    def _obey(self, command: str, number: int) -> None:
        group, is_starred = self._group, self._is_starred
        self._is_starred, self._fallback_left = command == "*", 0
        if command in _WITHOUT_TEXT:
            group.is_unread, group.is_font_table = True, command == "fonttbl"
        elif is_starred or command in _VALUES or _OWN_PARAGRAPHS.fullmatch(command):
            if not group.name and not group.is_unread:
                group.name, group.runs = command, []
                group.is_value = command not in _LIST_LABELS
                if _OWN_PARAGRAPHS.fullmatch(command):
                    group.is_value = False
                    lines = self._content.asides if command == "annotation" else self._content.lines
                    group.story, group.table_depth = _Story(TableStream(lines)), 0
        elif command == "u":
            self._add_text(chr(number & 0xFFFF))
            self._fallback_left = group.fallback_length
        elif command in _CHARACTERS:
            self._add_text(_CHARACTERS[command])
        elif command in _PARAGRAPH_ENDS:
            self._end_paragraph()
        elif command not in _TABLE_COMMANDS:
            self._set_format(command, number)
        elif not group.is_unread:
            self._shape_table(command, number)

    def _shape_table(self, command: str, number: int) -> None:
        group, story = self._group, self._group.story
        if command == "pard":
            group.table_depth = 0
        elif command in ("intbl", "itap"):
            group.table_depth = number if command == "itap" else group.table_depth or 1
        elif command.endswith(("cell", "row")):
            depth = max(group.table_depth, 2) if command.startswith("nest") else 1
            self._end_paragraph(depth)
            if command.endswith("cell"):
                story.tables.end_cell(depth)
            else:
                story.tables.end_row(depth, story.shapes.copy())
        elif command in ("trowd", "trleft"):
            story.shapes, story.edge = [], 0 if command == "trowd" else number
        elif command == "cellx":
            story.shapes.append(CellShape(story.edge, number, story.span))
            story.edge, story.span = number, ""
        else:
            story.span = SPANS_FROM_LEFT if command == "clmrg" else SPANS_FROM_ABOVE

    def _set_format(self, command: str, number: int) -> None:
        group = self._group
        if command in _KINDS:
            group.kind = switched(group.kind, _KINDS[command], number)
        elif command in _FIELD_SETTINGS:
            self._field_settings[command] = number
        elif command in ("nosupersub", "sub"):
            group.kind &= ~RAISED
        elif command == "plain":
            group.kind, group.font = PLAIN, None
        elif command == "f":
            group.font = number
        elif command == "deff":
            self._default_font = number
        elif command == "uc":
            group.fallback_length = max(0, number)
        elif command == "cpg" or (command == "fcharset" and number in _CODE_PAGES):
            self._code_pages_by_font[group.font] = number if command == "cpg" else _CODE_PAGES[number]
        elif command == "ansicpg" or command in _DEFAULT_CODE_PAGES:
            self._code_page = _DEFAULT_CODE_PAGES.get(command, number)

    def _add_bytes(self, text: bytes) -> None:
        if self._group.is_font_table:
            name = self._font_names.get(self._group.font, "") + text.decode("latin-1")[:_LONGEST_FONT_NAME]
            self._font_names[self._group.font] = name.strip()[:_LONGEST_FONT_NAME]
        if self._group.is_unread:
            return
        is_utf8 = self._is_utf8 and not text.isascii()
        if b"\\" in text:
            text = _ESCAPED.sub(
                lambda match: bytes.fromhex(match[1].decode()) if match[1] else match[2] or b"", text
            )
        else:
            text = text.translate(None, b"\r\n")
        skipped, self._fallback_left = self._fallback_left, max(0, self._fallback_left - len(text))
        text = text[skipped:]
        if self._symbol_font():
            self._add_text(text.decode("latin-1"))
            return
        code_page = self._code_pages_by_font.get(self._font(), self._code_page)
        try:
            encoding = "utf-8" if is_utf8 else "mac-roman" if code_page == _MAC_ROMAN else f"cp{code_page}"
            self._add_text(text.decode("ascii" if text.isascii() else encoding))
        except (LookupError, UnicodeError):
            self._add_text(decode(text, "; charset=cp1252").text)
            self._content.flaws.append("some bytes are not valid in their code page")

    def _font(self) -> int | None:
        return self._default_font if self._group.font is None else self._group.font

    def _symbol_font(self) -> str:
        """No font draws a field's instruction, or any other value but a list's label."""
        group = self._group
        return "" if group.is_value else symbol_font(self._font_names.get(self._font(), ""))

    def _add_text(self, text: str) -> None:
        group = self._group
        if not text or group.is_unread:
            return
        if group.runs and "\udc00" <= text <= "\udfff" and "\ud800" <= group.runs[-1][1] <= "\udbff":
            pair = group.runs.pop()[1] + text
            text = pair.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        group.runs.append((group.kind, as_drawn(self._content, text, self._symbol_font())))

    def _end_paragraph(self, table_depth: int = 0) -> None:
        group = self._group
        if group.is_unread or not group.runs:
            if not group.is_unread and not group.is_value and not table_depth:
                group.story.tables.lines_at(group.table_depth)  # an empty paragraph parts two tables
            return
        lines = paragraph_lines(self._content, group.runs)
        group.story.tables.lines_at(table_depth or group.table_depth).extend(lines)
        group.runs.clear()

    def _end_story(self) -> None:
        self._end_paragraph()
        self._group.story.tables.lines_at(0)

    def _close_group(self) -> None:
        group = self._group
        if _OWN_PARAGRAPHS.fullmatch(group.name):
            self._end_story()
        self._group, self._fallback_left = self._outer.pop(), 0
        value = "".join(text for _, text in group.runs) if group.name else ""
        if group.name in _LIST_LABELS:  # the number as the program last showed it
            if label := without_bullet(value):
                self._group.runs.append((group.runs[0][0], label + " "))
        elif group.name == "fldinst":
            shown = add_instruction(self._content, value, self._url) + self._shown_by_form_field()
            self._group.runs.append((group.kind, shown))
        elif group.name:
            self._add_value(group.name, value, b"".join(group.data))

    def _shown_by_form_field(self) -> str:
        settings, options = self._field_settings, self._options
        self._field_settings, self._options = {}, []
        if (result := settings.get("ffres", _AS_BY_DEFAULT)) == _AS_BY_DEFAULT:
            result = settings.get("ffdefres", 0)
        return box(result) if settings.get("fftype") == _BOX else chosen(self._content, options, result)

    def _add_value(self, name: str, value: str, data: bytes) -> None:
        content = self._content
        if name in ("pict", "objdata"):
            with reading_part(content, "an embedded object"):
                self._add_object(name, data or bytes.fromhex(value))
        elif name == "ffl":
            self._options.append(value)
        elif name == "title":
            content.title = one_line(value)
        elif name == "sn":
            self._shape_property = value.strip()
        elif name != "sv" or self._shape_property in _TEXTS_OF_SHAPE:
            is_word_art = name == "sv" and self._shape_property == _TEXTS_OF_SHAPE[0]
            (content.asides if is_word_art else content.labels).extend(tidy_lines(value))

    def _add_object(self, name: str, data: bytes) -> None:
        if name == "pict":
            if is_metafile(data):
                add_metafile(self._content, data)
            return
        # A version and a format, then the class, topic and item, and then the object; each after its size.
        fields, at = [], 8
        for _ in range(4):
            (size,) = struct.unpack_from("<I", data, at)
            fields.append(data[at + 4 : at + 4 + size])
            at += 4 + size
        if fields[0] == b"Package\0":
            add_packaged_file(self._content, bytes(4) + fields[3], self._nesting)
        else:
            add_embedded(self._content, "an embedded object", fields[3], self._nesting)
