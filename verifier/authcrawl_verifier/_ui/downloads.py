"""Files that the view hands out. Their names hold nothing that a site chose."""

import hashlib
from dataclasses import replace

from starlette.responses import Response

from authcrawl_verifier._client.evidence import check_evidence
from authcrawl_verifier._client.verifier import Verifier
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._present.as_csv import answer_csv
from authcrawl_verifier._report import render_report
from authcrawl_verifier._results import Answer, PageAnswer, SearchAnswer
from authcrawl_verifier._ui.address import Address
from authcrawl_verifier._ui.memory import HeldAnswers


class Downloads:
    def __init__(self, verifier: Verifier, held: HeldAnswers, backend: str) -> None:
        self._verifier = verifier
        self._held = held
        self._backend = backend

    def evidence(self, here: Address) -> Response:
        answer = self._on_screen(here)
        evidence = answer.evidence()
        return _attachment(evidence, f"{_stem(answer, evidence)}.json")

    def csv(self, here: Address) -> Response:
        answer = self._whole(self._on_screen(here))
        return _attachment(answer_csv(answer), f"{_stem(answer, answer.evidence())}.csv")

    def report(self, here: Address) -> Response:
        answer = self._whole(self._on_screen(here))
        stem = _stem(answer, answer.evidence())
        return _attachment(render_report(answer, f"{stem}.json", self._backend).encode(), f"{stem}.html")

    def original(self, here: Address) -> Response:
        shown = self._on_screen(here)
        body = None
        if isinstance(shown, PageAnswer):
            body = self._verifier.page(shown.url, snapshot=shown.snapshot.number, original=True).original
        if body is None:
            raise UsageError("this answer has no original bytes")
        # Saved as .html, a page would run its scripts at a double click.
        suffix = "pdf" if body.startswith(b"%PDF-") else "txt"
        return _attachment(body, f"original-snapshot-{shown.snapshot.number}-{_fingerprint(body)}.{suffix}")

    def _on_screen(self, here: Address) -> Answer:
        if held := self._held.get(here.text("held")):
            return held.answer
        raise UsageError("the view no longer holds that answer; go back, reload the page and download again")

    def _whole(self, answer: Answer) -> Answer:
        """A screen has one page of a search's results, and its evidence has them all."""
        if not isinstance(answer, SearchAnswer):
            return answer
        whole = check_evidence(answer.evidence(), answer.key, backend=self._backend)
        return replace(whole, snapshot=answer.snapshot)  # with the attestations that were checked


def _stem(answer: Answer, evidence: bytes) -> str:
    """Files of one answer share it, so that a report finds its evidence."""
    kind = type(answer).__name__.removesuffix("Answer").lower()
    return f"{kind}-snapshot-{answer.snapshot.number}-{_fingerprint(evidence)}"


def _fingerprint(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


def _attachment(data: bytes, name: str) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, media_type="application/octet-stream", headers=disposition)
