"""What a run writes to the journal with each commit, so that another can go on where it was killed."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from sqlalchemy import Connection

from authcrawl.index.backlog import Totals
from authcrawl.index.states import UrlState
from authcrawl_protocol.encoding import pack, unpack
from authcrawl_protocol.entries import PageEntry
from authcrawl_store.journal import append_to_journal, read_journal

_WHAT = "the journal of unsealed work"


@dataclass
class Progress:
    reader: str  # the analyzer and the filter; work that was done under others cannot be resumed
    started: datetime
    totals: Totals  # of the trees, without the backlog
    notes: str = ""
    observed: set[str] = field(default_factory=set)
    has_document: bool = False

    def save(
        self, connection: Connection, observed: Iterable[str], states: Iterable[UrlState], is_indexed: bool
    ) -> None:
        """Note one commit: its URLs, the leaves that it changed, and whether the trees now have them all."""
        summary = {
            "reader": self.reader,
            "started": self.started.isoformat(),
            "totals": vars(self.totals),
            "notes": self.notes,
            "has_document": self.has_document,
            "observed": list(observed),
            "is_indexed": is_indexed,
        }
        leaves = (leaf for state in states for leaf in state.encode())
        append_to_journal(connection, pack((json.dumps(summary).encode(), *leaves)))

    @classmethod
    def load(cls, connection: Connection) -> tuple[Self, Mapping[str, UrlState]] | None:
        """The unsealed run, if there is one, and the leaves that its trees still lack."""
        summary = None
        observed: set[str] = set()
        backlog: dict[str, UrlState] = {}
        for row in read_journal(connection):
            encoded, *leaves = unpack(row, _WHAT)
            summary = json.loads(encoded)
            observed.update(summary["observed"])
            for entry, capture in zip(leaves[::2], leaves[1::2], strict=True):
                backlog[PageEntry.decode(entry).url] = UrlState.decode(entry, capture)
            if summary["is_indexed"]:
                backlog.clear()
        if summary is None:
            return None
        counts = summary["totals"]
        totals = Totals(**counts | {name: Counter(counts[name]) for name in ("outcomes", "imported")})
        started = datetime.fromisoformat(summary["started"])
        progress = cls(
            summary["reader"], started, totals, summary["notes"], observed, summary["has_document"]
        )
        return progress, backlog
