"""E4: a report carries evidence, and its own words prove nothing."""

import re
from collections.abc import Iterable

from authcrawl_protocol.encoding import decode_base64
from authcrawl_protocol.errors import Rejected
from authcrawl_verifier.core.verdicts import Answer
from authcrawl_verifier.core.warnings import with_warnings
from authcrawl_verifier.vocabulary import warning

_IN_REPORT = re.compile(r'<a id="evidence" href="data:application/json;base64,([^"]*)"')


def evidence_in_report(report: str) -> bytes | None:
    carried = _IN_REPORT.findall(report)
    if len(carried) > 1:  # E4
        raise Rejected("the report carries more than one piece of evidence")
    return decode_base64(carried[0], "the report's evidence") if carried else None


def as_found_in_report(answer: Answer, report: str, ours: str, added: Iterable[str]) -> Answer:
    """Warn of whatever a report says beyond its evidence.

    `ours` is the report that we would write from that evidence and the `added` warnings that it lists.
    """
    if report.strip() != ours.strip():
        return with_warnings(answer, [warning("report_wording_unchecked")])
    return with_warnings(answer, [warning("report_adds_warning", warning=each) for each in added])
