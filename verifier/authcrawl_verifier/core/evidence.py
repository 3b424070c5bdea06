"""Evidence: a question and the raw replies that answer it. It is checked by asking the question again."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol, TypeVar

from authcrawl_protocol.encoding import G1_BYTES, encode_base64
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_verifier.core import questions
from authcrawl_verifier.core.accumulators.powers import CheckedPowers
from authcrawl_verifier.core.inquiry import Begin, Inquiry, Trust
from authcrawl_verifier.core.log import TrustedLog
from authcrawl_verifier.core.procedures.diff import diff
from authcrawl_verifier.core.procedures.history import history
from authcrawl_verifier.core.procedures.page import page
from authcrawl_verifier.core.procedures.search import search
from authcrawl_verifier.core.procedures.snapshots import coverage
from authcrawl_verifier.core.procedures.when import when
from authcrawl_verifier.core.questions import Dated, Question
from authcrawl_verifier.core.replies import RecordedReplies
from authcrawl_verifier.core.verdicts import Answer, DiffAnswer, Listing
from authcrawl_verifier.core.warnings import with_warnings

_T = TypeVar("_T")

FORMAT_KEY = "authcrawl_evidence"
EVIDENCE_FORMATS = (1, 2, 3)


class SavedSource(Protocol):
    """E3: gives the replies that a file holds, however its writer batched them. They are checked like any."""

    @property
    def paths(self) -> Sequence[str]: ...
    def __call__(self, path: str) -> bytes: ...


def check_evidence(trust: Trust, data: bytes, source_of: Callable[[Fields], SavedSource]) -> Answer:
    # 1. Refuse a format that this release does not know (E1).
    document = Fields.parse(data, "the evidence")
    if (version := document.number(FORMAT_KEY)) not in EVIDENCE_FORMATS:
        raise Rejected(
            f"the evidence has format {version}, which this release cannot read; upgrade authcrawl"
        )
    saved, points = source_of(document.nested("replies")), document.binary("powers")
    checked: dict[bytes, CheckedPowers] = {}

    def supply(public_point: bytes, count: int) -> CheckedPowers:
        powers = checked.setdefault(public_point, CheckedPowers(trust.curve, public_point))
        if len(powers) < count:
            powers.extend(points[len(powers) * G1_BYTES : count * G1_BYTES])
        return powers

    # 2. Check the signature of the saved checkpoint (S1), following any hand-overs (S8, N2).
    log = TrustedLog(trust.key, saved)
    inquiry = Inquiry(trust, log, saved, supply, lambda *_: data, live=None, saved_paths=saved.paths)
    # 3. Run the procedure that a server's answer goes through, on the saved replies (E2).
    try:
        return _answer(
            inquiry, questions.decode_question(document.nested("question")), Listing(snippets=True)
        )
    except UsageError as error:
        raise Rejected(f"the evidence holds a question that cannot be asked: {error}") from None


def _answer(inquiry: Inquiry, question: Question, listing: Listing) -> Answer:
    def begin() -> Inquiry:
        return inquiry

    match question:
        case questions.SearchQuestion():
            return search(begin, question, listing)
        case questions.PageQuestion():
            return page(begin, question)
        case questions.HistoryQuestion():
            return history(begin, question)
        case questions.DiffQuestion(old, new, texts):
            return diff(begin, Dated(snapshot=old), Dated(snapshot=new), texts)
        case questions.CoverageQuestion():
            return coverage(begin, question)
        case questions.WhenQuestion(query, first, last):
            return when(begin, query, first, Dated(snapshot=last), listing.snippets)


def make_evidence(inquiry: Inquiry, question: Question, listing: Listing) -> bytes:
    """Ask the question as `check_evidence` will, and keep exactly the replies that this takes."""
    used = _with_log(inquiry)
    powers = [b""]

    def supply(public_point: bytes, count: int) -> CheckedPowers:
        checked = inquiry.powers(public_point, count)
        powers.append(b"".join(map(inquiry.trust.curve.g1.encode, checked.first(count))))
        return checked

    replay = replace(inquiry, fetch=used, powers=supply, live=None, warnings=[])
    answer = _answer(replay, question, listing)
    # For a later reader who requires attestations. Spoilt ones are left out, and cost no evidence.
    old = answer.old_snapshot if isinstance(answer, DiffAnswer) else answer.snapshot
    numbers = [answer.snapshot.number, old.number, answer.log_size, *answer._rests_on]
    with suppress(NoAnswer, Rejected):
        if inquiry.own_checkpoint(answer.snapshot.number)[1].binaries("stamps"):
            numbers += [each.number for each in answer._dated]
    for number in numbers:
        with suppress(NoAnswer, Rejected):
            inquiry.own_checkpoint(number)
            replay.own_checkpoint(number)
    document = {
        FORMAT_KEY: 3 if _needs_years(inquiry.log, answer) else _lowest_format(question),
        "question": questions.encode_question(question),
        "replies": {path: reply.decode() for path, reply in used.replies.items()},
        "powers": encode_base64(max(powers, key=len)),
    }
    # Without a "<", no browser takes a page's words in the file for markup.
    return json.dumps(document, ensure_ascii=False, indent=1).replace("<", "\\u003c").encode() + b"\n"


def with_replies(begin: Begin, ask: Callable[[Begin], _T]) -> tuple[_T, dict[str, str]]:
    """A verdict that has no form of evidence, and the replies from which another verifier can reach it."""
    inquiry = begin()
    used = _with_log(inquiry)
    replace(inquiry, fetch=used).digests(inquiry.log.head.size, inquiry.log.head.size)
    found = ask(lambda: replace(inquiry, fetch=used))
    return found, {path: reply.decode() for path, reply in used.replies.items()}


def _with_log(inquiry: Inquiry) -> RecordedReplies:
    """The replies that open the log under the auditor's key, and under the log's first if they are served."""
    used, first_key = RecordedReplies(inquiry.fetch), inquiry.log.chain.keys[0]
    TrustedLog(inquiry.trust.key, used)
    if first_key != inquiry.trust.key:
        with suppress(NoAnswer, Rejected):
            TrustedLog(first_key, inquiry.fetch)
            TrustedLog(first_key, used)
    return used


def _needs_years(log: TrustedLog, answer: Answer) -> bool:
    """Whether an earlier release would fail on the answer, or miss what it must say of it."""
    return bool(log.chain.handovers or answer._rests_on or "dates_from_archive" in answer.warning_codes)


def _lowest_format(question: Question) -> int:
    """So that every earlier release that can check the evidence does."""
    if isinstance(question, questions.SearchQuestion):
        is_old = question.scheme != "postings" and not parse_query(question.query).has_new_syntax
        return max(1 if is_old else 2, questions.version_of_keys(question))
    return 2 if isinstance(question, questions.WhenQuestion) else questions.version_of_keys(question)


def checked_again(answer: Answer, trust: Trust, source_of: Callable[[Fields], SavedSource]) -> Answer:
    """A live answer as its evidence gives it, for a report: a search then has all results, and passages.

    It keeps the warnings of the live answer, and the attestations that were checked for that.
    """
    again = check_evidence(trust, answer.evidence(passages=True), source_of)
    if isinstance(again, DiffAnswer) and isinstance(answer, DiffAnswer):
        again = replace(again, old_snapshot=answer.old_snapshot)
    return with_warnings(replace(again, snapshot=answer.snapshot), answer._warnings)
