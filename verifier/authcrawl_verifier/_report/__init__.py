"""A verified answer as one printable page, for a reader who is no programmer."""

import hashlib
import shlex

from markupsafe import Markup

from authcrawl_verifier._html import new_environment, stylesheet
from authcrawl_verifier._results import (
    Answer,
    CoverageAnswer,
    DiffAnswer,
    HistoryAnswer,
    PageAnswer,
    SearchAnswer,
)
from authcrawl_verifier._version import VERSION

_KINDS = {
    SearchAnswer: "search",
    PageAnswer: "page",
    HistoryAnswer: "history",
    DiffAnswer: "diff",
    CoverageAnswer: "coverage",
}

_TEMPLATES = new_environment(__name__)


def render_report(answer: Answer, evidence_file_name: str, backend: str) -> str:
    """`answer` comes from `check_evidence`, so a search has all of its results."""
    # A leading dash would make the name an option.
    argument = f"./{evidence_file_name}" if evidence_file_name.startswith("-") else evidence_file_name
    return _TEMPLATES.get_template(f"{_KINDS[type(answer)]}.html").render(
        answer=answer,
        snapshots=[answer.old_snapshot, answer.snapshot]
        if isinstance(answer, DiffAnswer)
        else [answer.snapshot],
        crawler=answer.key.partition("+")[0],
        file_name=evidence_file_name,
        file_argument=shlex.quote(argument),
        sha256=lambda data: hashlib.sha256(data).hexdigest(),
        backend=backend,
        version=VERSION,
        styles=Markup(stylesheet(_TEMPLATES, "report.css")),
    )
