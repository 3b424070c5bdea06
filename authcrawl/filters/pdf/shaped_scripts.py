"""The words of a page in scripts whose letters join, stack or run from right to left.

PDFium reverses such words and cuts them up, so they are put together anew from the place of each glyph.
"""

import ctypes
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from unicodedata import ucd_3_2_0 as unicode

import pypdfium2.raw as pdfium

from authcrawl.filters import marks
from authcrawl.filters.pdf.pdfium_calls import Characters, Handle, Piece, address, bounds, page_objects
from authcrawl.filters.pdf.words import ACCENT, NO_GAP, SURE_GAP, bears, with_accent
from authcrawl.filters.word_boundaries import BREAK, CLOSE
from authcrawl_protocol.text.analyzer import tokenize

# Church Slavonic's marks; Hebrew, Arabic and the scripts of India, to Myanmar; Khmer; presentation forms.
SHAPED_LETTER = re.compile("[\u0483-\u0489\u0590-\u109f\u1780-\u17ff\ufb1d-\ufdff\ufe70-\ufefc]")
_REMEMBERED_CLUSTERS = 4_096

# Over a line's directions: R, L, N for a digit, S for what may stand in a number, and _ for the rest.
_NUMBER = "N(?:S?N)*"
_LEFTWARD_RUN = re.compile("R(?:[^L]*R)?")
_RIGHTWARD_RUN = re.compile(f"(?:{_NUMBER}S?)?L(?:[^R]*[LN])?|{_NUMBER}")

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
_LAM_AND_ALEF = re.compile("ل[اأإآ]")
_ENCODINGS_BY_MARK = {b"\xfe\xff": "utf-16", b"\xff\xfe": "utf-16", b"\xef\xbb": "utf-8-sig"}


def read_shaped_words(page: Handle, pdfium_text: str) -> tuple[list[Piece], list[Piece]]:
    """The words, and those of other readings."""
    clusters = _Clusters(page)
    page_is_leftward = _is_leftward(clusters.pieces)
    words: list[Piece] = []
    other_words: list[Piece] = []
    for line, other_line in zip(_lines(clusters.pieces), _lines(clusters.other_pieces), strict=True):
        words += _words(line, page_is_leftward)
        if other_line != line:
            other_words += _words(other_line, page_is_leftward)
    if not clusters.has_actual_texts:
        other_words += _words_left_out(pdfium_text, words + other_words)
    return words, other_words


def _words_left_out(text: str, words: list[Piece]) -> Iterator[Piece]:
    """Where a file does not say what its glyphs stand for, PDFium may be right and their places mislead."""
    found = set(tokenize(" ".join(word.text for word in words)))
    for token in dict.fromkeys(tokenize(text)):
        if token not in found and token[::-1] not in found:
            yield Piece(token, 0, 0, 0, 1, 0)


@lru_cache(_REMEMBERED_CLUSTERS)
def _direction(text: str) -> str:
    """One of the letters that the patterns of runs know, or M for a mark on another glyph."""
    if not (letters := _without_marks(text)):
        return "M" if _is_mark(text) else "_"
    kind = unicode.bidirectional(letters[0])
    if kind in ("EN", "AN"):
        return "N"
    if kind in ("CS", "ES") or text == CLOSE:
        return "S"
    return "R" if _RIGHT_TO_LEFT.match(letters) else "L" if kind == "L" else "_"


def _is_leftward(glyphs: list[Piece]) -> bool:
    directions = [_direction(glyph.text) for glyph in glyphs]
    return directions.count("R") > directions.count("L")


def _lines(glyphs: list[Piece]) -> Iterator[list[Piece]]:
    line: list[Piece] = []
    last = None
    for glyph in glyphs:
        if _direction(glyph.text) != "M":
            if last and not last.shares_line(glyph):
                yield line
                line = []
            last = glyph
        line.append(glyph)
    yield line


def _words(line: list[Piece], page_is_leftward: bool) -> Iterator[Piece]:
    has_leftward = any(_direction(glyph.text) == "R" for glyph in line)
    glyphs = _with_gaps(_with_accents(_sorted_with_marks(line) if has_leftward else _sorted_by_runs(line)))
    if has_leftward:
        glyphs = _in_reading_order(glyphs, page_is_leftward or _is_leftward(line))
    joint = BREAK
    for is_gap, group in groupby(glyphs, lambda glyph: glyph.text in (" ", CLOSE)):
        members = list(group)
        if not is_gap:
            left, right = min(glyph.left for glyph in members), max(glyph.right for glyph in members)
            text = "".join(glyph.text for glyph in members)
            yield replace(members[0], text=text, left=left, right=right, joint=joint)
            joint = CLOSE
        elif joint != BREAK and any(gap.text == " " for gap in members):
            joint = " "


def _middle(glyph: Piece) -> float:
    return (glyph.left + glyph.right) / 2


