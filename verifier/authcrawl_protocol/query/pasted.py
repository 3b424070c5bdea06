"""Text that was meant as a phrase and has no double quotes. Nothing here changes what a query means."""

import re
from collections.abc import Sequence

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.query.syntax import INVISIBLE, QUOTES, SPACE, Part, parse_tree
from authcrawl_protocol.query.tree import Node, literals

# Fewer are taken for keywords.
_WORDS_IN_SENTENCE = 4
# Among refused queries, as in "Terms & Conditions".
_PIECES_IN_SENTENCE = 3
# Servers read queries too, and pairing quotation marks can take the square of the length.
_LONGEST_REFUSED = 3000

# Double quotes come first, so that what they hold is passed over. An apostrophe has a letter on its far side.
_QUOTED = re.compile(
    f"[{QUOTES}][^{QUOTES}]*[{QUOTES}]"
    f"|(?<![^{SPACE}(:-])['‘‚]([^{QUOTES}]+?)['’‘](?![^{SPACE}).,;:!?])"
    f"|[«»‹›「『]([^{QUOTES}«»‹›「『」』]+)[«»‹›」』]"
)
# Whoever writes one of these is writing a query. NOT and a minus may just as well be the sentence's own.
_SYNTAX = re.compile(
    r"\b(?:AND|X?OR|NEAR|AROUND)\b|\b(?i:title|site|path|type|link)[:：][^ ]|[*＊|^]|~(?![0-9])|&&", re.ASCII
)
_SPACES = re.compile(f"[{SPACE}\x7f-\x9f]+")


def phrase_for_answered(text: str, tree: Node, parts: Sequence[Part]) -> str | None:
    if (requoted := _with_double_quotes(text)) != text:
        return _if_readable(requoted)
    if _SYNTAX.search(text):
        return None
    wanted = [is_wanted for _, is_wanted in literals(tree)]
    # Keywords end with what they exclude. A sentence goes on, or has a number below zero.
    words = [
        part
        for index, part in enumerate(parts)
        if not part.quoted and (any(wanted[index:]) or re.match("[0-9]", part.text))
    ]
    return _if_readable(_as_phrase(text)) if len(words) >= _WORDS_IN_SENTENCE else None


def phrase_for_refused(text: str) -> str | None:
    if len(text) > _LONGEST_REFUSED:
        return None
    text = _plain(text)
    if requoted := _if_readable(_with_double_quotes(text)):
        return requoted if requoted != text else None
    is_sentence = len(text.split(" ")) >= _PIECES_IN_SENTENCE and not _SYNTAX.search(text)
    return _if_readable(_as_phrase(text)) if is_sentence else None


def _plain(text: str) -> str:
    return _SPACES.sub(" ", INVISIBLE.sub("", text)).strip(" ")


def _with_double_quotes(text: str) -> str:
    def requote(found: re.Match[str]) -> str:
        inside = _plain(found[1] or found[2] or "")
        return f'"{inside}"' if " " in inside else found[0]

    return _QUOTED.sub(requote, text)


def _as_phrase(text: str) -> str:
    """An inner quotation mark would end the phrase, and is no part of any word."""
    return '"' + re.sub(f"[{QUOTES}]", "'", _plain(text)) + '"'


def _if_readable(text: str) -> str | None:
    try:
        parse_tree(text)
    except UsageError:
        return None
    return text
