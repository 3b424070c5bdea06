"""A verified answer as one printable page, for a reader who is no programmer. It carries its evidence."""

import hashlib
import html
import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from authcrawl_common.terminal import inert
from authcrawl_protocol.times import show_time
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.presentation import sentences
from authcrawl_verifier.presentation.headline import site_of
from authcrawl_verifier.presentation.statement import statement_of
from authcrawl_verifier.vocabulary import CATALOGUE, CodedWarning, name_day, name_snapshots, phrase

_WARNING = re.compile('<li class="[a-z]+" data-code="([a-z_]+)">.*?<bdi>(.*?)</bdi>')
_WORD = re.compile(r"[^\W\d]+")
_FILLERS = ("months", "snapshots", "range", "and_more", "by_date", "of_snapshot", "see_also")
_PICTURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}
# An <img> runs no script and makes no request, whatever its format.
_OTHER_PICTURES = {
    rb"GIF8": "image/gif",
    rb".{4}ftypavi[fs]": "image/avif",
    rb"BM": "image/bmp",
    rb"\0\0\x01\0": "image/x-icon",
    rb"(\xef\xbb\xbf)?\s*(<.{0,4096}?)?<svg[\s>]": "image/svg+xml",
}
# An answer with more characters than this goes last, so that nobody has to leaf past it to find its limits.
_LONG_ANSWER = 2_500


def file_stem(answer: Answer) -> str:
    """For the files of one answer. It holds nothing that a site or a sender chose."""
    fingerprint = hashlib.sha256(answer.evidence()).hexdigest()[:8]
    return f"{sentences.kind_of(answer)}-snapshot-{answer.snapshot.number}-{fingerprint}"


def picture_type(data: bytes | None) -> str | None:
    """Screenshots are shown only in formats that can hold no script."""
    return next((name for start, name in _PICTURES.items() if data and data.startswith(start)), None)


def _asset_type(data: bytes) -> str | None:
    """From the bytes, since the site chose the type that it served them with."""
    others = (name for start, name in _OTHER_PICTURES.items() if re.match(start, data, re.DOTALL))
    return picture_type(data) or next(others, None)


def render_report(answer: Answer, listed: Sequence[CodedWarning] = ()) -> str:
    """`answer` comes from evidence. `listed` replaces its warnings."""
    told, folder = statement_of(answer), files(__name__)
    templates = Environment(
        autoescape=True, finalize=_as_shown, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(sentence=sentences.sentence, time=show_time)
    length = sum(len(line.text) for item in told.items for line in item.lines)
    return templates.from_string(folder.joinpath("report.html").read_text("utf-8")).render(
        answer=answer,
        told=told,
        warnings=listed or told.warnings,
        erasures=list(_erasures(answer)),
        kind=sentences.kind_of(answer),
        site=site_of(answer.snapshot),
        sentences=sentences,
        is_long=length + 100 * len(told.items) > _LONG_ANSWER,
        file_name=f"{file_stem(answer)}.json",
        picture_type=picture_type,
        asset_type=_asset_type,
        phrase=phrase,
        sha256=lambda data: hashlib.sha256(data).hexdigest(),
        base64=lambda data: Markup(b64encode(data).decode()),
        styles=Markup(
            "".join(folder.joinpath(name).read_text("utf-8") for name in ("answer.css", "report.css"))
        ),
    )


def _erasures(answer: Answer) -> Iterator[dict[str, object]]:
    """X6: every erased page, of which a warning names only the first few."""
    for number, group in groupby(answer.erased, lambda each: each.snapshot):
        erased = list(group)
        pages = {
            url: name_snapshots(n for each in spans for n in range(each.first, each.last + 1))
            for url, spans in groupby(erased, lambda each: each.url)
        }
        first = erased[0]
        yield {"snapshot": number, "day": name_day(first.erased), "reason": first.reason, "pages": pages}


def rewritten(answer: Answer, report: str) -> tuple[str, list[str]]:
    """The report that we would write from `answer` in the place of this one, and the warnings that it adds.

    A live answer can have warnings that its evidence does not give, as of a server's refusal.
    """
    listed = [CodedWarning(code, html.unescape(text)) for code, text in _WARNING.findall(report)]
    proved = [CodedWarning(code, str(_as_shown(text))) for code, text in answer._warnings]
    listed = [each for each in listed if each in proved or _is_our_wording(each)]
    ours = render_report(answer, list(dict.fromkeys(listed + proved)))
    return ours, [each.text for each in listed if each not in proved]


def _is_our_wording(listed: CodedWarning) -> bool:
    """A sentence of the catalogue, filled with no prose: only with figures, days, snapshots and addresses."""
    entry = CATALOGUE["warnings"].get(listed.code, {})
    fillers = " ".join(str(CATALOGUE["phrases"][name]) for name in _FILLERS)
    allowed = {"UTC", *_WORD.findall(fillers)}
    for template in [entry] if isinstance(entry, str) else entry.values():
        pattern = "(.{0,300}?)".join(map(re.escape, re.split(r"\{.*?\}", template)))
        if found := re.fullmatch(pattern, listed.text):
            return allowed.issuperset(_WORD.findall(re.sub(r"https?://\S+", "", " ".join(found.groups()))))
    return False


def _as_shown(value: object) -> object:
    """Every value passes through here, so that the template cannot forget the directional controls."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return inert(value.replace("\t", " "))
    return value
