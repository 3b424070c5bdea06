"""Public keys and signed notes, from the text or the file that a user gives."""

import re
from base64 import b64decode
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TypeVar

from authcrawl_common.files import read_user_text
from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.log.keys import (
    MAX_NAME_CHARACTERS,
    SECRET_FILE_MARK,
    NamedKey,
    key_id_of,
    refuse_secret,
)

_Key = TypeVar("_Key", bound=NamedKey)

PathOrText = str | PathLike[str]

# What mail puts into a line: spaces, breaks, quoting, quoted-printable's "=", and invisible characters.
_GAP = r"[\s>=\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069\ufeff]"
_AFTER_NAME = re.compile(rf"\+((?:{_GAP}*[0-9a-fA-F]){{8}}){_GAP}*\+((?:{_GAP}*[A-Za-z0-9+/]){{0,44}})")
_NAME_START = re.compile(r"(?<![A-Za-z0-9./-])")
_MAX_MESSAGE_CHARACTERS = 4000


def load_key(kind: type[_Key], source: PathOrText) -> _Key:
    """A text that holds one key, or the path of a file that does."""
    if isinstance(source, str) and (_AFTER_NAME.search(source) or SECRET_FILE_MARK in source):
        return kind.parse(_only_key_in(source))
    text = read_user_text(Path(source), "the key file")
    try:
        return kind.parse(_only_key_in(text))
    except UsageError as error:
        raise UsageError(f"{source}: {error}") from None


def _only_key_in(text: str) -> str:
    refuse_secret(text)
    # A report and a printed answer name their own key, and must not vouch for themselves.
    if len(text) > _MAX_MESSAGE_CHARACTERS or re.match(r'\s*\{\s*"', text):
        raise UsageError("this is a document, and not a public key; get the key itself from its holder")
    lines = set(_keys_in(text))
    if len(lines) > 1:
        raise UsageError(f"this holds {len(lines)} different keys; give only the one that you trust")
    return lines.pop() if lines else text


def _keys_in(text: str) -> Iterator[str]:
    """Each key's line, damaged or not. Only a key's ID can tell its name from the words before it."""
    parts = _AFTER_NAME.split(text)
    for before, spaced_id, spaced_key in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        key_id, encoded = re.sub(_GAP, "", spaced_id).lower(), re.sub(_GAP, "", spaced_key)
        material = b64decode(encoded) if len(encoded) % 4 == 0 else b""
        near = before[-2 * MAX_NAME_CHARACTERS :]
        ends = [near[start.start() :] for start in _NAME_START.finditer(near)]
        names = (name for end in reversed(ends) for name in (end, re.sub(_GAP, "", end)))
        fitting = (name for name in names if key_id_of(name, material).hex() == key_id)
        yield f"{next(fitting, re.split(_GAP, near)[-1])}+{key_id}+{encoded}"


def read_note(path: Path) -> bytes:
    return tidy_note(read_user_text(path, "the checkpoint"))


def tidy_note(text: str) -> bytes:
    """Undo what an editor or a mail program does to the ends of a signed note."""
    return text.strip().encode() + b"\n"
