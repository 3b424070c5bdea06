"""The application's one file, with an outcome put into it."""

import json
import re
from collections.abc import Mapping
from html import escape
from importlib.resources import files

from authcrawl_common.terminal import inert
from authcrawl_verifier.presentation.screen import unstyled
from authcrawl_verifier.web_view.outcomes import Outcome

# Built from `app/`.
_PAGE = files(__package__).joinpath("view.html").read_text("utf-8")
_BEFORE, _BETWEEN, _AFTER = re.split("<!-- (?:data|text) -->", _PAGE)

POLICY, STYLES = (
    re.findall(pattern, _PAGE, re.DOTALL)[0]
    for pattern in ('Policy" content="([^"]*)"', "<style>(.*?)</style>")
)
ICON = files(__package__).joinpath("icon.svg").read_bytes()


def page_start(data: Mapping[str, object]) -> str:
    """Without a "<", nothing in the data can end its element."""
    encoded = json.dumps(data).replace("<", "\\u003c")
    return f'{_BEFORE}<script type="application/json" id="data">{encoded}</script>{_BETWEEN}'


def page_end(outcome: Outcome, about: Mapping[str, str]) -> str:
    """The answer as a terminal shows it, for a client without scripts."""
    lines = [*outcome.text(), "", f"Asked {about['server']}, under the key {about['key']}"]
    text = escape("\n".join(inert(unstyled(line)) for line in lines), quote=False)
    links = (
        f'<a href="{escape(address)}"{" rel=next" * (label == "Next")}>{label}</a>'
        for label, address in outcome.links.items()
    )
    return f'<pre id="plain">{text}</pre><p>{" · ".join(links)}</p>{_AFTER}'
