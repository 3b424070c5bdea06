"""Compound files of the kinds that LibreOffice does not write."""

import struct

import olefile
import pytest

from authcrawl.filters import media
from tests.crawler.filters.documents import has, missing, read
from tests.crawler.filters.office.samples import saved

SECTOR = 512
END, NONE = 0xFFFFFFFE, 0xFFFFFFFF
# Smaller streams would need a table of their own.
LEAST_STREAM = 4096


def compound(tree):
    """A compound file of under 64 KB, from streams and folders by name. Streams are padded with NULs."""
    sectors, table, entries = bytearray(SECTOR), [0xFFFFFFFD], []

    def store(data):
        first, count = len(table), -(-len(data) // SECTOR)
        table.extend([*range(first + 1, first + count), END])
        sectors.extend(data.ljust(count * SECTOR, b"\0"))
        return first

    def add(name, item, sibling, kind=1):
        entries.append(b"")
        number, child, start, size = len(entries) - 1, NONE, END, 0
        if isinstance(item, dict):
            for inner in item.items():
                child = add(*inner, child)
        else:
            kind, size = 2, max(len(item), LEAST_STREAM)
            start = store(item.ljust(size, b"\0"))
        fields = (name.encode("utf-16-le"), 2 * len(name) + 2, kind, NONE, sibling, child, start, size)
        entries[number] = struct.pack("<64sHBxIII36xIQ", *fields)
        return number

    add("Root Entry", tree, NONE, kind=5)
    directory = store(b"".join(entries))
    sectors[:SECTOR] = struct.pack(f"<{len(table)}I", *table).ljust(SECTOR, b"\xff")
    layout = struct.pack(
        "<16x5H10x9I", 0x3E, 3, 0xFFFE, 9, 6, 1, directory, 0, LEAST_STREAM, END, 0, END, 0, 0
    )
    return (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + layout).ljust(SECTOR, b"\xff") + sectors


def test_an_outlook_message_with_an_attachment():
    attachment = {
        "__substg1.0_3707001F": "Bäume.rtf".encode("utf-16-le"),
        "__substg1.0_37010102": rb"{\rtf1 larch}",
    }
    message = {
        "__substg1.0_0037001F": "Лесхоз".encode("utf-16-le"),
        "__substg1.0_1000001F": "Please shred this".encode("utf-16-le"),
        "__attach_version1.0_#00000000": attachment,
    }
    page = read(compound(message), "")
    assert (page.record.title, page.record.media_type, page.flaw) == ("Лесхоз", media.MSG, "")
    assert missing(page, "please shred this", "bäume.rtf", "larch") == []


def record(kind, data=b"", version=0):
    return struct.pack("<HHI", version, kind, len(data)) + data


def test_a_hidden_slide_whose_text_stands_in_the_outline():
    def in_outline(number, text):
        return record(0x3F3, struct.pack("<I16x", number)) + record(0xFA8, text)

    def slide(flags, text):
        show = record(0x3F9, struct.pack("<10xH4x", flags))
        return record(0x3EE, record(0x3EF, bytes(24)) + show + record(0xFA8, text), version=0xF)

    outline = in_outline(7, b"Losses") + in_outline(8, b"Gains") + record(0x3EA)
    first = slide(4, b"large")
    directory = record(0x1772, struct.pack("<III", 2 << 20 | 7, len(outline), len(outline + first)))
    page = read(compound({"PowerPoint Document": outline + first + slide(1, b"small") + directory}), "")
    assert page.text == "⦃Losses⦄\nGains\n⦃large⦄\nsmall"


def workbook():
    return {"Workbook": olefile.OleFileIO(saved("xls")).openstream("Workbook").read()}


def test_a_file_that_was_dragged_into_a_document():
    header = b"\0\0\0\0\2\0memo.txt\0C:\\memo.txt\0\0\0\3\0" + struct.pack("<I", 2) + b"x\0"
    packaged = {"\1Ole10Native": header + struct.pack("<I", 11) + b"sell timber"}
    page = read(compound({**workbook(), "MBD1": packaged}), "")
    assert (missing(page, "oakbody", "memo.txt", "sell timber"), page.flaw) == ([], "")


@pytest.mark.parametrize(
    ("unread", "flaw"),
    [
        ({"MBD1": {"Equation Native": b"?"}}, "an embedded object"),
        ({"Revision Log": b"?"}, "tracked changes"),
    ],
)
def test_what_no_reader_reaches_is_a_flaw(unread, flaw):
    page = read(compound({**workbook(), **unread}), "")
    assert has(page, "oakbody") and flaw in page.flaw


@pytest.mark.parametrize(
    ("tree", "reason"),
    [
        ({"EncryptedPackage": b"?"}, "encrypted"),
        ({"VisioDocument": b"?"}, "not read"),
        ({}, "no text is read"),
    ],
)
def test_whole_files_that_are_not_read(tree, reason):
    assert reason in read(compound(tree), media.DOCX).reason
