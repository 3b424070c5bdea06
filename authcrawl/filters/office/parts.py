"""The files in a ZIP, and the XML in them."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead, Content
from authcrawl.filters.decoding import decode
from authcrawl.filters.nesting import Nesting
from authcrawl.filters.office.drawings import add_metafile, is_metafile
from authcrawl_protocol.text.analyzer import tokenize

Element = Any  # lxml has no types

_IS_ENCRYPTED, _HAS_UTF8_NAME = 0x1, 0x800
# Wide enough for any count of slides or sheets.
_SORTED_DIGITS = 9
# Pictures, sound, fonts, macros and the settings of printers. As on a web page, they are no flaw.
_WITHOUT_TEXT = re.compile(
    r"\.(png|jpe?g|jfif|gif|tiff?|bmp|webp|wdp|mp[34]|m4[av]|wav|wm[av]|avi|mov|ogg|odttf|fntdata|[ot]tf|woff2?"
    r"|css|js|sigs)$|(printerSettings|vbaProject|customProperty|attachedToolbars)\w*\.bin$",
    re.IGNORECASE,
)
# A scan that is pasted in comes with a heading at most.
_FEWEST_WORDS_PER_PICTURE = 15
_WHOLE_NUMBER = re.compile("-?[0-9]{1,9}")
_PARSER = etree.XMLParser(resolve_entities=False, huge_tree=True, remove_comments=True, remove_pis=True)


class ZipParts:
    def __init__(self, body: bytes, nesting: Nesting) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(body))
        self._nesting = nesting
        members = [(_name_of(member), member) for member in self._archive.infolist() if not member.is_dir()]
        self._members = sorted(members, key=lambda named: _sorting_key(named[0]))
        self._by_name = {name.lower(): member for name, member in members}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._by_name

    def __iter__(self) -> Iterator[tuple[str, Callable[[], bytes]]]:
        """Each file's name, and a function that unpacks it. Two files can have one name."""
        return ((name, partial(self._unpack, member)) for name, member in self._members)

    def unpack(self, name: str) -> bytes:
        return self._unpack(self._by_name[name.lower()])

    def comments(self) -> list[str]:
        comments = [self._archive.comment, *(member.comment for _, member in self._members)]
        return [decode(comment, "").text for comment in comments if comment]

    def _unpack(self, member: zipfile.ZipInfo) -> bytes:
        if member.flag_bits & _IS_ENCRYPTED:
            raise CannotRead("the file is encrypted")
        try:
            with self._archive.open(member) as stream:
                return self._nesting.unpack(stream)
        except NotImplementedError:
            raise CannotRead("compressed by a method that is not read") from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 without saying so, and some write Windows paths."""
    name = member.filename
    if not member.flag_bits & _HAS_UTF8_NAME:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")


def _sorting_key(name: str) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(_SORTED_DIGITS), name)


def parse_xml(source: bytes) -> Element:
    root = etree.fromstring(source, _PARSER)
    if root.getroottree().docinfo.internalDTD is not None and next(root.iter(etree.Entity), None) is not None:
        raise CannotRead("its XML uses entities, which are not expanded")
    return root


@cache
def local_name(name: str) -> str:
    """A tag or attribute without its namespace, which differs between editions of a format."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local_name(name): value for name, value in element.items()}


def whole_number(text: str | None, default: int) -> int:
    return int(text) if text and _WHOLE_NUMBER.fullmatch(text) else default


def root_name(source: bytes) -> str:
    """Of an XML file in any encoding, without reading all of it."""
    _, root = next(etree.iterparse(io.BytesIO(source), events=("start",), resolve_entities=False))
    return local_name(root.tag)


def child(parent: Element, name: str) -> Element | None:
    """As `find` gives it, in a fraction of the time."""
    for element in parent:
        if local_name(element.tag) == name:
            return element
    return None


def name_set(names: str) -> frozenset[str]:
    return frozenset(names.split())


def has_text(name: str) -> bool:
    return not _WITHOUT_TEXT.search(name)


def add_embedded(content: Content, name: str, body: bytes, nesting: Nesting) -> None:
    """Add an object or a drawing that an office file holds."""
    if is_metafile(body):
        add_metafile(content, body)
    elif body and not media.is_picture(body):
        nesting.add(content, name, body)


def note_pictures(content: Content, count: int) -> None:
    """As on a web page, pictures are a flaw only where they seem to stand in for the text."""
    if count and len(tokenize("\n".join(content.lines))) < _FEWEST_WORDS_PER_PICTURE * count:
        content.flaws.append("it is mostly pictures, which were not read")
