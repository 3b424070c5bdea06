"""A2: a verified look as one HTML document that runs no script and makes no request.

app/src/look does the same in the browser, in files of the same names.
"""

import json
import re
from contextlib import suppress
from html import escape
from typing import NamedTuple

from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.core.verdicts import Answer, Look, PageAnswer
from authcrawl_verifier.presentation.look.decoding import decode_markup, decode_text, media_type
from authcrawl_verifier.presentation.look.markup import write_document
from authcrawl_verifier.presentation.look.supply import Missing, Place, Supply, data_url, well_formed
from authcrawl_verifier.vocabulary import phrase

_POLICY = (
    "default-src 'none'; img-src data:; font-src data:; style-src data: 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'"
)
_HEAD = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><meta charset="utf-8">'
_NOTE = """
<!-- This is how {url} looked, drawn by authcrawl from a signed snapshot.
It runs no script and makes no request. Anyone can edit this file, so by itself it proves nothing. -->
"""
_MISSING_SHOWN = 10
_STANDARD = "<!doctype html>"
_XHTML = "application/xhtml+xml"
_DOCTYPE = re.compile(r"(?:\s+|<!--.*?-->|<\?[^>]*>)*+(<!doctype[ -;=?-~\t\r\n]{0,300}>)", re.I | re.S | re.A)


class Drawing(NamedTuple):
    html: str
    missing: tuple[Missing, ...]


def look_of(answer: Answer) -> Look | None:
    """A document that is not HTML has no assets, so its original is all that is needed to draw it."""
    if not isinstance(answer, PageAnswer):
        return None
    if answer._holds_html or answer.original is None or not answer.status:
        return answer.look
    return Look(answer.url, answer.original, answer.status.content_type, False, (), {})


def notes_on(drawing: Drawing, file: str, is_full: bool) -> list[str]:
    """The file has no banner, so the terminal says what it is and what it lacks."""
    shown = drawing.missing[: None if is_full else _MISSING_SHOWN]
    more = len(drawing.missing) - len(shown)
    return [
        f"The look is in {file}. Anyone can edit that file, so by itself it proves nothing.",
        *(["Missing from the look:"] if shown else []),
        *(f"  {url}: {reason}" for url, reason in shown),
        *([f"  and {more:,} more; --full lists them all"] if more else []),
    ]


def draw_look(look: Look) -> Drawing:
    """A document that no browser could show without a viewer, such as a PDF, is a `UsageError`."""
    source, encoding = _source(look)
    is_xml = not look.is_rendering and media_type(look.content_type) == _XHTML
    # It decides whether the page is drawn with the quirks of old browsers.
    doctype = _STANDARD if is_xml else found[1] if (found := _DOCTYPE.match(source)) else ""
    has_styles = look.is_rendering and (look.assets is not None or "data-authcrawl-css" in source)
    supply = Supply(look, encoding)
    markup = write_document(source, Place(supply, look.url, look.url, bool(doctype), is_xml, has_styles))
    html = doctype + _HEAD + _NOTE.format(url=escape(look.url)) + well_formed(markup)
    return Drawing(html, tuple(supply.missing))


def _source(look: Look) -> tuple[str, str]:
    """The document as HTML, which is yet to be cleaned, and the encoding that it had."""
    kind = media_type(look.content_type)
    if look.is_rendering:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            view = json.loads(look.document)["views"][0]
            if isinstance(view["html"], str) and isinstance(view["text"], str):
                return well_formed(view["html"] or _as_text(view["text"])), "utf-8"
    elif kind in ("text/html", _XHTML) or (not kind and re.match(rb"(?:\xef\xbb\xbf)?\s*<", look.document)):
        return decode_markup(look.document, look.content_type)
    elif re.match("image/(?!tiff)", kind):
        return f'{_STANDARD}<img src="{data_url(look.document, kind)}" style="max-width:100%">', "utf-8"
    elif re.match(r"text/(?!rtf)|application/(?:.*\+)?(?:json|xml)$", kind):
        return _as_text(decode_text(look.document, look.content_type)), "utf-8"
    raise UsageError(f"{look.url}: {phrase('missing_not_drawable')}; save it with --original FILE instead")


def _as_text(text: str) -> str:
    return f'{_STANDARD}<pre style="white-space:pre-wrap;overflow-wrap:break-word">\n{escape(text)}'
