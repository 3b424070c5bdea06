"""PDFium's C interface, where pypdfium2 has no helper or too slow a one."""

import ctypes
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pypdfium2.raw as pdfium
from pypdfium2 import PdfMatrix

from authcrawl.filters.marks import without_marks

Handle = Any  # pypdfium2 has no types

# A letter is about half as wide as its font's size. Bitmap fonts state sizes far outside these bounds.
_SIZES_PER_WIDTH = (0.5, 2.0, 8.0)


@dataclass(slots=True)
class Piece:
    """A glyph, a word or a part of one. Its place is measured along its own line, however that is turned."""

    text: str
    left: float
    right: float
    baseline: float
    size: float
    angle: int  # in degrees
    joint: str = " "  # between it and the piece before: nothing, a space, or a mark of `word_boundaries`
    is_raised: bool = False

    def gap_to(self, other: "Piece") -> float:
        """In units of the font's size, whichever comes first. Negative if they overlap."""
        return max(other.left - self.right, self.left - other.right) / max(self.size, other.size)

    def shares_line(self, other: "Piece") -> bool:
        """Raised and lowered type counts as on the line."""
        distance = abs(self.baseline - other.baseline)
        return self.angle == other.angle and distance < 0.6 * max(self.size, other.size)


class Characters:
    """A page's characters, in PDFium's order and with the spaces and line ends that it generates."""

    def __init__(self, text_page: Handle) -> None:
        self.handle = handle = text_page.raw
        codes = [pdfium.FPDFText_GetUnicode(handle, index) for index in range(text_page.count_chars())]
        self.text = without_marks("".join([chr(code) if 0 < code < 0x110000 else "\ufffd" for code in codes]))
        self._x, self._y = ctypes.c_double(), ctypes.c_double()
        self._box, self._matrix = pdfium.FS_RECTF(), pdfium.FS_MATRIX()

    def piece(self, first: int, last: int) -> Piece:
        handle, matrix, box = self.handle, self._matrix, self._box
        pdfium.FPDFText_GetMatrix(handle, first, matrix)
        pdfium.FPDFText_GetLooseCharBox(handle, last, box)
        stated_size = pdfium.FPDFText_GetFontSize(handle, first)
        left, baseline = self.origin(first)
        right, angle = box.right, 0
        if matrix.b or matrix.a * stated_size < 0:
            turn = math.atan2(matrix.b * stated_size, matrix.a * stated_size)
            cos, sin, angle = math.cos(turn), math.sin(turn), round(math.degrees(turn))
            left, baseline = left * cos + baseline * sin, baseline * cos - left * sin
            right = max(box.left * cos, box.right * cos) + max(box.top * sin, box.bottom * sin)
        elif matrix.c * matrix.d > 0:  # the box of a slanted glyph reaches past its advance
            right -= (box.top - baseline) * matrix.c / matrix.d
        size = abs(stated_size) * math.hypot(matrix.c, matrix.d)
        least, usual, most = _SIZES_PER_WIDTH
        width = (right - left) / (last - first + 1)
        if size < least * width or (size > most * width > 0 and self.text[first].isalnum() and first < last):
            size = usual * width
        return Piece(self.text[first : last + 1], left, right, baseline, size or 1.0, angle)

    def origin(self, index: int) -> tuple[float, float]:
        pdfium.FPDFText_GetCharOrigin(self.handle, index, self._x, self._y)
        return self._x.value, self._y.value

    def ink(self, index: int) -> tuple[float, float, float, float]:
        """The left, right, bottom and top of what the glyph draws."""
        left, right, bottom, top = (ctypes.c_double() for _ in range(4))
        pdfium.FPDFText_GetCharBox(self.handle, index, left, right, bottom, top)
        return left.value, right.value, bottom.value, top.value

    def is_generated(self, index: int) -> bool:
        return bool(pdfium.FPDFText_IsGenerated(self.handle, index) == 1)

    def text_object(self, index: int) -> Handle:
        return pdfium.FPDFText_GetTextObject(self.handle, index)


def address(handle: Handle) -> int:
    """What tells one of PDFium's objects from another. Each call wraps it anew."""
    return int.from_bytes(handle, "little")


def page_objects(page: Handle) -> Iterator[tuple[int, Handle, Handle]]:
    """All that a page draws, in order: the type, the object, and the matrix of the forms around it."""
    items = (
        pdfium.FPDFPage_GetObject(page.raw, index) for index in range(pdfium.FPDFPage_CountObjects(page))
    )
    return _objects(items, PdfMatrix())


def _objects(items: Iterator[Handle], place: Handle) -> Iterator[tuple[int, Handle, Handle]]:
    for item in items:
        if (kind := pdfium.FPDFPageObj_GetType(item)) != pdfium.FPDF_PAGEOBJ_FORM:
            yield kind, item, place
        else:
            pdfium.FPDFPageObj_GetMatrix(item, matrix := pdfium.FS_MATRIX())
            inner = map(
                partial(pdfium.FPDFFormObj_GetObject, item), range(pdfium.FPDFFormObj_CountObjects(item))
            )
            yield from _objects(inner, PdfMatrix.from_raw(matrix).multiply(place))


def bounds(item: Handle, place: Handle) -> tuple[float, float, float, float]:
    """An object's left, bottom, right and top on the page."""
    sides = [ctypes.c_float() for _ in range(4)]
    pdfium.FPDFPageObj_GetBounds(item, *sides)
    left, bottom, right, top = place.on_rect(*(side.value for side in sides))
    return left, bottom, right, top


def wide_string(getter: Callable[..., int], *arguments: object) -> str:
    """Call one of PDFium's getters twice: for the size, then for the UTF-16 text."""
    size = getter(*arguments, None, 0)
    buffer = (ctypes.c_ushort * (size // 2 + 1))()
    getter(*arguments, buffer, size)
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")
