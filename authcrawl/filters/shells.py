"""Telling a page whose text only JavaScript would supply."""

from selectolax.lexbor import LexborNode

from authcrawl_verifier._protocol.analyzer import tokenize

_SCRIPTS = 'script:not([type*="json" i], [type*="template" i])'
# Where the common frameworks put the application.
_MOUNT_POINTS = "#root, #app, #__next, #__nuxt, #___gatsby, #svelte, app-root, [ng-view]"
_WAITING = """
    a app application browser enable enabled in is javascript js loading moment need needs one page please
    required requires run the this to wait you your
"""
_WAITING_WORDS = frozenset(_WAITING.split())
_TELLING_WORDS = frozenset(("javascript", "js", "loading", "moment", "wait"))
# Beside an empty mount point, this much is a menu and a footer rather than the content.
_MOST_WORDS_AROUND_SHELL = 60
_UNSEEN = ("script", "style", "noscript", "template", "-comment")


def is_script_shell(root: LexborNode) -> bool:
    body = root.css_first("body")
    if body is None or root.css_first(_SCRIPTS) is None:
        return False
    words = _first_words(body)
    if len(words) > _MOST_WORDS_AROUND_SHELL:
        return False
    if _is_placeholder(words):
        return True
    return any(_is_placeholder(_first_words(mount)) for mount in body.css(_MOUNT_POINTS))


def _is_placeholder(words: list[str]) -> bool:
    return not words or (_WAITING_WORDS.issuperset(words) and not _TELLING_WORDS.isdisjoint(words))


def _first_words(element: LexborNode) -> list[str]:
    words: list[str] = []
    pending = [element.first_child]
    while pending and len(words) <= _MOST_WORDS_AROUND_SHELL:
        if (node := pending.pop()) is not None:
            pending.append(node.next)
            if node.is_text_node:
                words += tokenize(node.text_content or "")
            elif node.tag not in _UNSEEN:
                pending.append(node.first_child)
    return words
