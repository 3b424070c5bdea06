"""Documents that are a ZIP of XML parts, or one flat XML file: Office's since 2007, OpenDocument, EPUB.

Every part is read, whether or not anything in the document points to it.
"""

import posixpath
import re
from urllib.parse import unquote

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead, Content, one_line, one_line_each
from authcrawl.filters.decoding import decode
from authcrawl.filters.nesting import Nesting, reading_part
from authcrawl.filters.office.odf import OdfWalker
from authcrawl.filters.office.odf_styles import OdfStyles
from authcrawl.filters.office.ooxml import OoxmlWalker
from authcrawl.filters.office.paragraphs import hiding
from authcrawl.filters.office.parts import (
    Element,
    ZipParts,
    add_embedded,
    attributes,
    has_text,
    local_name,
    note_pictures,
    parse_xml,
    root_name,
)
from authcrawl.filters.office.xlsx import WORKBOOK_ROOTS, Workbook
from authcrawl.filters.types import Document

_OOXML_TYPES = {"word": media.DOCX, "xl": media.XLSX, "ppt": media.PPTX}  # by the main folder
_OOXML_XML = (".xml", ".rels", ".vml")
# The parts on which others depend come first, and then those that a reader sees first.
_OOXML_ORDER = re.compile(
    r"(xl/(?:workbook|styles|sharedStrings)\.xml|word/(?:styles|numbering)[0-9]*\.xml)"
    r"|(xl/_rels/)|(xl/\w*sheets/_rels/)|(xl/drawings/_rels/)"
    r"|(word/document|xl/worksheets/[^/]*$|ppt/slides/[^/]*$)|()",
    re.IGNORECASE,
)
_WORD_STYLES = ("styles", "numbering")
_ODF_TYPE = re.compile(rf"{re.escape(media.OPEN_DOCUMENT)}[a-z]+")
# Settings, signatures, macros, and pictures of what other parts hold.
_ODF_UNREAD = re.compile(
    "mimetype|(.*/)?(layout-cache|manifest.rdf)|(META-INF|Configurations2|Thumbnails|ObjectReplacements|Basic)/.*"
    r"|Pictures/TablePreview\w*\.svm"
)
_ODF_MANIFEST = "META-INF/manifest.xml"
_EPUB_CONTAINER, _EPUB_ENCRYPTION = "META-INF/container.xml", "META-INF/encryption.xml"
_XML_DECLARATION = re.compile(r"\A\s*<\?xml.*?\?>", re.DOTALL)


def read_package(parts: ZipParts, url: str, nesting: Nesting) -> tuple[str, Content] | None:
    """None if the ZIP is only an archive."""
    folders = {name.partition("/")[0] for name, _ in parts}
    media_type = next((_OOXML_TYPES[folder] for folder in _OOXML_TYPES if folder in folders), "")
    if media_type and "[Content_Types].xml" in parts:
        content = _read_ooxml(parts, url, nesting)
    elif _ODF_MANIFEST in parts and "content.xml" in parts:
        manifest = parts.unpack(_ODF_MANIFEST).decode(errors="replace")
        if ":encryption-data" in manifest:
            raise CannotRead("the file is encrypted")
        media_type = _odf_type(parts.unpack("mimetype").decode() if "mimetype" in parts else manifest)
        content = _read_odf(parts, url, nesting)
    elif _ODF_MANIFEST in parts and "encrypted-package" in parts:
        raise CannotRead("the file is encrypted")
    elif _EPUB_CONTAINER in parts:
        media_type, content = media.EPUB, _read_epub(parts, nesting)
    else:
        return None
    note_pictures(content, sum(media.names_picture(name) and "humbnail" not in name for name, _ in parts))
    return media_type, content


def read_flat(document: Document, nesting: Nesting) -> tuple[str, Content]:
    decoded = decode(document.body, document.content_type)
    root = parse_xml(_XML_DECLARATION.sub("", decoded.text).encode())
    content = Content(flaws=[decoded.flaw])
    if local_name(root.tag) == "document":
        OdfWalker(content, document.url, nesting, OdfStyles(content, root)).add_part(root)
        return _odf_type(attributes(root).get("mimetype", "")), content
    walker = OoxmlWalker(content, document.url, nesting)
    walker.styles.learn(root)
    walker.add(root)
    return media.XML, content


