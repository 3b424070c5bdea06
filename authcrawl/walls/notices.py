"""Telling a notice, such as "the server is busy", from the page in whose place it came.

A host's frame is the lines of its front page. Menus and footers are among them, so a page's own text is
what it says beyond the frame.
"""

import re
from collections.abc import Set

from authcrawl.walls.page_text import PageText
from authcrawl_protocol.text.analyzer import tokenize

# Of a notice's own text: about 250 words.
MOST_CHARACTERS = 1_500
# A notice may keep the page's title and heading. What keeps whole paragraphs is a shorter variant.
_MOST_KEPT_CHARACTERS = 300
# A page with this many more words of its own is no variant of a notice, however large their frame is.
_TIMES_AS_LONG, _FURTHER_WORDS = 4, 40

# Only ever a second sign, beside a text that many paths share or that has lost the page's words.
_NOTICE_WORDS = re.compile(
    r"\b(?:too many|rate.limit|slow down|(?:is|are|too|very|server|site) busy|overloaded|try again|retry"
    r"|please wait|back soon|maintenance|unavailable|cookies|consent|(?:sign|log).in\b|subscribe"
    r"|zu viele|wartung|später|anmelden|réessayer|trop de|abonnez|demasiadas|más tarde|suscríb|troppe"
    r"|riprova|probeer|позже)|稍后|しばらく"
)


def sounds_like_a_notice(text: str) -> bool:
    return len(text) <= MOST_CHARACTERS and bool(_NOTICE_WORDS.search(text.lower()))


def own_text(text: str, frame: Set[str]) -> str:
    return "\n".join([line for line in text.split("\n") if line not in frame])


def has_few_words_of(text: PageText, page: PageText, frame: Set[str] = frozenset()) -> bool:
    """Whether `text` is short, and has under half of the page's own words."""
    if len(own := own_text(text.text, frame)) > MOST_CHARACTERS:
        return False
    words = {word for word in tokenize(own_text(page.text, frame)) if word.isalpha()}
    return 2 * len(words.intersection(tokenize(own))) < len(words)


def is_notice(text: PageText, page: PageText, frame: Set[str] = frozenset()) -> bool:
    """Two variants may share few words too, so a notice must also be far shorter, or sound like one."""
    if not has_few_words_of(text, page, frame):
        return False
    own, page_own = own_text(text.text, frame), own_text(page.text, frame)
    if len(own) - len(own_text(own, set(page_own.split("\n")))) > _MOST_KEPT_CHARACTERS:
        return False
    return (
        2 * len(text.words) <= len(page.words)
        or _TIMES_AS_LONG * len(tokenize(own)) + _FURTHER_WORDS <= len(tokenize(page_own))
        or not set(_NOTICE_WORDS.findall(own.lower())) <= set(_NOTICE_WORDS.findall(page_own.lower()))
    )
