"""A verified answer as one printable page, for a reader who is no programmer. It carries its evidence."""

import hashlib
import html
import re
import shlex
from base64 import b64encode
from collections.abc import Sequence

from markupsafe import Markup

from authcrawl_common.version import VERSION
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.presentation import sentences
from authcrawl_verifier.presentation.html import as_shown, new_environment, stylesheet

_TEMPLATES = new_environment(__name__)
_FILE_NAME = re.compile(r'" download="([^"]*)"')
_BACKEND = re.compile("with the (arkworks|py_ecc) curve library")
_WARNING = re.compile('<li class="caution">.*?<bdi>(.*?)</bdi>')


def file_stem(answer: Answer) -> str:
    """For the files of one answer. It holds nothing that a site chose."""
    fingerprint = hashlib.sha256(answer.evidence()).hexdigest()[:8]
    return f"{sentences.kind_of(answer)}-snapshot-{answer.snapshot.number}-{fingerprint}"


def render_report(
    answer: Answer, evidence_file_name: str | None, backend: str, listed: Sequence[str] = ()
) -> str:
    """`answer` comes from evidence. `listed` replaces its warnings."""
    name = evidence_file_name or f"{file_stem(answer)}.json"
    return _TEMPLATES.get_template(f"{sentences.kind_of(answer)}.html").render(
        answer=answer,
        warnings=listed or answer.warnings,
        snapshots=sentences.snapshots_of(answer),
        crawler=answer.key.partition("+")[0],
        file_name=name,
        # A leading dash would make the name an option.
        file_argument=shlex.quote(f"./{name}" if name.startswith("-") else name),
        sha256=lambda data: hashlib.sha256(data).hexdigest(),
        base64=lambda data: Markup(b64encode(data).decode()),
        backend=backend,
        version=VERSION,
        styles=Markup(stylesheet(_TEMPLATES, "report.css")),
    )


def rewritten(answer: Answer, report: str) -> tuple[str, list[str]]:
    """The report that we would write from `answer` in the place of this one, and the warnings that it adds.

    A live answer can have warnings that its evidence does not give, as of a server's refusal.
    """
    name, backend = _FILE_NAME.search(report), _BACKEND.search(report)
    if not (name and backend):
        return "", []
    listed, proved = list(map(html.unescape, _WARNING.findall(report))), list(map(as_shown, answer.warnings))
    ours = render_report(answer, html.unescape(name[1]), backend[1], list(dict.fromkeys(listed + proved)))
    return ours, [each for each in listed if each not in proved]
