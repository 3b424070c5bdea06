"""Signs that a page lacks its text.

Each sign's rating is a number of words: it is believed only on a page with at most that much content.
"""

import re
from collections.abc import Container
from urllib.parse import unquote

from authcrawl.filters.html.elements import FRAME_SOURCES, Attributes
from authcrawl.filters.html.references import is_tiny

NO_SIGN = -1
_ALONE = 0  # any empty box or picture
BESIDE_CAPTION = 10  # an empty box with a name, or a large picture
BESIDE_INTRODUCTION = 40  # something that says that it waits
MOST_WORDS = 100  # a framework's empty mount point, beside a menu and a footer that nothing marks as such

_MOUNT_ID = re.compile(
    r"(?:\w+[-_])?(?:root|app|mount)|__+(?:next|nuxt|gatsby|docusaurus)|svelte|application"
)
_MOUNT_TAG = re.compile(r"[\w-]+-(?:root|app|outlet|view)")
_MOUNT_ATTRIBUTES = frozenset(("ng-view", "ui-view", "ng-app", "data-reactroot", "data-v-app", "data-page"))
_CONTENT_ID = re.compile(r"(?:\w+[-_])?(?:content|main|page|view|outlet|article|story|container)")
_WAITING_NAME = re.compile(
    r"skeleton|shimmer|spinner|placeholder|(?<!pre)load(?:er|ing)|animate-(?:pulse|spin)"
)
# Such a box says that it waits, in whatever words.
_WAITING_BOX = re.compile(
    r"(?<![a-z])(?:loading|loader|spin|spinner|splash)(?:[_-]*(?:text|message|screen))?(?!\S)"
)
# Attributes by which a library fills an element.
_BINDING = re.compile(
    r"(?:data-)?(?:ng|v|x|hx)-(?:bind(?:-html)?|text|html|for|repeat|include|cloak|get)"
    r"|wire:init|data-(?:widget|endpoint|bind|react-class|component|include|src)|aria-busy|w3-include-html|component-url"
    r"|data-dgst"
)
_INCLUDES = ("turbo-frame", "include-fragment", "amp-list")
_BOXES = frozenset(("div", "section", "article", "main", "ul", "ol", "tbody", "table", "p", "pre"))
# Boxes that stay empty, or that hold no part of the page itself.
_WIDGET_NAME = re.compile(
    r"comment|disqus|chat|share|social|modal|overlay|portal|toast|popup|cookie|consent|clear|spacer|divider"
    r"|dialog|drawer|tooltip|popover|notification|snackbar"
    r"|separator|preload|captcha|newsletter|(?<![a-z])(?:ads?|advert\w*|fb-root|top|map|search|error)(?![a-z])"
)

# "Loading" and "please wait", in the commonest languages of the web.
_WAITING = re.compile(
    r"\W*(?:(?:page |content |app |now |still )?(?:is )?loading|please wait|(?:one|just a) moment|fetching"
    r"|chargement|veuillez patienter|wird geladen|l[aä]dt|laden?|bitte warten|cargando|carregando|a carregar"
    r"|caricamento|ładowanie|načítání|laddar|laster|indlæser|ladataan|yükleniyor|betöltés|memuat|đang tải"
    r"|загрузка|завантаження|φόρτωση|טוען|جار\S* التحميل|در حال بارگذاری|लोड हो रहा है|กำลังโหลด"
    r"|(?:正在)?(?:加载|載入)中?|読み込み中|로딩 ?중|불러오는 중)(?![^\W\d])",
    re.I,
)
_WAITING_IN_SENTENCE = re.compile(
    r"\b(?:please wait|hang (?:on|tight)|(?:is|are) (?:still |being )?load(?:ing|ed)[,.…])"
    r"|while (?:we|it) load|^\W*(?:initiali[sz]ing|starting|launching) (?:the )?(?:app|page|site)",
    re.I,
)
_MENTIONS_WAITING = re.compile(
    r"^loading \w+(?: \w+)?$|^chargement |^car(?:re)?gando |^caricamento |^загрузка |geladen\W*$|geduld"
    r"|加载中|載入中|読み込",
    re.I,
)
_ASKS_FOR_SCRIPTS = re.compile(r"enabl|requir|need|turn on|activ|aktiv|habilit|включ", re.I)
# A style sheet hides these until they are true.
_FAILURE_NOTICE = re.compile(
    r"^an (?:unhandled )?(?:error|exception) has occurred|browser is (?:not |no longer |un)supported"
    r"|browser not supported|(?:unsupported|outdated) browser|up(?:date|grade) your browser",
    re.I,
)
_TEMPLATE_FIELD = re.compile(r"\s*\{\{[^{}]*\}\}\s*")
_MOST_WORDS_OF_PLACEHOLDER = 6
_MOST_WORDS_OF_REQUEST = 25

