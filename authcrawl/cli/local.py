"""Asking one's own folder: the real server and the real verifier, in one process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from authcrawl.cli.common import DbOption, DirOption
from authcrawl.folder import DEFAULT_DIRECTORY
from authcrawl_verifier.embedding import QUESTIONS, Source, web_view

if TYPE_CHECKING:
    from authcrawl_verifier.embedding import Verifier

COMMANDS = QUESTIONS | {"open": web_view}


@dataclass(frozen=True, kw_only=True)
class FolderSource(Source):
    directory: DirOption = DEFAULT_DIRECTORY
    db: DbOption = None
    key: Annotated[str | None, Option("--key", metavar="KEY", help="By default, DIR/public.key.")] = None

    @contextmanager
    def connect(self) -> Iterator["Verifier"]:
        # Imports are most of a question's time, and leave no garbage to collect.
        gc.disable()
        from authcrawl.cli.in_process import serving
        from authcrawl_store.database import PUBLIC_KEY_FILE

        gc.freeze()
        gc.enable()
        with (
            serving(self.directory, self.db, self.timeout) as transport,
            self.new_verifier(transport, self.key or self.directory / PUBLIC_KEY_FILE) as verifier,
        ):
            yield verifier

    def describe(self) -> str:
        return f"the folder {self.directory}"
