from concurrent.futures import Future
from contextlib import AbstractContextManager

import pytest

from authcrawl import run
from authcrawl.filters.assets import read_asset
from authcrawl.filters.reader import DocumentReader
from authcrawl.walls import second_looks


class LocalFilter(AbstractContextManager):
    """The real filter without its worker process, whose start would be most of a small crawl's cost."""

    def __init__(self, spec):
        self.spec, self._reader = spec, DocumentReader(spec)

    def __exit__(self, *_):
        pass

    def submit(self, document):
        future = Future()
        future.set_result(self._reader.read(document))
        return future

    def submit_asset(self, file):
        future = Future()
        future.set_result(read_asset(file, self.spec.ocr))
        return future

    def read_all(self, documents):
        return ((document, self._reader.read(document)) for document in documents)


@pytest.fixture
def quick_crawls(monkeypatch):
    monkeypatch.setattr(run, "FilterPool", LocalFilter)
    for seconds in ("_LEAST_PAUSE", "_LEAST_PAUSE_AFTER_A_NOTICE", "_LEAST_WAIT"):
        monkeypatch.setattr(second_looks, seconds, 0.001)
