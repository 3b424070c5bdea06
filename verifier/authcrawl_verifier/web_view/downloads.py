"""Files that the view hands out. Their names hold nothing that a site chose."""

import hashlib

from starlette.responses import Response

from authcrawl_protocol.errors import UsageError
from authcrawl_verifier.core.verdicts import Answer, PageAnswer
from authcrawl_verifier.offline import checked_again
from authcrawl_verifier.presentation.as_csv import answer_csv
from authcrawl_verifier.presentation.report import file_stem, picture_type, render_report
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.address import Address
from authcrawl_verifier.web_view.caches import HeldAnswers


class Downloads:
    def __init__(self, verifier: Verifier, held: HeldAnswers) -> None:
        self._verifier = verifier
        self._held = held

    def evidence(self, here: Address) -> Response:
        answer = self._whole(here)
        return _attachment(answer.evidence(), f"{file_stem(answer)}.json")

    def csv(self, here: Address) -> Response:
        answer = self._whole(here)
        return _attachment(answer_csv(answer), f"{file_stem(answer)}.csv")

    def report(self, here: Address) -> Response:
        answer = self._whole(here)
        return _attachment(render_report(answer).encode(), f"{file_stem(answer)}.html")

    def original(self, here: Address) -> Response:
        page = self._page(here)
        answer = self._verifier.page(page.url, snapshot=page.snapshot.number, original=True)
        return _served_file(answer.original, "original", page)

    def wall(self, here: Address) -> Response:
        page = self._page(here)
        answer = self._verifier.page(page.url, snapshot=page.snapshot.number, wall=True)
        return _served_file(answer.wall, "wall", page)

    def screenshot(self, here: Address) -> Response:
        picture = self._page(here).screenshot
        if media_type := picture_type(picture):
            return Response(picture, media_type=media_type)
        raise UsageError("this answer has no screenshot")

    def _page(self, here: Address) -> PageAnswer:
        if isinstance(answer := self._on_screen(here), PageAnswer):
            return answer
        raise UsageError("this answer is not of a page, and has no original bytes")

    def _on_screen(self, here: Address) -> Answer:
        if held := self._held.get(here.text("held")):
            return held
        raise UsageError("the view no longer holds that answer; go back, reload the page and download again")

    def _whole(self, here: Address) -> Answer:
        """A screen has one page of a search's results, and its evidence has them all."""
        return checked_again(self._on_screen(here), self._verifier._trust.curve.name)


def _served_file(body: bytes | None, name: str, page: PageAnswer) -> Response:
    if body is None:
        raise UsageError(f"this answer has no {name} bytes")
    # Saved as .html, a page would run its scripts at a double click.
    suffix = "pdf" if body.startswith(b"%PDF-") else "txt"
    fingerprint = hashlib.sha256(body).hexdigest()[:8]
    return _attachment(body, f"{name}-snapshot-{page.snapshot.number}-{fingerprint}.{suffix}")


def _attachment(data: bytes, name: str) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, media_type="application/octet-stream", headers=disposition)
