"""An HTML document's title, text and links, put together from one walk of its tree."""

import re
from collections.abc import Iterable

from authcrawl.filters.content import Content, one_line, one_line_each
from authcrawl.filters.html.script_data import MARKUP
from authcrawl.filters.html.shells import WRITTEN, flag_missing_text
from authcrawl.filters.html.split_words import spelled_words, words_with_initials
from authcrawl.filters.html.styles import generated_text
from authcrawl.filters.html.walker import Walker
from authcrawl.filters.word_boundaries import BREAK, INLINE_MARKS, add_marked_text, mended_words

NOTHING_INCLUDED = "no element matches the include selectors"

# What a template's library replaces: {{ }}, {% %}, ${ } and <% %>.
_TEMPLATE_CODE = re.compile(r"\{\{[^{}]*+\}\}|\{%[^{}]*%\}|\$\{[^{}]*+\}|<%(?:(?!<%|%>).)*+%>", re.S)
_BROKEN_WORD = re.compile(rf"-(?<=\w-)[{INLINE_MARKS} \n]*+{BREAK}")


def read_html(
    source: str, url: str, encoding: str = "utf-8", include: Iterable[str] = (), exclude: Iterable[str] = ()
) -> Content:
    walked = Walker(source, ",".join(include), ",".join(exclude))
    content = _text_of(walked)
    _add_data_for_scripts(content, walked.script_data.texts(), url)
    for template in walked.templates:  # its links are left, as they are seldom whole addresses
        content.labels += read_html_fragment(_TEMPLATE_CODE.sub(" ", template), url).all_lines()
    if walked.has_written_frame:
        content.shell_flaw = WRITTEN
    flag_missing_text(content, walked.root.parser.body, walked.main, walked.scripts)
    walked.references.resolve_into(content, url, encoding)
    if include and not walked.included:
        content.flaws.append(NOTHING_INCLUDED)
    return content


def read_html_fragment(source: str, url: str) -> Content:
    """HTML that stands in another format or in a page's data, and so is not judged as a page."""
    walked = Walker(source, "", "")
    content = _text_of(walked)
    walked.references.resolve_into(content, url, "utf-8")
    return content


def _text_of(walked: Walker) -> Content:
    content = Content(title=one_line(walked.title or ""), flaws=walked.flaws, embedded=walked.embedded)
    add_marked_text(content, marked := "".join(walked.pieces))
    if _BROKEN_WORD.search(marked):  # as in pages made from print
        content.other_readings += mended_words(content.lines)
    content.other_readings += spelled_words(walked.pieces, walked.lone_characters)
    content.other_readings += words_with_initials(walked.pieces, walked.lone_characters)
    labels = [*walked.labels, *generated_text("\n".join(walked.sheets), walked.root)]
    content.labels = one_line_each(dict.fromkeys(labels))
    return content


def _add_data_for_scripts(content: Content, texts: list[str], url: str) -> None:
    lines = []
    for text in texts:
        if MARKUP.search(text):
            fragment = read_html_fragment(text, url)
            lines += fragment.all_lines()
            content.links += fragment.links
        else:
            lines.append(text)
    if lines:
        shown = {content.title, *content.lines}
        content.labels += (line for line in one_line_each(lines) if line not in shown)
