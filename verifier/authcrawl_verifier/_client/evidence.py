"""Evidence: a question and the raw replies that answer it, checked by asking it again."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from authcrawl_common.files import read_user_bytes
from authcrawl_common.public_keys import PathOrText
from authcrawl_protocol.encoding import G1_BYTES, encode_base64
from authcrawl_protocol.errors import NoAnswer, Rejected, UsageError
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.query import parse_query
from authcrawl_verifier._checks.powers import CheckedPowers
from authcrawl_verifier._client import questions
from authcrawl_verifier._client.answers import answer_whole
from authcrawl_verifier._client.evidence_files import FORMAT_KEY, evidence_of
from authcrawl_verifier._client.exchange import Exchange, open_log
from authcrawl_verifier._client.inputs import load_trust
from authcrawl_verifier._client.replies import CHECKPOINT_PATH, MAX_EXCHANGE_BYTES, RecordedReplies
from authcrawl_verifier._client.saved_replies import SavedReplies
from authcrawl_verifier._results import Answer, DiffAnswer

EVIDENCE_FORMATS = (1, 2)
# JSON inside JSON at most doubles, and a report's base64 adds a third.
MAX_FILE_BYTES = 3 * MAX_EXCHANGE_BYTES


def make_evidence(exchange: Exchange, question: questions.Question, passages: bool) -> bytes:
    """Ask the question as `check_evidence` will, and keep exactly what that takes."""
    used = RecordedReplies(exchange.fetch)
    used(CHECKPOINT_PATH)
    powers = [b""]

    def supply(public_point: bytes, count: int) -> CheckedPowers:
        checked = exchange.powers(public_point, count)
        powers.append(b"".join(map(exchange.trust.curve.g1.encode, checked.first(count))))
        return checked

    replay = replace(exchange, fetch=used, powers=supply, freshness=None, notes=[])
    answer = answer_whole(replay, question, passages)
    old = answer.old_snapshot if isinstance(answer, DiffAnswer) else answer.snapshot
    for number in (answer.snapshot.number, old.number, answer.log_size):
        # For a later reader who requires them. A server that spoils them cannot so deny the evidence.
        with suppress(NoAnswer, Rejected):
            exchange.own_checkpoint(number)
            replay.own_checkpoint(number)
    document = {
        FORMAT_KEY: _lowest_format(question),
        "question": questions.encode_question(question),
        "replies": {path: reply.decode() for path, reply in used.replies.items()},
        "powers": encode_base64(max(powers, key=len)),
    }
    return json.dumps(document, ensure_ascii=False, indent=1).encode() + b"\n"


def _lowest_format(question: questions.Question) -> int:
    """1 exactly where a verifier that knows no other can check it."""
    if isinstance(question, questions.SearchQuestion):
        is_old = question.scheme != "postings" and not parse_query(question.query).has_new_syntax
        return 1 if is_old else 2
    return 2 if isinstance(question, questions.WhenQuestion) or questions.has_version_2_keys(question) else 1


def check_evidence(
    evidence: bytes | str | PathLike[str],
    key: PathOrText,
    *,
    backend: str = "arkworks",
    cosigners: Iterable[PathOrText] = (),
    tsa_root: PathOrText | None = None,
    witnesses: Iterable[PathOrText] = (),
    quorum: int | None = None,
) -> Answer:
    """Verify evidence or a report, given as bytes or as a path, with no network, clock or state."""
    trust = load_trust(key, backend, cosigners, tsa_root, witnesses, quorum)
    if not isinstance(evidence, bytes):
        evidence = read_user_bytes(Path(evidence), "the evidence file", MAX_FILE_BYTES)
    data = evidence_of(evidence)
    document = Fields.parse(data, "the evidence")
    if (version := document.number(FORMAT_KEY)) not in EVIDENCE_FORMATS:  # E1
        raise Rejected(
            f"the evidence has format {version}, which this release cannot read; upgrade authcrawl"
        )
    saved, points = SavedReplies(document.nested("replies")), document.binary("powers")
    checked: dict[bytes, CheckedPowers] = {}

    def supply(public_point: bytes, count: int) -> CheckedPowers:
        powers = checked.setdefault(public_point, CheckedPowers(trust.curve, public_point))
        if len(powers) < count:
            powers.extend(points[len(powers) * G1_BYTES : count * G1_BYTES])
        return powers

    log = open_log(trust.key, saved(CHECKPOINT_PATH))
    exchange = Exchange(trust, log, saved, supply, lambda *_: data, freshness=None, saved_paths=saved.paths)
    try:
        return answer_whole(
            exchange, questions.decode_question(document.nested("question")), passages=True
        )  # E2
    except UsageError as error:
        raise Rejected(f"the evidence holds a question that cannot be asked: {error}") from None