PICTURES = frozenset(("img", "svg", "canvas", "video", "embed", "object", "iframe"))
_VIEWER = re.compile(
    r"viewer|[/g]view\b|preview|embed|reader|flip|\.(?:pdf|swf|docx?|xlsx?|pptx?|png|jpe?g|gif|tiff?)\b", re.I
)
_DECORATION = re.compile("logo|icon|avatar|spinner|loading|badge", re.I)
_PIXELS = re.compile(r"\s*(\d{1,6})(?:px)?\s*")
# A smaller picture holds no text worth the name, and a larger one fills the page.
_SMALL_PIXELS, _LARGE_PIXELS = 200, 600
_WIDE = re.compile(r"(?<![\w-])width\s*:\s*(?:(?:100|[89]\d)(?:%|vw)|(?:[6-9]\d\d|\d{4})px)", re.I)

_WRITE = re.compile(r"""\bwrite(?:ln)?(?:["']\])?\s*\((?=\s*([^\n]{0,200}))""")
_CONCATENATION = re.compile(r"""["']\s*\+\s*["']""")
# Pages that are whole use it too: to load a script or a style sheet, and for this year's date.
_WRITES_NO_TEXT = re.compile(
    r"""\s*(?:(?:unescape\()?["'`]\s*(?:<|%3C|\\x3C)(?:scr|link|style|meta|["'])(?!.*<(?:p|div|h\d)\b)"""
    r"""|(?:["'][^A-Za-z"']*(?:copy\w*[^A-Za-z"']*)*["']\s*\+\s*)?(?:\(?new Date|\w+\.get(?:Full)?Year))""",
    re.I,
)
_BLANK_SCRIPT = re.compile(r"(?:void|false|true|null|undefined|return|about:blank|</?\w+>|[\W0])*+", re.I)
_FILLS_ELEMENT = re.compile(r"innerHTML|innerText|textContent|\.(?:append\w*|html|load|render|mount)\(")
_ID_IN_SCRIPT = re.compile(r"""(?:ById\(\s*["']|["']#)([\w-]+)["']""")


def writes_text(scripts: list[str]) -> bool:
    writing = (script for script in scripts if "write" in script and "document" in script)
    calls = (_CONCATENATION.sub("", call) for script in writing for call in _WRITE.findall(script))
    return not all(map(_WRITES_NO_TEXT.match, calls))


def writes_frame(source: str) -> bool:
    """Whether a frame shows the result of a script. Most such frames are only meant to be blank."""
    scheme, _, script = source.strip().partition(":")
    return scheme.lower() == "javascript" and not _BLANK_SCRIPT.fullmatch(unquote(script))


def ids_written_to(scripts: list[str]) -> frozenset[str]:
    return frozenset(_ID_IN_SCRIPT.findall("\n".join(filter(_FILLS_ELEMENT.search, scripts))))


def is_mount_point(attributes: Attributes) -> bool:
    identifier = (attributes.get("id") or "").lower()
    if _MOUNT_ID.fullmatch(identifier) and not _WIDGET_NAME.search(identifier):
        return True
    return not _MOUNT_ATTRIBUTES.isdisjoint(attributes)


