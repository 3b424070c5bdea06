"""Signs that a page shows words as a picture or as outlines."""

import ctypes
from collections import Counter, defaultdict
from typing import NamedTuple

import pypdfium2.raw as pdfium
from pypdfium2 import PdfMatrix

from authcrawl.filters.pdf.pdfium_calls import Handle, Piece, bounds, page_objects

_SCANNED = "scanned or drawn, not text"
_EARLIER_OCR = "scanned, with the text of an earlier OCR"

# Shares of the page's area. A stamp, a header or a legal notice as real text leaves a scan a scan.
_LEAST_SHARE_OF_SCAN, _LEAST_SHARE_BESIDE_FEW_WORDS = 0.45, 0.2
_MOST_TEXT_ON_SCAN = 0.1
_FEW_WORDS = 20
# A blank page has a rule or two, and a letter's outline some twenty segments.
_MOST_SEGMENTS_ON_BLANK = 200
_FEWEST_SEGMENTS_OF_LETTER = 7
_SEGMENTS_OF_PARAGRAPH = 2_000
_HEIGHTS_OF_LETTERS = (3, 100)  # in points
# What tells a row of letters from a logo, and from the markers of a plot, which are all alike.
_FEWEST_LETTERS_IN_ROW, _FEWEST_SHAPES_IN_ROW = 8, 5
_LEAST_LENGTH_OF_LINE = 6  # in heights


class _Shape(NamedTuple):
    bottom: float
    width: float
    height: float
    segments: int = 0


def scan_trouble(page: Handle, pieces: list[Piece]) -> str:
    """Why the page's words, `pieces`, may not be all that it shows; or ""."""
    texts = []
    picture_area = segments = 0.0
    outlines = []
    for kind, item, place in page_objects(page):
        if kind == pdfium.FPDF_PAGEOBJ_TEXT:
            texts.append(item)
        elif kind == pdfium.FPDF_PAGEOBJ_IMAGE:
            picture = _shape(item, place)
            picture_area += picture.width * picture.height
        elif kind == pdfium.FPDF_PAGEOBJ_PATH:
            segments += (count := pdfium.FPDFPath_CountSegments(item))
            if count >= _FEWEST_SEGMENTS_OF_LETTER and _is_filled(item):
                outlines.append(_shape(item, place)._replace(segments=count))
    if not pieces:
        has_ink = picture_area or outlines or any(_shape(text, PdfMatrix()).height for text in texts)
        return _SCANNED if has_ink or segments > _MOST_SEGMENTS_ON_BLANK else ""
    page_area = page.get_width() * page.get_height()
    if len(pieces) <= _FEW_WORDS and picture_area > _LEAST_SHARE_BESIDE_FEW_WORDS * page_area:
        return _SCANNED
    if picture_area > _LEAST_SHARE_OF_SCAN * page_area:
        if sum((piece.right - piece.left) * piece.size for piece in pieces) < _MOST_TEXT_ON_SCAN * page_area:
            return _SCANNED
        modes = Counter(map(pdfium.FPDFTextObj_GetTextRenderMode, texts))
        if 2 * modes[pdfium.FPDF_TEXTRENDERMODE_INVISIBLE] > len(texts):
            return _EARLIER_OCR
    is_mostly_drawn = len(pieces) <= _FEW_WORDS and segments > _MOST_SEGMENTS_ON_BLANK * 2
    return _SCANNED if is_mostly_drawn or _are_letters(outlines) else ""


def _are_letters(outlines: list[_Shape]) -> bool:
    """A path may be one letter, a line or a paragraph."""
    lowest, tallest = _HEIGHTS_OF_LETTERS
    rows = defaultdict(list)
    for shape in outlines:
        if shape.segments > _SEGMENTS_OF_PARAGRAPH:
            return True
        if lowest <= shape.height <= tallest:
            is_long = shape.width > _LEAST_LENGTH_OF_LINE * shape.height
            if is_long and shape.segments > _MOST_SEGMENTS_ON_BLANK:
                return True
            rows[round(shape.bottom)].append(shape.segments)
    return any(
        len(row) >= _FEWEST_LETTERS_IN_ROW and len(set(row)) >= _FEWEST_SHAPES_IN_ROW for row in rows.values()
    )


def _shape(item: Handle, place: Handle) -> _Shape:
    left, bottom, right, top = bounds(item, place)
    return _Shape(bottom, right - left, top - bottom)


def _is_filled(path: Handle) -> bool:
    fill, stroke = ctypes.c_int(), ctypes.c_int()
    pdfium.FPDFPath_GetDrawMode(path, fill, stroke)
    return bool(fill.value != pdfium.FPDF_FILLMODE_NONE)
