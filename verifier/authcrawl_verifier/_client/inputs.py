"""The auditor's keys and options, from whatever form the caller has them in."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path
from typing import TypeVar

from authcrawl_verifier._checks.stamps import load_roots
from authcrawl_verifier._client.exchange import Trust
from authcrawl_verifier._client.files import read_user_bytes, read_user_text
from authcrawl_verifier._errors import UsageError
from authcrawl_verifier._protocol.cosignatures import CosignerKey
from authcrawl_verifier._protocol.curve import load_curve
from authcrawl_verifier._protocol.note_keys import NamedKey
from authcrawl_verifier._protocol.notes import VerifierKey
from authcrawl_verifier._protocol.times import decode_time, encode_time, parse_date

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


def load_trust(
    key: PathOrText, backend: str, cosigners: Iterable[PathOrText], tsa_root: PathOrText | None
) -> Trust:
    if isinstance(cosigners, str):
        cosigners = [cosigners]
    return Trust(
        load_key(VerifierKey, key),
        load_curve(backend),
        [load_key(CosignerKey, cosigner) for cosigner in cosigners],
        [] if tsa_root is None else load_roots(read_user_bytes(Path(tsa_root), "the time-stamp root")),
    )


def read_note(path: Path) -> bytes:
    return tidy_note(read_user_text(path, "the checkpoint"))


def tidy_note(text: str) -> bytes:
    """Undo what an editor or a mail program does to the ends of a signed note."""
    return text.strip().encode() + b"\n"


def to_moment(at: datetime | date | str | None) -> datetime | None:
    if at is None:
        return None
    if isinstance(at, datetime):
        aware = at if at.tzinfo else at.replace(tzinfo=UTC)
        return decode_time(encode_time(aware), "the date")
    return decode_time(encode_time(parse_date(str(at))), "the date")
