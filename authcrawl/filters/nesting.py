"""Documents inside a document: reading them into it, within limits that they all share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol
from urllib.parse import quote

from authcrawl.filters import media
from authcrawl.filters.content import CannotRead, Content, one_line
from authcrawl.filters.limits import (
    MAX_BODY_BYTES,
    MAX_EMBEDDING,
    MIB,
    SECONDS_PER_MIB,
    TOO_LARGE,
    allow_more_time,
)
from authcrawl.filters.ocr import Ocr
from authcrawl.filters.types import Document

# Twice a body, since an office file in an archive is unpacked twice.
MAX_UNPACKED_BYTES = 2 * MAX_BODY_BYTES
_NAME_CHARACTERS_IN_FLAW = 80
_TOO_DEEP = "nested too deeply"

ReadText = Callable[[Document], tuple[str, Content]]


class _Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


class HoldsSecretKey(CannotRead):
    """Ends the reading of the outermost file, whose body must not reach a server."""


@contextmanager
def damage_as_cause() -> Iterator[None]:
    """Parsers raise errors of every kind on bytes that they do not expect."""
    try:
        yield
    except (CannotRead, MemoryError, ImportError):
        raise
    except RecursionError:
        raise CannotRead(f"its parts are {_TOO_DEEP}") from None
    except Exception:
        raise CannotRead("the file is damaged") from None


@contextmanager
def reading_part(content: Content, name: str) -> Iterator[None]:
    """If the part cannot be read, note that as a flaw of `content`, and go on."""
    try:
        with damage_as_cause():
            yield
    except HoldsSecretKey:
        raise
    except CannotRead as error:
        content.flaws.append(_name_flaw(name, str(error)))


def _name_flaw(name: str, flaw: str) -> str:
    return f"{one_line(name)[-_NAME_CHARACTERS_IN_FLAW:]}: {flaw}"


class Nesting:
    """The depth and the unpacked bytes of one response or file, with everything inside it."""

    def __init__(
        self, read_any: Callable[[Document, "Nesting"], tuple[str, Content]], ocr: Ocr, refuses_keys: bool
    ) -> None:
        self.ocr = ocr
        self._read_any = read_any
        self._refuses_keys = refuses_keys
        self._depth = 0
        self._unpacked_bytes = 0

    def unpack(self, stream: _Stream) -> bytes:
        """All of a stream that may expand without end. Sizes that a file states are not trusted."""
        pieces, size = [], 0
        while piece := stream.read(MIB):
            pieces.append(piece)
            size += len(piece)
            if size > MAX_BODY_BYTES:
                raise CannotRead(f"unpacked, it is {TOO_LARGE}")
            self.count_unpacked(len(piece))
        return b"".join(pieces)

    def count_unpacked(self, size: int) -> None:
        self._unpacked_bytes += size
        if self._unpacked_bytes > MAX_UNPACKED_BYTES:
            raise CannotRead(f"past the limit of {MAX_UNPACKED_BYTES // MIB} MiB unpacked in all")
        allow_more_time(SECONDS_PER_MIB * size / MIB)

    def read(self, document: Document) -> Content:
        if self._refuses_keys and media.is_secret_key(document.body):
            raise HoldsSecretKey(media.SECRET_KEY)
        if self._depth >= MAX_EMBEDDING:
            raise CannotRead(_TOO_DEEP)
        self._depth += 1
        try:
            return self._read_any(document, self)[1]
        finally:
            self._depth -= 1

    def add(self, content: Content, name: str, body: bytes, content_type: str = "") -> None:
        """Read a document that `content`'s own holds under `name`, and append it."""
        # Under a file: URL, relative links lead nowhere, as they do in an archive.
        url = "file:///" + quote(name, errors="replace")
        with reading_part(content, name):
            inner = self.read(Document(url, body, content_type or media.type_by_name(url)))
            content.lines += inner.lines
            content.asides += (inner.title, *inner.asides)
            content.labels += inner.labels
            content.other_readings += inner.other_readings
            content.links += inner.links
            content.flaws += (_name_flaw(name, flaw) for flaw in inner.flaws if flaw)
