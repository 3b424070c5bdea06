"""What a document is, going by its first bytes, its declared type and its name. Servers mislabel files."""

import codecs
import re

from authcrawl_protocol.log.keys import SECRET_FILE_MARK

HTML = "text/html"
XHTML = "application/xhtml+xml"
SVG = "image/svg+xml"
PDF = "application/pdf"
TEXT = "text/plain"
TAB_SEPARATED = "text/tab-separated-values"
MARKDOWN = "text/markdown"
XML = "application/xml"
JSON = "application/json"
CSS = "text/css"
SCRIPT = "text/javascript"
BINARY = "application/octet-stream"
# Each office type stands for its templates, and its variants with macros, too.
DOCX = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PPTX = "application/vnd.openxmlformats-officedocument.presentationml.presentation"
DOC = "application/msword"
XLS = "application/vnd.ms-excel"
PPT = "application/vnd.ms-powerpoint"
MSG = "application/vnd.ms-outlook"
OPEN_DOCUMENT = "application/vnd.oasis.opendocument."  # followed by the kind
RTF = "application/rtf"
EPUB = "application/epub+zip"
MAIL = "message/rfc822"
MHTML = "multipart/related"
ZIP = "application/zip"
GZIP = "application/gzip"
TAR = "application/x-tar"
COMPOUND = "application/x-ole-storage"  # what holds the older Microsoft formats

SECRET_KEY = "a secret key"

# Appended to the content type of a body that an archive holds only the start of. It is stored with the
# body, so that every later reading has the flaw too.
TRUNCATED = "; authcrawl-truncated=yes"

# Enough for a prolog and a licence comment before the first telling tag.
SNIFFED_BYTES = 4_096

