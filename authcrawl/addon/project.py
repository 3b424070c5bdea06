"""What the add-on needs to know of the Scrapy project around it: its command, its folder and its job."""

import secrets
import sys
import threading
import traceback
from asyncio import CancelledError
from pathlib import Path

from scrapy.commands import ScrapyCommand
from scrapy.crawler import AsyncCrawlerProcess
from scrapy.settings import BaseSettings
from scrapy.utils.conf import closest_scrapy_cfg
from scrapy.utils.job import job_dir

from authcrawl.folder import DEFAULT_DIRECTORY, SECRET_KEY_FILE

# They fetch a page or two to try something out. A snapshot of that would turn every other page stale.
_TRIAL_COMMANDS = {f"scrapy.commands.{name}" for name in ("bench", "check", "fetch", "parse", "shell")}
_JOB_FILE = "authcrawl.job"


def is_trial() -> bool:
    return any(base.__module__ in _TRIAL_COMMANDS for base in type(_running_command()).__mro__)


def end_command_quietly() -> None:
    """Make `scrapy crawl` exit with 1, and spare it a traceback. Other callers are left to the real error."""
    if (command := _running_command()) and isinstance(command.crawler_process, AsyncCrawlerProcess):
        command.exitcode = 1
        raise CancelledError


def _running_command() -> ScrapyCommand | None:
    """Scrapy tells no component which command runs, so it is looked for among the main thread's callers."""
    innermost = sys._current_frames()[threading.main_thread().ident or 0]
    callers = (frame.f_locals.get("self") for frame, _ in traceback.walk_stack(innermost))
    return next((caller for caller in callers if isinstance(caller, ScrapyCommand)), None)


def collection_folder(settings: BaseSettings) -> Path:
    """A relative one starts beside scrapy.cfg, unless only the one under the current folder has keys."""
    given = Path(settings.get("AUTHCRAWL_DIR") or DEFAULT_DIRECTORY)
    in_project = Path(closest_scrapy_cfg()).parent / given
    is_only_here = (given / SECRET_KEY_FILE).exists() and not (in_project / SECRET_KEY_FILE).exists()
    return given if is_only_here else in_project


class Job:
    """A crawl that JOBDIR lets pause. A file there ties it to its unsealed work."""

    def __init__(self, settings: BaseSettings) -> None:
        folder = job_dir(settings)
        self._file = Path(folder, _JOB_FILE) if folder else None
        self.can_pause = bool(folder)
        self.paused_as = self._file.read_text() if self._file and self._file.exists() else ""
        self.name = self.paused_as or secrets.token_hex(8)

    def pause(self) -> None:
        if self._file:
            self._file.write_text(self.name)

    def finish(self) -> None:
        if self._file:
            self._file.unlink(missing_ok=True)
