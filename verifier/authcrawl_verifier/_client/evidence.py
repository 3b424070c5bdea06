"""Evidence: a question and the raw replies that answer it, checked by asking it again."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from authcrawl_verifier._checks.powers import CheckedPowers
from authcrawl_verifier._client.answers import Answerer
from authcrawl_verifier._client.exchange import CHECKPOINT_PATH, Exchange, open_log
from authcrawl_verifier._client.files import decode_user_text, read_user_bytes
from authcrawl_verifier._client.inputs import PathOrText, load_trust
from authcrawl_verifier._client.questions import Question, decode_question, encode_question
from authcrawl_verifier._errors import NoAnswer, Rejected, UsageError
from authcrawl_verifier._protocol.encoding import G1_BYTES, encode_base64
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._results import Answer

EVIDENCE_FORMAT = 1
# The most that one question may make the verifier hold, and so the largest evidence.
MAX_EXCHANGE_BYTES = 2**30
# JSON inside JSON at most doubles.
_MAX_FILE_BYTES = 2 * MAX_EXCHANGE_BYTES + 2**26

_FORMAT_FIELD = "authcrawl_evidence"


class Transcript:
    """The replies of one question. Nothing is fetched twice, so evidence holds what was checked."""

    def __init__(self, fetch: Callable[[str], bytes]) -> None:
        self._fetch = fetch
        self._bytes = 0
        self.replies: dict[str, bytes] = {}

    def __call__(self, path: str) -> bytes:
        if path not in self.replies:
            reply = self._fetch(path)
            self._bytes += len(reply)
            if self._bytes > MAX_EXCHANGE_BYTES:
                raise NoAnswer(f"the answer is larger than the limit of {MAX_EXCHANGE_BYTES:,} bytes")
            self.replies[path] = reply
        return self.replies[path]


def make_evidence(exchange: Exchange, question: Question) -> bytes:
    """Ask the question as `check_evidence` will, and keep exactly what that takes."""
    used = Transcript(exchange.fetch)
    used(CHECKPOINT_PATH)
    powers = [b""]

    def supply(public_point: bytes, count: int) -> CheckedPowers:
        checked = exchange.powers(public_point, count)
        powers.append(b"".join(map(exchange.trust.curve.g1.encode, checked.first(count))))
        return checked

    replay = replace(exchange, fetch=used, powers=supply, freshness=None)
    answer = Answerer(replay, bytes).answer(question)
    for snapshot in (answer.snapshot, getattr(answer, "old_snapshot", answer.snapshot)):
        # For a later reader who requires them. A server that spoils them cannot so deny the evidence.
        with suppress(NoAnswer, Rejected):
            exchange.own_checkpoint(snapshot.number)
            replay.own_checkpoint(snapshot.number)
    document = {
        _FORMAT_FIELD: EVIDENCE_FORMAT,
        "question": encode_question(question),
        "replies": {path: reply.decode() for path, reply in used.replies.items()},
        "powers": encode_base64(max(powers, key=len)),
    }
    return json.dumps(document, ensure_ascii=False, indent=1).encode() + b"\n"


def check_evidence(
    evidence: bytes | str | PathLike[str],
    key: PathOrText,
    *,
    backend: str = "arkworks",
    cosigners: Iterable[PathOrText] = (),
    tsa_root: PathOrText | None = None,
) -> Answer:
    """Verify evidence, given as bytes or as a path, with no network, clock or remembered state."""
    trust = load_trust(key, backend, cosigners, tsa_root)
    data = evidence if isinstance(evidence, bytes) else _read(Path(evidence))
    document = Fields.parse(_as_utf8(data), "the evidence")
    if not document.has(_FORMAT_FIELD):
        raise Rejected("this is not authcrawl evidence, which --save writes")
    if (version := document.number(_FORMAT_FIELD)) != EVIDENCE_FORMAT:
        raise Rejected(
            f"the evidence has format {version}, which this release cannot read; upgrade authcrawl"
        )
    replies, points = document.nested("replies"), document.binary("powers")
    checked: dict[bytes, CheckedPowers] = {}

    def fetch(path: str) -> bytes:
        if not replies.has(path):
            raise Rejected("the evidence does not hold the answer to its own question")
        return replies.text(path).encode()

    def supply(public_point: bytes, count: int) -> CheckedPowers:
        powers = checked.setdefault(public_point, CheckedPowers(trust.curve, public_point))
        if len(powers) < count:
            powers.extend(points[len(powers) * G1_BYTES : count * G1_BYTES])
        return powers

    exchange = Exchange(trust, open_log(trust.key, fetch(CHECKPOINT_PATH)), fetch, supply, freshness=None)
    try:
        return Answerer(exchange, lambda: data).answer(decode_question(document.nested("question")))
    except UsageError as error:
        raise Rejected(f"the evidence holds a question that cannot be asked: {error}") from None


def _as_utf8(data: bytes) -> bytes:
    """An editor or a shell may have saved the file again, behind a byte-order mark."""
    try:
        return data if data.startswith(b"{") else decode_user_text(data, "the evidence").encode()
    except UsageError as error:
        raise Rejected(str(error)) from None


def _read(path: Path) -> bytes:
    return read_user_bytes(path, "the evidence file", _MAX_FILE_BYTES)
