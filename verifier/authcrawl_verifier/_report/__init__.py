"""A verified answer as one printable page, for a reader who is no programmer. It carries its evidence."""

import hashlib
import html
import re
import shlex
from base64 import b64encode
from dataclasses import replace

from markupsafe import Markup

from authcrawl_common.version import VERSION
from authcrawl_verifier._client.evidence import check_evidence
from authcrawl_verifier._html import as_shown, new_environment, stylesheet
from authcrawl_verifier._present import wording
from authcrawl_verifier._results import Answer, DiffAnswer

_TEMPLATES = new_environment(__name__)
_FILE_NAME = re.compile(r'" download="([^"]*)"')
_BACKEND = re.compile("with the (arkworks|py_ecc) curve library")
_WARNING = re.compile('<li class="caution">.*?<bdi>(.*?)</bdi>')
_OTHER_WORDING = (
    "only the evidence inside this report is verified, and not its wording, which was edited, or written "
    "by another release or with other options: rely on the answer shown here"
)


def checked_again(answer: Answer, backend: str) -> Answer:
    """A live answer as its evidence gives it: a search then has all results, and their passages."""
    again = check_evidence(answer.evidence(passages=True), answer.key, backend=backend)
    if isinstance(again, DiffAnswer) and isinstance(answer, DiffAnswer):
        again = replace(again, old_snapshot=answer.old_snapshot)
    warnings = tuple(dict.fromkeys(answer.warnings + again.warnings))
    # The live snapshots have the attestations that were checked.
    return replace(again, snapshot=answer.snapshot, warnings=warnings)


def file_stem(answer: Answer) -> str:
    """For the files of one answer. It holds nothing that a site chose."""
    fingerprint = hashlib.sha256(answer.evidence()).hexdigest()[:8]
    return f"{wording.kind_of(answer)}-snapshot-{answer.snapshot.number}-{fingerprint}"


def render_report(answer: Answer, evidence_file_name: str | None, backend: str) -> str:
    """`answer` comes from evidence."""
    name = evidence_file_name or f"{file_stem(answer)}.json"
    return _TEMPLATES.get_template(f"{wording.kind_of(answer)}.html").render(
        answer=answer,
        snapshots=wording.snapshots_of(answer),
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


def unverified_parts(answer: Answer, report: str) -> list[str]:
    """Warnings of whatever `report` says that this verifier would not write from the evidence inside it."""
    name, backend = _FILE_NAME.search(report), _BACKEND.search(report)
    if not (name and backend):
        return [_OTHER_WORDING]
    # A live answer can have warnings that its evidence does not give, as of a server's refusal.
    listed, proved = list(map(html.unescape, _WARNING.findall(report))), list(map(as_shown, answer.warnings))
    as_listed = replace(answer, warnings=tuple(dict.fromkeys(listed + proved)))
    if render_report(as_listed, html.unescape(name[1]), backend[1]).strip() != report.strip():
        return [_OTHER_WORDING]
    return [
        f"the report adds a warning that its evidence does not give: {each}"
        for each in listed
        if each not in proved
    ]