def of_empty_element(tag: str, attributes: Attributes, named_ids: Container[str]) -> int:
    is_box = tag in _BOXES or "-" in tag
    if not is_box and not (attributes and tag not in PICTURES):
        return NO_SIGN
    identifier = attributes.get("id") or ""
    names = f"{tag} {identifier} {attributes.get('class') or ''}".lower()
    if is_mount_point(attributes) or _MOUNT_TAG.fullmatch(tag):
        return MOST_WORDS
    if _WIDGET_NAME.search(names):
        return NO_SIGN
    is_waiting = _WAITING_NAME.search(names) or attributes.get("role") == "progressbar"
    if is_waiting or (tag in _INCLUDES and "src" in attributes) or any(map(_BINDING.fullmatch, attributes)):
        return BESIDE_INTRODUCTION
    if not is_box:
        return NO_SIGN
    if identifier in named_ids or _CONTENT_ID.fullmatch(identifier.lower()) or tag in ("article", "tbody"):
        return BESIDE_INTRODUCTION
    return BESIDE_CAPTION if identifier or "-" in tag else _ALONE


def of_stand_in(tag: str, attributes: Attributes, is_whole_page: bool) -> int:
    """For an element that may hold the place of text: a script, a template, a bar, a table's lone head."""
    if tag == "script":  # outside `<main>` it may serve any part of the page
        return _ALONE if "src" in attributes and not is_whole_page else NO_SIGN
    waits = any(map(_BINDING.fullmatch, attributes)) if tag == "template" else "value" not in attributes
    return BESIDE_INTRODUCTION if waits else NO_SIGN


def of_text(text: str, words: list[str]) -> int:
    if len(words) > _MOST_WORDS_OF_REQUEST:
        return NO_SIGN
    if "javascript" in words and _ASKS_FOR_SCRIPTS.search(text):
        return BESIDE_CAPTION
    if ("browser" in words or "occurred" in words) and _FAILURE_NOTICE.search(text):
        return BESIDE_CAPTION
    if _TEMPLATE_FIELD.fullmatch(text):
        return BESIDE_INTRODUCTION
    if len(words) <= 2 * _MOST_WORDS_OF_PLACEHOLDER and _WAITING_IN_SENTENCE.search(text):
        return BESIDE_INTRODUCTION
    trails_off = text.rstrip().endswith(("...", "…"))
    if waiting := _WAITING.match(text):
        rest = text[waiting.end() :].strip(" \t\r\n.,!")
        if (
            not rest
            or _WAITING.fullmatch(rest)
            or (trails_off and len(rest.split()) < _MOST_WORDS_OF_PLACEHOLDER)
        ):
            return BESIDE_INTRODUCTION
    is_short = len(words) <= _MOST_WORDS_OF_PLACEHOLDER or len(text) <= 2 * _MOST_WORDS_OF_PLACEHOLDER
    return _ALONE if is_short and (trails_off or _MENTIONS_WAITING.search(text)) else NO_SIGN


def names_waiting_box(names: str) -> bool:
    return bool(_WAITING_BOX.search(names))


def of_picture(tag: str, attributes: Attributes) -> int:
    if tag not in PICTURES and "url(" not in (attributes.get("style") or ""):
        return NO_SIGN
    source = " ".join(attributes.get(name) or "" for name in ("src", "data-src", "data", "class", "id"))
    sizes = [
        int(size[1])
        for name in ("width", "height")
        if (size := _PIXELS.fullmatch(attributes.get(name) or ""))
    ]
    largest = max(sizes, default=None)
    if is_tiny(attributes) or (largest is not None and largest < _SMALL_PIXELS):
        return NO_SIGN
    if tag in FRAME_SOURCES and source.lstrip().lower().startswith("data:"):
        return NO_SIGN  # it is read with the page
    if tag == "iframe" or "frame" in attributes:  # unless it is a viewer, it is read as a page of its own
        return BESIDE_CAPTION if _VIEWER.search(source) else NO_SIGN
    if tag in ("canvas", "embed", "object") or (largest or 0) >= _LARGE_PIXELS:
        return BESIDE_CAPTION
    if tag == "svg" or _DECORATION.search(source):
        return NO_SIGN
    is_wide = tag == "img" and _WIDE.search(f"width:{attributes.get('width')};{attributes.get('style')}")
    return BESIDE_CAPTION if is_wide else _ALONE