def _sorted_with_marks(line: list[Piece]) -> list[Piece]:
    """From left to right, with each point or vowel sign in the text of the letter that it stands on."""
    glyphs = [replace(glyph) for glyph in line if _direction(glyph.text) != "M"]
    glyphs.sort(key=_middle)
    letters = [glyph for glyph in glyphs if glyph.text.strip(" ")]
    for mark in line:
        if _direction(mark.text) == "M":
            after = bisect_left(letters, _middle(mark), key=_middle)
            # The one that it overlaps most.
            min(letters[max(0, after - 1) : after + 1], key=mark.gap_to).text += mark.text.strip(" ")
    return glyphs


def _sorted_by_runs(line: list[Piece]) -> list[Piece]:
    """From left to right, as each font may be drawn in turn. Glyphs that touch keep the file's order."""
    runs: list[list[Piece]] = []
    reach = 0.0
    for glyph in line:
        if runs and " " not in (glyph.text, runs[-1][-1].text):
            touches = runs[-1][0].left <= glyph.right and glyph.left < reach + SURE_GAP * glyph.size
            if touches or _direction(glyph.text) == "M":
                runs[-1].append(glyph)
                reach = max(reach, glyph.right)
                continue
        runs.append([glyph])
        reach = glyph.right
    return [glyph for run in sorted(runs, key=lambda run: run[0].left) for glyph in run]


def _with_accents(line: list[Piece]) -> list[Piece]:
    glyphs = list(line)
    for index, accent in enumerate(line):
        for other in (index + 1, index - 1) if ACCENT.fullmatch(accent.text) else ():
            if 0 <= other < len(line) and bears(line[other], accent):
                glyphs[other] = replace(line[other], text=with_accent(line[other].text, accent.text))
                glyphs[index] = replace(accent, text="")
                break
    return [glyph for glyph in glyphs if glyph.text]


def _with_gaps(glyphs: list[Piece]) -> list[Piece]:
    """With a space in each sure gap, and `CLOSE` in each unsure one and where small type leaves the line."""
    spaced = glyphs[:1]
    last = glyphs[0] if glyphs else None
    reach = last.right if last else 0  # a wide glyph may pass a narrow one after it
    for glyph in glyphs[1:]:
        if last and _direction(glyph.text) != "M":
            size = max(last.size, glyph.size)
            is_step = abs(last.baseline - glyph.baseline) > NO_GAP * size and last.size != glyph.size
            turns = {_direction(last.text), _direction(glyph.text)} == {"L", "R"}
            if _is_blank(last):
                # It is a space if it leaves room, and otherwise such as a zero-width non-joiner.
                spaced.append(replace(glyph, text=" " if glyph.left - last.left > SURE_GAP * size else CLOSE))
            elif (gap := (glyph.left - reach) / size) > NO_GAP or is_step or turns:
                spaced.append(replace(glyph, text=" " if gap > SURE_GAP else CLOSE))
            last = glyph
        if not _is_blank(glyph):
            spaced.append(glyph)
        reach = max(reach, glyph.right)
    return spaced


def _is_blank(glyph: Piece) -> bool:
    return glyph.text == " " and glyph.left == glyph.right


def _in_reading_order(glyphs: list[Piece], is_leftward: bool) -> list[Piece]:
    """Undo the Unicode bidirectional algorithm, as far as a line's look allows."""
    directions = "".join(_direction(glyph.text) for glyph in glyphs)
    ordered = list(glyphs)
    leftward = (
        [(0, len(glyphs))] if is_leftward else [run.span() for run in _LEFTWARD_RUN.finditer(directions)]
    )
    for start, end in leftward:
        for run in _RIGHTWARD_RUN.finditer(directions, start, end):
            ordered[run.start() : run.end()] = reversed(glyphs[run.start() : run.end()])
        ordered[start:end] = reversed(ordered[start:end])
    return ordered


class _Clusters:
    """A page's glyphs in the order in which the file draws them, each with the letters that it stands for.

    A cluster is a glyph, or the glyphs under one `ActualText`. A space may have no width.
    """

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
        if _is_mark(cluster.text) and cluster.angle == 0:
            cluster.left, cluster.right, _, _ = characters.ink(indexes[0])  # it has no width of its own
        else:
            cluster.left, cluster.right = (
                min(glyph.left for glyph in glyphs),
                max(glyph.right for glyph in glyphs),
            )
        other = cluster
        if not actual_text and _RIGHT_TO_LEFT.search(letters) and len(_without_marks(letters)) > 1:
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


def _without_marks(text: str) -> str:
    return "".join(character for character in text if unicode.category(character) != "Mn").strip(" ")


def _is_mark(text: str) -> bool:
    """Whether it is only points or vowel signs, which stand on another glyph."""
    return bool(text.strip(" ")) and not _without_marks(text)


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
    text = data.decode(_ENCODINGS_BY_MARK.get(data[:2], "latin-1"), "replace")
    return marks.without_marks(text).replace("\0", " ")
