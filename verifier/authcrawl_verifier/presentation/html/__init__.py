"""What the web view and the report share: templates in which other people's text stays text."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from authcrawl_common.terminal import inert
from authcrawl_protocol.times import encode_time, show_time
from authcrawl_verifier.presentation import changes, periods, sentences
from authcrawl_verifier.presentation.html.charts import Timeline, bar_parts
from authcrawl_verifier.vocabulary import OUTCOME_LABELS

_PICTURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}


def new_environment(package: str) -> Environment:
    """For the `templates` folder of `package`, and the shared one."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__name__)]),
        autoescape=True,
        finalize=_inert_value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        sentences=sentences,
        periods=periods,
        changes=changes,
        bar_parts=bar_parts,
        new_timeline=Timeline,
        picture_type=picture_type,
        outcome_labels=OUTCOME_LABELS,
    )
    environment.filters.update(
        counted=sentences.counted,
        sentence=sentences.sentence,
        time=show_time,
        iso=encode_time,
        grouped="{:,}".format,
    )
    return environment


def stylesheet(environment: Environment, name: str) -> str:
    """The shared styles, then the named ones."""
    assert environment.loader
    return "\n".join(environment.loader.get_source(environment, each)[0] for each in ("shared.css", name))


def picture_type(data: bytes | None) -> str | None:
    """Screenshots are shown only in formats that can hold no script."""
    return next((name for start, name in _PICTURES.items() if data and data.startswith(start)), None)


def as_shown(text: str) -> str:
    return inert(text.replace("\t", " "))


def _inert_value(value: object) -> object:
    """Every value passes through here, so that no template can forget the directional controls."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return as_shown(value)
    return value
