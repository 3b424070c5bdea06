"""What the web view and the report share: templates in which other people's text stays text."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from authcrawl_common.terminal import inert
from authcrawl_protocol.times import encode_time, show_time
from authcrawl_verifier._html import coverage
from authcrawl_verifier._html.pictures import picture_type
from authcrawl_verifier._html.timeline import Timeline
from authcrawl_verifier._present import changes, periods, wording
from authcrawl_verifier.vocabulary.coverage import OUTCOME_LABELS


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
        wording=wording,
        periods=periods,
        changes=changes,
        coverage=coverage,
        new_timeline=Timeline,
        picture_type=picture_type,
        outcome_labels=OUTCOME_LABELS,
    )
    environment.filters.update(
        counted=wording.counted,
        sentence=wording.sentence,
        time=show_time,
        iso=encode_time,
        grouped="{:,}".format,
    )
    return environment


def stylesheet(environment: Environment, name: str) -> str:
    """The shared styles, then the named ones."""
    assert environment.loader
    return "\n".join(environment.loader.get_source(environment, each)[0] for each in ("shared.css", name))


def as_shown(text: str) -> str:
    return inert(text.replace("\t", " "))


def _inert_value(value: object) -> object:
    """Every value passes through here, so that no template can forget the directional controls."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return as_shown(value)
    return value
