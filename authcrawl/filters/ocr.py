"""Reading pictures with Tesseract. What it read is stored, so that no later reading depends on it."""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from authcrawl.filters.content import CannotRead, Content, tidy_lines
from authcrawl.filters.limits import WALL_CLOCK_FACTOR, allow_more_time, clock_stopped
from authcrawl.filters.word_boundaries import mended_words
from authcrawl_protocol.errors import UsageError

BY_OCR = "read by OCR, which misses words"
# Processor time. A dense page takes a tenth of it.
SECONDS_PER_PICTURE = 60
# Pictures and PDF pages in one document. This many keep a worker busy for half an hour.
MAX_PICTURES = 500
# For drawing a PDF's page, which the worker does itself.
_SECONDS_TO_DRAW = 2


def require_tesseract(languages: Sequence[str]) -> None:
    """Raise a `UsageError` that says what to install, unless Tesseract can read all of `languages`."""
    if not languages:
        return
    try:
        listing = subprocess.run(["tesseract", "--list-langs"], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise UsageError(
            "--ocr needs the program tesseract on PATH; install it with `apt install tesseract-ocr`, "
            "`brew install tesseract` or the like"
        ) from None
    installed = listing.decode(errors="replace").splitlines()[1:]
    for language in languages:
        if language not in installed:
            package = "tesseract-ocr-" + language.lower().replace("_", "-")
            raise UsageError(
                f"Tesseract has no language {language!r}, only {', '.join(installed)}. Names are like deu or "
                f"chi_sim; install one with `apt install {package}` or `brew install tesseract-lang`"
            )


class Ocr:
    """The pictures of one response or file. With no languages, OCR is off."""

    def __init__(self, languages: Sequence[str], stored: bytes) -> None:
        self.languages = "+".join(languages)
        # By languages and picture. A picture that Tesseract failed on has None.
        self._stored: dict[str, str | None] = json.loads(stored) if stored else {}
        self._used: dict[str, str | None] = {}

    def to_store(self) -> bytes:
        return json.dumps(self._used, sort_keys=True).encode() if self._used else b""

    def read_picture(self, body: bytes) -> Content:
        lines = self.read(hashlib.sha256(body).hexdigest(), lambda: body)
        return Content(lines=lines, other_readings=mended_words(lines), flaws=[BY_OCR])

    def read(self, picture_id: str, draw: Callable[[], bytes]) -> list[str]:
        """The lines in a picture. `draw` must give one: Tesseract takes anything else for file names."""
        key = f"{self.languages} {picture_id}"
        if key not in self._used:
            if len(self._used) >= MAX_PICTURES:
                raise CannotRead(f"past the limit of {MAX_PICTURES} pictures for OCR")
            self._used[key] = self._stored[key] if key in self._stored else self._run_tesseract(draw)
        if (text := self._used[key]) is None:
            raise CannotRead("OCR failed, or took longer than the limit")
        return tidy_lines(text)

    def _run_tesseract(self, draw: Callable[[], bytes]) -> str | None:
        allow_more_time(_SECONDS_TO_DRAW)
        picture = draw()
        try:
            process = subprocess.Popen(
                # Mode 1 finds the orientation of the page and of its columns.
                ["tesseract", "stdin", "stdout", "-l", self.languages, "--psm", "1"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OMP_THREAD_LIMIT": "1"},  # its threads only wait for each other
            )
        except OSError:
            raise CannotRead("OCR needs Tesseract, which is not installed") from None
        with clock_stopped(), process:
            _limit_time(process.pid)
            try:
                text, _ = process.communicate(picture, SECONDS_PER_PICTURE * WALL_CLOCK_FACTOR)
            except subprocess.TimeoutExpired:
                process.kill()
                return None
        return None if process.returncode else text.decode(errors="replace")


def _limit_time(pid: int) -> None:
    """The process inherits the worker's limit on memory, but not its timers."""
    if sys.platform == "linux":
        import resource

        with suppress(OSError):
            resource.prlimit(pid, resource.RLIMIT_CPU, (SECONDS_PER_PICTURE, SECONDS_PER_PICTURE))
