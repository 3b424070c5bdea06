"""The work that runs in worker processes, and a worker's life."""

import os
import signal
import threading
from dataclasses import dataclass
from multiprocessing import parent_process
from multiprocessing.connection import Connection
from pathlib import Path

from authcrawl.store.database import Store
from authcrawl.store.errors import StoreError
from authcrawl_server.limits import Refusal
from authcrawl_server.listings import prove_coverage, prove_diff
from authcrawl_verifier._protocol.fields import encode_json
from authcrawl_verifier._protocol.query import Query
from authcrawl_verifier._protocol.statement import Scheme


@dataclass(frozen=True)
class SearchJob:
    number: int
    query: Query
    scheme: Scheme


@dataclass(frozen=True)
class DiffJob:
    old: int
    new: int
    prefix: str


@dataclass(frozen=True)
class CoverageJob:
    number: int
    prefix: str


Job = SearchJob | DiffJob | CoverageJob


class JobRunner:
    def __init__(self, store: Store, cache_bytes: int) -> None:
        # Here, so that only workers load FLINT.
        from authcrawl_server.searching import Searcher

        self._store = store
        self._searcher = Searcher(store, cache_bytes)

    def __call__(self, job: Job) -> bytes:
        snapshot = self._store.snapshot
        match job:
            case SearchJob(number, query, scheme):
                with snapshot(number) as view:
                    return encode_json(self._searcher.answer(view, query, scheme))
            case DiffJob(old, new, prefix):
                with snapshot(old) as before, snapshot(new) as after:
                    return encode_json(prove_diff(before, after, prefix))
            case CoverageJob(number, prefix):
                with snapshot(number) as view:
                    return encode_json(prove_coverage(view, prefix))


def work(
    pipe: "Connection[bytes | Exception, Job]", directory: Path, db: str | None, cache_bytes: int
) -> None:
    """Answer jobs until the server goes. Each reply is a body or an exception."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    runner = None
    try:
        while True:
            try:
                runner = runner or JobRunner(Store.open(directory, db), cache_bytes)
            except StoreError as error:
                pipe.recv()
                pipe.send(error)
                continue
            try:
                pipe.send(runner(pipe.recv()))
            except (Refusal, StoreError) as error:
                pipe.send(error)
    except (EOFError, BrokenPipeError):
        return


def _exit_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(0)
