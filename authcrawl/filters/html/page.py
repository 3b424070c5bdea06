"""An HTML document's title, text and links, put together from one walk of its tree."""

import re
from collections.abc import Iterable

from authcrawl.filters.content import Content, one_line, one_line_each
from authcrawl.filters.html.assets import unused_selectors
from authcrawl.filters.html.paywalls import PAYWALL, declares_paywall
from authcrawl.filters.html.script_data import MARKUP
from authcrawl.filters.html.shells import WRITTEN, flag_missing_text
from authcrawl.filters.html.split_words import spelled_words, words_with_initials
from authcrawl.filters.html.styles import generated_text, used_part
from authcrawl.filters.html.tables import ROW_EDGE, joined_rows
from authcrawl.filters.html.walker import Walker
from authcrawl.filters.marks import SPAN_MARKS, flattened
from authcrawl.filters.word_boundaries import BREAK, INLINE_MARKS, add_marked_text, mended_words

NOTHING_INCLUDED = "no element matches the include selectors"

# What a template's library replaces: {{ }}, {% %}, ${ } and <% %>.
_TEMPLATE_CODE = re.compile(r"\{\{[^{}]*+\}\}|\{%[^{}]*%\}|\$\{[^{}]*+\}|<%(?:(?!<%|%>).)*+%>", re.S)
_BROKEN_WORD = re.compile(rf"-(?<=\w-)[{INLINE_MARKS}{SPAN_MARKS} \n]*+{BREAK}")


def read_html(
    source: str,
    url: str,
    encoding: str = "utf-8",
    include: Iterable[str] = (),
    exclude: Iterable[str] = (),
    is_view: bool = False,
    selectors: Iterable[str] = (),
) -> Content:
    """A view is the HTML of what a browser showed. The content says which of `selectors` are unused."""
    walked = Walker(source, ",".join(include), ",".join(exclude), is_view)
    content = _text_of(walked)
    content.is_as_shown = walked.appearance.is_computed
    _add_data_for_scripts(content, walked.script_data.texts(), url)
    for template in walked.templates:  # its links are left, as they are seldom whole addresses
        content.labels += read_html_fragment(_TEMPLATE_CODE.sub(" ", template), url).all_lines()
    if walked.has_written_frame:
        content.shell_flaw = WRITTEN
    flag_missing_text(content, walked.root.parser.body, walked.main, walked.scripts)
    walked.references.resolve_into(content, url, encoding)
    base = walked.references.base_for(url, encoding)
    walked.assets.resolve_into(content, base, encoding, walked.root, walked.is_kept)
    content.unused_selectors = unused_selectors(selectors, walked.root, walked.is_kept)
    if declares_paywall(source, walked.root):
        content.flaws.append(PAYWALL)
    if include and not walked.included:
        content.flaws.append(NOTHING_INCLUDED)
    return content


def try_selectors(
    source: str, include: Iterable[str], exclude: Iterable[str], selectors: Iterable[str]
) -> Content:
    """Only the `unused_selectors` of `read_html`, in a fraction of its time."""
    parsed = Walker(source, ",".join(include), ",".join(exclude), walks=False)
    return Content(unused_selectors=unused_selectors(selectors, parsed.root, parsed.is_kept))


def read_html_fragment(source: str, url: str) -> Content:
    """HTML that stands in another format or in a page's data, and so is not judged as a page."""
    walked = Walker(source)
    content = _text_of(walked)
    walked.references.resolve_into(content, url, "utf-8")
    return content


def _text_of(walked: Walker) -> Content:
    content = Content(title=one_line(walked.title or ""), flaws=walked.flaws, embedded=walked.embedded)
    add_marked_text(content, marked := walked.marked_text())
    if _BROKEN_WORD.search(marked):  # as in pages made from print
        content.other_readings += mended_words(content.lines)
    content.other_readings += spelled_words(walked.pieces, walked.lone_characters)
    content.other_readings += words_with_initials(walked.pieces, walked.lone_characters)
    if walked.table_parts or ROW_EDGE in marked:
        content.lines = joined_rows(content.lines, iter(walked.table_parts), set(walked.labels))
    sheet = "\n".join(walked.sheets)
    if generated := list(generated_text(sheet, walked.root)):
        shown = set(generated_text(used_part(sheet, walked.root), walked.root))
        content.asides = one_line_each(text for text in generated if text in shown)
        generated = [text for text in generated if text not in shown]
    content.labels = one_line_each(dict.fromkeys([*walked.labels, *generated]))
    return content


def _add_data_for_scripts(content: Content, texts: list[str], url: str) -> None:
    lines: list[str] = []
    for text in texts:
        if MARKUP.search(text):
            fragment = read_html_fragment(text, url)
            lines += map(flattened, fragment.all_lines())
            content.links += fragment.links
        else:
            lines.append(text)
    if lines:
        shown = {content.title, *map(flattened, content.lines)}
        content.labels += (line for line in one_line_each(lines) if line not in shown)