# `mimetypes` would read the machine's own tables, and so give other records on other machines.
_DOCUMENTS_BY_SUFFIX = {
    **dict.fromkeys(("docx", "docm", "dotx", "dotm"), DOCX),
    **dict.fromkeys(("xlsx", "xlsm", "xlsb", "xltx", "xltm"), XLSX),
    **dict.fromkeys(("pptx", "pptm", "ppsx", "potx"), PPTX),
    **dict.fromkeys(("xls", "xlt"), XLS),
    **dict.fromkeys(("ppt", "pps"), PPT),
    **dict.fromkeys(("odt", "ott", "fodt"), OPEN_DOCUMENT + "text"),
    **dict.fromkeys(("ods", "ots", "fods"), OPEN_DOCUMENT + "spreadsheet"),
    **dict.fromkeys(("odp", "otp", "fodp"), OPEN_DOCUMENT + "presentation"),
    **dict.fromkeys(("mht", "mhtml"), MHTML),
    "odg": OPEN_DOCUMENT + "graphics",
    "doc": DOC,
    "rtf": RTF,
    "epub": EPUB,
    "eml": MAIL,
    "msg": MSG,
    "zip": ZIP,
    "csv": "text/csv",
    "pdf": PDF,
}
_PICTURES_BY_SUFFIX = {
    **dict.fromkeys(("jpg", "jpeg"), "image/jpeg"),
    **dict.fromkeys(("tif", "tiff"), "image/tiff"),
    **{suffix: f"image/{suffix}" for suffix in ("png", "gif", "bmp", "webp")},
}
_BY_SUFFIX = {
    **_DOCUMENTS_BY_SUFFIX,
    **_PICTURES_BY_SUFFIX,
    **dict.fromkeys(("html", "htm", "shtml"), HTML),
    **dict.fromkeys(("xhtml", "xht"), XHTML),
    **dict.fromkeys(("txt", "text", "log", "rst"), TEXT),
    **dict.fromkeys(("md", "markdown"), MARKDOWN),
    **dict.fromkeys(("xml", "rss", "atom"), XML),
    **dict.fromkeys(("json", "jsonl", "ndjson"), JSON),
    **dict.fromkeys(("js", "mjs"), SCRIPT),
    "css": CSS,
    "svg": SVG,
}
_ALIASES = {
    "text/x-markdown": MARKDOWN,
    "application/x-pdf": PDF,
    "application/x-mimearchive": MHTML,
    **dict.fromkeys(("application/javascript", "application/x-javascript", "application/ecmascript"), SCRIPT),
    **dict.fromkeys((BINARY, "binary/octet-stream", "application/unknown", "unknown/unknown"), ""),
}
_MEDIA_TYPE = re.compile(r"[a-z0-9][a-z0-9!#$&^_.+-]{0,126}/[a-z0-9][a-z0-9!#$&^_.+-]{0,126}")
# What a program that sends a file may print before it by mistake.
STRAY_START = rb"(?:\xef\xbb\xbf|\s){0,32}"
_SIGNATURES = {
    "image/png": rb"\x89PNG\r\n",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8[79]a",
    "image/tiff": rb"II\*\0|MM\0\*",
    "image/bmp": rb"BM....\0\0\0\0",
    "image/webp": rb"RIFF....WEBP",
    ZIP: STRAY_START + rb"PK\x03\x04",
    GZIP: rb"\x1f\x8b\x08",
    TAR: rb".{257}ustar(?:\0|  \0)",
    COMPOUND: STRAY_START + rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    XLS: rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0..[\x05\x10]\0",  # a bare stream of records
    # These two hold readable ASCII, but their words are cut up by escapes and commands.
    RTF: rb"\{\\rtf",
    "application/postscript": rb"%!PS",
}
_SIGNATURE = re.compile(b"|".join(b"(%b)" % signature for signature in _SIGNATURES.values()), re.DOTALL)
_NOT_OPAQUE = ("", GZIP, TAR, COMPOUND, *_DOCUMENTS_BY_SUFFIX.values())
_KEY_FILE = re.compile(rf"\s*(-----BEGIN [A-Z ]*PRIVATE KEY|{re.escape(SECRET_FILE_MARK)})")
_PDF_HEADER = re.compile(rb"%PDF-\d\.\d")
_PDF_OBJECT = re.compile(rb"%PDF-\d\.\d.{0,200}?\d+ \d+ obj", re.DOTALL)
_CONTROL_BYTES = bytes([*range(0x07), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
# Random bytes are a tenth control characters. Text has a stray one at most.
_MOST_CONTROLS_IN_TEXT = 0.03
_FIRST_TAG = re.compile(r"(?:\s|<\?.*?>|<!--.*?-->)*+<(!doctype\s+)?([a-z][\w:.-]*)", re.I | re.S | re.A)
_HTML_STARTS = re.compile(
    "html|head|body|title|meta|link|script|style|div|p|h[1-6]|table|a|b|br|ul|font|iframe"
)

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WIDE_LABEL = re.compile("utf-16(le|be)?", re.I | re.A)
_WIDE_SAMPLE_BYTES = 1_024
# Even Russian or Greek prose has this share of spaces and punctuation.
_LEAST_ASCII_SHARE = 0.05


def declared_type(content_type: str) -> str:
    """The media type of a Content-Type header, or "" if it says nothing."""
    named = re.split("[;,]", content_type, maxsplit=1)[0].strip(" \t\"'").lower()
    return _ALIASES.get(named, named) if _MEDIA_TYPE.fullmatch(named) else ""


def type_by_name(name: str) -> str:
    """The media type that a file name or URL suggests, or ""."""
    return _BY_SUFFIX.get(name.partition("?")[0].rpartition(".")[2].lower(), "")


def may_be_html(content_type: str) -> bool:
    """Whether a browser might draw it as a page."""
    return declared_type(content_type) in (HTML, XHTML, "")


def names_document(url: str) -> bool:
    """Whether the suffix is that of a PDF, an office file or the like."""
    return type_by_name(url) in _DOCUMENTS_BY_SUFFIX.values()


def names_picture(url: str) -> bool:
    return type_by_name(url) in _PICTURES_BY_SUFFIX.values()


def is_picture(first_bytes: bytes) -> bool:
    """Whether a body that starts so is a picture of a kind that OCR reads."""
    return binary_type("", first_bytes) in _PICTURES_BY_SUFFIX.values()


def is_secret_key(first_bytes: bytes) -> bool:
    # Without its NULs and byte-order mark, a key saved as UTF-16 is recognised too.
    return bool(_KEY_FILE.match(first_bytes[:SNIFFED_BYTES].replace(b"\0", b"").decode("ascii", "ignore")))


def is_opaque(content_type: str, first_bytes: bytes, reads_pictures: bool = False) -> bool:
    """Whether a body that starts so surely has no text to index. With no bytes, the type decides."""
    declared = declared_type(content_type)
    if not first_bytes:
        return declared.startswith(("image/", "audio/", "video/", "font/")) and declared != SVG
    if reads_pictures and is_picture(first_bytes):
        return False
    return binary_type(content_type, first_bytes) not in _NOT_OPAQUE


def binary_type(content_type: str, body: bytes) -> str:
    """The media type of a body that is not text, and "" for text."""
    declared = declared_type(content_type)
    head = body[:SNIFFED_BYTES]
    if signature := _SIGNATURE.match(head):
        return list(_SIGNATURES)[(signature.lastindex or 1) - 1]
    # A program that sends a PDF may print a warning first, and so fix the type as HTML.
    may_be_pdf = declared in (PDF, "") or (declared == HTML and body[-16:].rstrip().endswith(b"%%EOF"))
    is_pdf_by_name = may_be_pdf and _PDF_OBJECT.search(head)
    if is_pdf_by_name or _PDF_HEADER.match(head.removeprefix(b"\xef\xbb\xbf").lstrip()):
        return PDF
    controls = len(head) - len(head.translate(None, _CONTROL_BYTES))
    if controls <= max(2, len(head) * _MOST_CONTROLS_IN_TEXT) or wide_encoding(head, content_type):
        return ""
    if is_textual(declared) and head.lstrip(b"\0 \t\r\n").startswith(b"<"):
        return ""
    return declared if declared and not is_textual(declared) else BINARY


def no_text_in(media_type: str) -> str:
    return f"no text is read from {media_type}"


def is_textual(media_type: str) -> bool:
    return media_type.startswith("text/") or is_xml(media_type) or is_json(media_type)


def is_xml(media_type: str) -> bool:
    return media_type.endswith(("/xml", "+xml"))


def is_json(media_type: str) -> bool:
    return media_type.endswith(("/json", "+json", "/x-ndjson"))


def text_type(declared: str, url: str, text: str) -> str:
    """The media type by which to read decoded `text`."""
    head = text[:SNIFFED_BYTES]
    first_tag = _FIRST_TAG.match(head)
    root = first_tag[2].lower() if first_tag else ""
    has_prolog = head.lstrip(" \t\r\n").startswith("<?xml")
    if declared in (CSS, SCRIPT):
        return HTML if root == "html" else declared
    if root == "html" and declared != MARKDOWN:
        return XHTML if is_xml(declared) else HTML
    if root == "svg" and declared not in (HTML, TEXT, MARKDOWN):
        return SVG
    if declared == HTML and root in ("rss", "feed", "rdf:rdf", "urlset", "sitemapindex"):
        return XML
    if declared == TEXT and (named := type_by_name(url)) in (MARKDOWN, JSON, XML):
        return named
    if is_textual(declared):
        return declared
    if is_textual(named := type_by_name(url)):
        return named
    if has_prolog:
        return XML
    return HTML if _HTML_STARTS.fullmatch(root) else TEXT


def wide_encoding(body: bytes, content_type: str) -> str:
    """UTF-16 or UTF-32, if a byte-order mark, the header or the pattern of NULs shows it, or else ""."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if body.startswith(mark):
            return encoding
    sample = body[:_WIDE_SAMPLE_BYTES]
    if b"\0" in sample:
        shares = {encoding: _ascii_share(sample, encoding) for _, encoding in _BYTE_ORDER_MARKS}
        best = max(shares, key=shares.__getitem__)
        if shares[best] >= _LEAST_ASCII_SHARE:
            return best
    # Text wholly in Chinese or Japanese has no NULs. The label is often wrong, though.
    label = _WIDE_LABEL.search(content_type)
    if label and "\ufffd" in sample.decode(errors="replace")[:-1] and b"</" not in sample:
        return f"utf-16-{(label[1] or 'le').lower()}"
    return ""


def _ascii_share(sample: bytes, encoding: str) -> float:
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeDecodeError:
        return 0
    if not text or any(character < " " and character not in "\t\n\f\r" for character in text):
        return 0
    # In UTF-8 with stray NULs, a character is seldom ASCII twice running.
    pairs = sum(text[index : index + 2].isascii() for index in range(len(text) - 1))
    return (pairs + text.count(" ")) / len(text)
