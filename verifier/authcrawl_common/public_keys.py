"""Public keys and signed notes, from the text or the file that a user gives."""

import re
from os import PathLike
from pathlib import Path
from typing import TypeVar

from authcrawl_common.files import read_user_text
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.keys import NamedKey

_Key = TypeVar("_Key", bound=NamedKey)

PathOrText = str | PathLike[str]

_LOOKS_LIKE_A_KEY = re.compile(r"\+[0-9a-fA-F]{8}\+\S{40}|authcrawl-secret-key/")


def load_key(kind: type[_Key], source: PathOrText) -> _Key:
    """A key's one line, or the path of a file that holds it."""
    if isinstance(source, str) and _LOOKS_LIKE_A_KEY.search(source):
        return kind.parse(source)
    line = read_user_text(Path(source), "the key file")
    try:
        return kind.parse(line)
    except UsageError as error:
        raise UsageError(f"{source}: {error}") from None


def read_note(path: Path) -> bytes:
    return tidy_note(read_user_text(path, "the checkpoint"))


def tidy_note(text: str) -> bytes:
    """Undo what an editor or a mail program does to the ends of a signed note."""
    return text.strip().encode() + b"\n"
