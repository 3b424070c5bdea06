"""The process in which documents are read. It holds no keys, and any document may crash it.

Its messages are plain values in `marshal` form, since a pickle could run code in the crawler.
"""

import gc
import marshal
import os
import signal
import sys
from contextlib import suppress
from dataclasses import astuple, fields
from typing import Any

from authcrawl.errors import CrawlerError
from authcrawl.filters.limits import MIB, SECONDS_PER_MIB, set_timers
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import AssetFile, AssetReading, Document, Page, Reference, Unreadable
from authcrawl_common.processes import Channel, ChildProcess
from authcrawl_protocol.records import Record

# Trees make many objects and few cycles, so frequent collections would only rescan them.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
_SECRET_VARIABLES = ("AUTHCRAWL_", "PGPASSWORD")

Reading = Page | AssetReading | Unreadable


class FilterWorker(ChildProcess):
    """The worker, as the pool sees it."""

    def __init__(self, spec: FilterSpec, base_seconds: float, memory_bytes: int) -> None:
        harmless = [name for name in os.environ if not name.startswith(_SECRET_VARIABLES)]
        try:
            super().__init__(serve, {name: os.environ[name] for name in harmless})
        except OSError as error:
            raise CrawlerError(f"cannot start the filter's process: {error}") from None
        self.send(marshal.dumps((astuple(spec), base_seconds, memory_bytes)))

    def wait_until_ready(self) -> None:
        try:
            problem = marshal.loads(self.receive())
        except EOFError:
            problem = "its process ended"
        if problem:
            raise CrawlerError(f"cannot start the filter: {problem}")

    def send_document(self, document: Document | AssetFile) -> None:
        # `marshal` refuses subclasses, which other projects' responses may hold.
        values: tuple[Any, ...] = str(document.url), bytes(document.body), str(document.content_type)
        if isinstance(document, Document):
            values += bytes(document.rendering), bytes(document.ocr), document.selectors, document.is_trial
        self.send(marshal.dumps(values))

    def receive_reading(self) -> Reading | None:
        """The reading of the oldest document sent, or None if the process has ended."""
        try:
            values = marshal.loads(self.receive())
        except EOFError:
            return None
        if isinstance(values, str):
            return Unreadable(values)
        first, *others, named = values
        others.append(None if named is None else tuple(map(Reference._make, named)))
        return AssetReading(first, *others) if isinstance(first, str) else Page(Record(*first), *others)

    @property
    def ran_out_of_time(self) -> bool:
        return sys.platform != "win32" and self.process.returncode in (-signal.SIGPROF, -signal.SIGALRM)


def serve(parent: Channel) -> None:
    """Take the settings, answer with "" or why there will be no reading, then answer each document."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    spec, base_seconds, memory_bytes = marshal.loads(parent.receive())
    _confine(memory_bytes)
    try:
        from authcrawl.filters.assets import read_asset
        from authcrawl.filters.reader import DocumentReader

        reader = DocumentReader(spec := FilterSpec(*spec))
    except Exception as error:
        parent.send(marshal.dumps(f"{type(error).__name__}: {error}"))
        return
    parent.send(marshal.dumps(""))
    while True:
        values = marshal.loads(parent.receive())
        document = AssetFile(*values) if len(values) == len(AssetFile._fields) else Document(*values)
        set_timers(base_seconds + SECONDS_PER_MIB * len(document.body) / MIB)
        try:
            reading = (
                reader.read(document) if isinstance(document, Document) else read_asset(document, spec.ocr)
            )
        except MemoryError:
            reading = Unreadable("reading it needs more memory than the limit")
        except Exception as error:
            reading = Unreadable(f"the filter failed with {type(error).__name__}")
        set_timers(0)
        parent.send(_encode_reading(reading))


def _encode_reading(reading: Reading) -> bytes:
    """The references come last in both kinds of reading."""
    if isinstance(reading, Unreadable):
        return marshal.dumps(reading.reason)
    if isinstance(reading, Page):
        record, *others, named = (getattr(reading, field.name) for field in fields(Page))
        values = (astuple(record), *others)
    else:
        values, named = (str(reading.kind), reading.is_pixel, reading.words), reading.references
    return marshal.dumps((*values, named and [(url, str(kind), *rest) for url, kind, *rest in named]))


def _confine(memory_bytes: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    for kind, limit in ((resource.RLIMIT_DATA, memory_bytes), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # a lower limit is in force
            resource.setrlimit(kind, (limit, limit))
    for timer in (signal.SIGPROF, signal.SIGALRM):
        signal.signal(timer, signal.SIG_DFL)
