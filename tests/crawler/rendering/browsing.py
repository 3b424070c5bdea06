"""What the tests of rendering share."""

from importlib.util import find_spec

from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.rendering.installation import system_browser
from authcrawl_protocol.text.analyzer import tokenize
from tests.support.services import require
from tests.support.sites import html


def require_chromium():
    require(find_spec("playwright"), "Playwright")
    return require(system_browser(), "Chromium")


def scripted(script, body=""):
    """A page whose script has `say(text)`. The filter never reads words that stand in a script."""
    say = "const say = text => document.body.appendChild(document.createElement('p')).append(text);"
    return html(f"{body}<script type=module>{say}{script}</script>")


def read(url, reply, **spec):
    document = Document(url, reply.body, reply.content_type, rendering=reply.rendering)
    return DocumentReader(FilterSpec(**spec)).read(document)


def has_phrase(page, phrase):
    return f" {' '.join(tokenize(phrase))} " in f" {' '.join(tokenize(page.text))} "