def _odf_type(text: str) -> str:
    named = _ODF_TYPE.search(text)
    return named[0] if named else media.OPEN_DOCUMENT + "text"


def _read_ooxml(parts: ZipParts, url: str, nesting: Nesting) -> Content:
    content = Content()
    walker = OoxmlWalker(content, url, nesting)
    workbook = Workbook(walker, url)
    for name, unpack in sorted(parts, key=lambda part: _rank(part[0])):
        if not has_text(name) or name.startswith("docProps/thumbnail"):
            continue
        with reading_part(content, name), hiding(content, workbook.hides(name)):
            source = unpack()
            walker.start_part(name)
            if not name.lower().endswith(_OOXML_XML):
                add_embedded(content, name, source, nesting)
            elif name.endswith(".vml"):
                walker.add(parse_xml(source.replace(b"<br>", b"<br/>")))  # as Excel leaves them open
            elif source and name.startswith("xl/") and (kind := root_name(source)) in WORKBOOK_ROOTS:
                workbook.add_part(kind, source)
            elif source:
                root = parse_xml(source)
                if local_name(root.tag) in _WORD_STYLES:
                    walker.styles.learn(root)
                elif name.endswith(".rels"):
                    workbook.note_relations(name, root)
                walker.add(root)
    workbook.add_unshown_strings()
    return content


def _rank(name: str) -> int:
    match = _OOXML_ORDER.match(name)
    return match.lastindex or 0 if match else 0


def _read_odf(parts: ZipParts, url: str, nesting: Nesting) -> Content:
    content = Content()
    for name, unpack in sorted(parts, key=lambda part: part[0] not in ("content.xml", "meta.xml")):
        if has_text(name) and not _ODF_UNREAD.fullmatch(name):
            with reading_part(content, name):
                source = unpack()
                if source and name.endswith(".xml"):
                    root = parse_xml(source)
                    styles = OdfStyles(content, root, _common_styles(parts, name))
                    OdfWalker(content, url, nesting, styles).add_part(root)
                else:
                    add_embedded(content, name, source, nesting)
    return content


def _common_styles(parts: ZipParts, name: str) -> Element | None:
    """If they cannot be read, their own part is flagged."""
    if posixpath.basename(name) == "content.xml":
        with reading_part(Content(), name):
            return parse_xml(parts.unpack(posixpath.join(posixpath.dirname(name), "styles.xml")))
    return None


def _read_epub(parts: ZipParts, nesting: Nesting) -> Content:
    content = Content()
    places: dict[str, int] = {}
    encrypted = set()
    with reading_part(content, _EPUB_CONTAINER):
        if _EPUB_ENCRYPTION in parts:
            references = parse_xml(parts.unpack(_EPUB_ENCRYPTION)).iter("{*}CipherReference")
            encrypted = {unquote(reference.get("URI", "")) for reference in references}
        places = _read_epub_package(content, parts)
    for name, unpack in sorted(parts, key=lambda part: places.get(part[0], len(places))):
        if (
            has_text(name)
            and name != "mimetype"
            and not name.startswith("META-INF/")
            and not name.endswith(".opf")
        ):
            with reading_part(content, name):
                if name in encrypted:
                    raise CannotRead("the file is encrypted")
                add_embedded(content, name, unpack(), nesting)
    return content


def _read_epub_package(content: Content, parts: ZipParts) -> dict[str, int]:
    """Add what the book says of itself, and give the place of each chapter."""
    path = parse_xml(parts.unpack(_EPUB_CONTAINER)).find(".//{*}rootfile").get("full-path")
    package = parse_xml(parts.unpack(path))
    content.title = one_line(package.findtext(".//{*}title", ""))
    content.labels += one_line_each(package.itertext())
    files = {item.get("id"): unquote(item.get("href", "")) for item in package.iter("{*}item")}
    chapters = (files.get(chapter.get("idref"), "") for chapter in package.iter("{*}itemref"))
    folder = posixpath.dirname(path)
    return {posixpath.normpath(posixpath.join(folder, name)): place for place, name in enumerate(chapters)}
