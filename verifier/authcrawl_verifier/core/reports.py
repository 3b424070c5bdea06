"""E4: a report carries evidence, and its own words prove nothing."""

import re
from collections.abc import Callable, Iterable

from authcrawl_protocol.encoding import decode_base64
from authcrawl_protocol.errors import Rejected
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.core.warnings import with_warnings
from authcrawl_verifier.vocabulary import warning

_IN_REPORT = re.compile(rb'<a id="evidence" href="data:application/json;base64,([^"]*)"')
# Older evidence spells a page's "<" as it is. As in "< 5", "<5" and "<=", it starts no markup.
_MARKUP = re.compile(rb"<[^ 0-9=]")


def evidence_in_report(report: bytes) -> bytes | None:
    carried = _IN_REPORT.findall(report)
    if len(carried) > 1:  # E4
        raise Rejected("the report carries more than one piece of evidence")
    return decode_base64(carried[0].decode(errors="replace"), "the report's evidence") if carried else None


def as_found_in(
    file: bytes, answer: Answer, rewritten: Callable[[Answer, str], tuple[str, Iterable[str]]]
) -> Answer:
    """Warn of whatever a file says beyond its evidence. It is a report if a browser could draw it as a page.

    `file` is in UTF-8. `rewritten` gives the report that we would write in its place, and the warnings that
    it adds to those of its evidence.
    """
    if not _MARKUP.search(file):
        return answer
    report = file.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    ours, added = rewritten(answer, report)
    if report.strip() != ours.strip():
        return with_warnings(answer, [warning("report_wording_unchecked")])
    return with_warnings(answer, [warning("report_adds_warning", warning=each) for each in added])
