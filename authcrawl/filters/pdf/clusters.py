"""A page's glyphs in the order in which the file draws them, each with the letters that it stands for."""

import ctypes
import re
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from unicodedata import ucd_3_2_0 as unicode

import pypdfium2.raw as pdfium

from authcrawl.filters.pdf.native import Characters, Handle, Piece, address, bounds, page_objects

RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
_LAM_AND_ALEF = re.compile("ل[اأإآ]")
_ENCODINGS_BY_MARK = {b"\xfe\xff": "utf-16", b"\xff\xfe": "utf-16", b"\xef\xbb": "utf-8-sig"}


class Clusters:
    """A cluster is a glyph, or the glyphs under one `ActualText`. A space may have no width."""

    def __init__(self, page: Handle) -> None:
        objects = [
            (item, place) for kind, item, place in page_objects(page) if kind == pdfium.FPDF_PAGEOBJ_TEXT
        ]
        self._actual_texts = _take_actual_texts([item for item, _ in objects])
        self.has_actual_texts = bool(self._actual_texts)
        self.pieces: list[Piece] = []
        # The same, with the letters of each Arabic ligature the other way round. Files have both orders.
        self.other_pieces: list[Piece] = []
        with closing(page.get_textpage()) as text_page:
            characters = Characters(text_page)
            groups = self._group(characters)
            for item, place in objects:
                for actual_text, indexes in groups.get(address(item), {}).values():
                    self._add_cluster(characters, indexes, actual_text)
                first_item, actual_text = self._actual_texts.get(address(item), (address(item), ""))
                if address(item) not in groups and address(item) == first_item and self.pieces:
                    self._add_passed_over(actual_text, bounds(item, place))

    def _group(self, characters: Characters) -> dict[int, dict[object, tuple[str, list[int]]]]:
        """By text object and cluster: its actual text, and the indexes of its characters."""
        groups: dict[int, dict[object, tuple[str, list[int]]]] = defaultdict(dict)
        for index in range(len(characters.text)):
            if not characters.is_generated(index):
                item = address(characters.text_object(index))
                first_item, text = self._actual_texts.get(item, (item, ""))
                glyph = text or (characters.origin(index), characters.ink(index))
                groups[first_item].setdefault(glyph, (text, []))[1].append(index)
        return groups

    def _add_cluster(self, characters: Characters, indexes: list[int], actual_text: str) -> None:
        glyphs = [characters.piece(index, index) for index in indexes]
        letters = "".join(glyph.text for glyph in glyphs).replace("\ufffd", "")
        cluster = max(glyphs, key=lambda glyph: glyph.right - glyph.left)
        cluster.text = actual_text or letters
        # Between words that it reverses, PDFium forgets that a space was its own.
        if not cluster.text or (cluster.text == " " and cluster.left == cluster.right):
            return
        if is_mark(cluster.text) and cluster.angle == 0:
            cluster.left, cluster.right, _, _ = characters.ink(indexes[0])  # it has no width of its own
        else:
            cluster.left, cluster.right = (
                min(glyph.left for glyph in glyphs),
                max(glyph.right for glyph in glyphs),
            )
        other = cluster
        if not actual_text and RIGHT_TO_LEFT.search(letters) and len(without_marks(letters)) > 1:
            # PDFium reverses a ligature's letters with the line, unless they came as one presentation form.
            cluster.text = letters if _LAM_AND_ALEF.fullmatch(letters) else letters[::-1]
            other = replace(cluster, text=cluster.text[::-1])
        self.pieces.append(cluster)
        self.other_pieces.append(other)

    def _add_passed_over(self, actual_text: str, box: tuple[float, float, float, float]) -> None:
        """PDFium passes over an object without ink, such as a space, and one that it takes for a repeat."""
        left, bottom, right, _ = box
        piece = Piece(actual_text or " ", left, right, bottom, self.pieces[-1].size, 0)
        if actual_text or (left == right and piece.shares_line(self.pieces[-1])):
            self.pieces.append(piece)
            self.other_pieces.append(piece)


def without_marks(text: str) -> str:
    return "".join(character for character in text if unicode.category(character) != "Mn").strip(" ")


def is_mark(text: str) -> bool:
    """Whether it is only points or vowel signs, which stand on another glyph."""
    return bool(text.strip(" ")) and not without_marks(text)


def _take_actual_texts(items: list[Handle]) -> dict[int, tuple[int, str]]:
    """By text object: the first object under the same mark, and what the mark says that they stand for.

    The marks are removed, since PDFium would give their text without the places of the glyphs.
    """
    marked = []
    for item in items:
        for number in range(pdfium.FPDFPageObj_CountMarks(item)):
            mark = pdfium.FPDFPageObj_GetMark(item, number)
            if text := _actual_text(mark):
                marked.append((item, mark, text))
    first_items: dict[int, int] = {}
    texts = {}
    for item, mark, text in marked:
        texts[address(item)] = first_items.setdefault(address(mark), address(item)), text
        pdfium.FPDFPageObj_RemoveMark(item, mark)
    return texts


def _actual_text(mark: Handle) -> str:
    size = ctypes.c_ulong()
    if not pdfium.FPDFPageObjMark_GetParamBlobValue(mark, b"ActualText", None, 0, size):
        return ""
    buffer = (ctypes.c_ubyte * size.value)()
    pdfium.FPDFPageObjMark_GetParamBlobValue(mark, b"ActualText", buffer, size.value, size)
    data = bytes(buffer)
    return data.decode(_ENCODINGS_BY_MARK.get(data[:2], "latin-1"), "replace").replace("\0", " ")
