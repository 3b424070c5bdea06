"""Reading an asset: what it is, which others it names, and under OCR, its words."""

import re
from collections.abc import Iterator, Sequence
from io import BytesIO

import imagesize

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead
from authcrawl.filters.ocr import Ocr
from authcrawl.filters.types import AssetFile, AssetReading, Reference
from authcrawl_common.asset_addresses import asset_link, asset_url, decode_css, mentions, parse_css
from authcrawl_protocol.assets import Kind

_FONT = re.compile(rb"wOF[F2]|OTTO|\0\x01\0\0|true\0|ttcf")
_OTHER_PICTURE = re.compile(
    rb"\0\0[\x01\x02]\0[^\0]\0|....ftyp(?:avi[fs]|hei[cx]|mif1)|\xff\x0a|\0\0\0\x0cJXL ", re.S
)
_DRAWING = re.compile(
    rb"(?:\xef\xbb\xbf|\s|<\?.*?>|<!--.*?-->|<!DOCTYPE svg(?:[^>[]|\[.*?\])*+>)*+<(?:\w+:)?svg\b", re.S
)
_NOT_CSS = re.compile(rb"(?:\xef\xbb\xbf|\s)*+(?:<(?:!doctype|html|\?xml)|\[?\s*\{)", re.I)
# A short word in small type, and more room than an icon has.
_LEAST_WIDTH, _LEAST_HEIGHT, _LEAST_AREA = 50, 12, 2_400
_LONGEST_ADDRESS = 8_192


def read_asset(file: AssetFile, ocr_languages: Sequence[str]) -> AssetReading:
    """It goes by the bytes, since a site may answer for a picture with a login form or a private document."""
    body, start = file.body, file.body[: media.SNIFFED_BYTES]
    if _DRAWING.match(body):
        return AssetReading(Kind.PICTURE, words=_drawn_words(body) if ocr_languages else "")
    if media.is_picture(start) or _OTHER_PICTURE.match(start):
        width, height = imagesize.get(BytesIO(body))
        is_readable = width >= _LEAST_WIDTH and height >= _LEAST_HEIGHT and width * height >= _LEAST_AREA
        words = _recognised_words(body, ocr_languages) if ocr_languages and is_readable else ""
        return AssetReading(Kind.PICTURE, (width, height) == (1, 1), words)
    if _FONT.match(start):
        return AssetReading(Kind.FONT)
    declared = media.declared_type(file.content_type)
    is_named_css = declared in (media.TEXT, "") and media.type_by_name(file.url) == media.CSS
    if (declared != media.CSS and not is_named_css) or _NOT_CSS.match(start):
        return AssetReading("")
    named = dict.fromkeys(references_in(decode_css(body, file.content_type)))
    return AssetReading(
        Kind.STYLE, references=tuple(each for one in named for each in to_reference(one, file.url))
    )


def references_in(css: str) -> Iterator[Reference]:
    """With their addresses as they are written."""
    for each in mentions(parse_css(css)):
        if not each.is_spare:
            yield Reference(each.address, each.kind, each.kind is Kind.PICTURE, selector=each.selector)


def to_reference(written: Reference, base: str, encoding: str = "utf-8") -> list[Reference]:
    """Nothing, if it names no file on the web."""
    link = asset_link(base, written.url, encoding)
    if len(link) > _LONGEST_ADDRESS:
        return [written._replace(url="")]
    url = asset_url("", link)
    return [written._replace(url=url, link="" if link == url else link)] if url else []


def _recognised_words(body: bytes, languages: Sequence[str]) -> str | None:
    try:
        return "\n".join(Ocr(languages, b"").read("", lambda: body)) if media.is_picture(body) else None
    except CannotRead:
        return None


def _drawn_words(body: bytes) -> str:
    from selectolax.lexbor import LexborHTMLParser

    return "\n".join(text.text() for text in LexborHTMLParser(body.decode(errors="replace")).css("text"))
