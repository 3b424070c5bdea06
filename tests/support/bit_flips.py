"""One flipped bit in a store, then a recrawl of the edited site, a repair, and the crawl after that."""

import random
import shutil
import sqlite3
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from authcrawl.cli.in_process import serving
from authcrawl.collection import Collection
from authcrawl.errors import CrawlerError
from authcrawl.fsck.repair import repair_store
from authcrawl.index.update import Update
from authcrawl.signing.keys import load_keys
from authcrawl.signing.publishing import Publisher
from authcrawl.walls import second_looks
from authcrawl_protocol.log.notes import Signer, merge_signatures, note_body, sign_note
from authcrawl_store.database import Store
from authcrawl_store.errors import StoreError
from authcrawl_store.export import export_bundle
from authcrawl_verifier import NoAnswer, Rejected, Verifier
from tests.crawler.conftest import LocalFilter
from tests.support.collection import faults, png
from tests.support.crawling import crawl, redirect, tagged
from tests.support.sites import Site, html

PAGES = 10
SNAPSHOTS = 3
# The staging tables are empty between runs.
TABLES = (
    "alembic_version",
    "snapshots",
    "nodes",
    "blobs",
    "versions",
    "postings",
    "powers",
    "segments",
    "hints",
    "journal",
)
# With the pages that have them after the edit.
QUERIES = {"quarry": {"/p1", "/p2", "/p7"}, "cobalt": set(), "own4": {"/p4"}}


class Trial(NamedTuple):
    place: str  # the table and the column, or "file"
    run: str  # "refused" or "same roots"
    repair: str  # "nothing to mend", "repaired" or "needed the backup"


def _page(number, words, **fields):
    body = html(f"<p>Notice of the council on plot own{number}, {words}.", f"Plot {number}", **fields)
    return tagged(body, f'"{number}-{words.replace(" ", "-")}"') if number % 3 else body


def _edit(site, step):
    """Pages with and without ETags, a frame, a redirect, a page that goes, and one that loses its link."""
    changes = [
        {f"/p{n}": _page(n, "cobalt" if n < 3 else "as before") for n in range(PAGES)},
        {"/p0": _page(0, "cobalt and tin"), "/p7": _page(7, "a quarry"), "/moved": redirect("/p4")},
        {"/p0": _page(0, "cobalt and lead"), "/p5": _page(5, "<iframe src=/p4></iframe>")},
        {
            "/p0": _page(0, "tin"),
            "/p1": _page(1, "a quarry"),
            "/p2": _page(2, "the quarry"),
            "/new": _page(11, "new"),
        },
    ]
    site.pages |= changes[step]
    linked = [path for path in site.pages if path != "/" and "." not in path and (path != "/p8" or not step)]
    site.pages["/"] = html("The notices of the council<img src=seal.png><img src=map.png>", "Notices", linked)
    site.pages |= {"/seal.png": tagged(png("red"), '"seal"'), "/map.png": png((step, 0, 0))}
    if step == 2:
        del site.pages["/p9"]


def _roots(digest):
    return (
        digest.page_root,
        digest.term_root,
        digest.capture_root,
        digest.asset_root,
        digest.postings_root,
        digest.pages,
        digest.terms,
        digest.tokens,
        digest.coverage.outcomes,
    )


def _published(directory):
    folder = directory / "public"
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Bench:
    """A folder of three snapshots, a copy with an unfinished fourth, and the roots that it must get."""

    def __init__(self, folder, site):
        self._folder, self._site = folder, site
        self._sealed, self._unfinished, self._backup = (
            folder / name for name in ("sealed", "unfinished", "backup")
        )
        for step in range(SNAPSHOTS):
            _edit(site, step)
            crawl(self._sealed, site.url + "/")
        self._keys = load_keys(self._sealed)
        self._attest()
        with (
            Store.open(self._sealed) as store,
            store.engine.connect() as connection,
            self._backup.open("wb") as file,
        ):
            export_bundle(connection, file)
        _edit(site, SNAPSHOTS)
        self._abandon_a_crawl()
        self._expected = _roots(crawl(shutil.copytree(self._sealed, folder / "undamaged")).digest)

    def _attest(self):
        """Only auditors can check a cosignature or a stamp, so stand-ins will do."""
        with Collection.open(self._sealed) as collection:
            publisher = Publisher(self._sealed, collection.store, self._keys.signer.verifier_key)
            for number in range(2, SNAPSHOTS + 1):
                note = (self._sealed / f"public/checkpoints/{number}").read_bytes()
                cosigned = sign_note(note_body(note), Signer("witness", bytes(32)))
                publisher.attest(number, merge_signatures(note, cosigned), [b"stamp of %d" % number])

    def _abandon_a_crawl(self):
        """It leaves pages both in the trees and in the backlog."""

        def record(update, observation, record=Update.record):
            record(update, observation)
            update.flush(index=observation.url.endswith("/p1"))

        shutil.copytree(self._sealed, self._unfinished)
        with (
            patch.object(Update, "record", record),
            patch.object(Update, "seal", side_effect=InterruptedError),
            suppress(InterruptedError),
        ):
            crawl(self._unfinished)

    def trial(self, seed, in_file=False):
        """The seed chooses the table in turn, and the row, the column and the bit by chance."""
        chance, table = random.Random(seed), TABLES[seed % len(TABLES)]
        resume = (table == "journal" and not in_file) or chance.random() < 0.25
        directory = self._folder / "trial"
        shutil.rmtree(directory, ignore_errors=True)
        shutil.copytree(self._unfinished if resume else self._sealed, directory)
        path = directory / "store.sqlite"
        place = _flip_in_file(path, chance) if in_file else _flip_in_table(path, table, chance)
        before = _published(directory)
        try:
            self._recrawl(directory, resume)
            run = "same roots"
        except (StoreError, CrawlerError) as error:
            assert "authcrawl fsck" in str(error), error
            assert _published(directory) == before, "a run that refused has changed public/"
            run = "refused"
        self._ask(directory, run == "same roots")
        repair = self._repair(directory)
        if run == "refused" or repair != "nothing to mend":
            assert repair != "nothing to mend", "the run refused, and the repair found nothing"
            self._recrawl(directory, resume and run == "refused")
        del before[Path("checkpoint")]
        assert before.items() <= _published(directory).items(), "a file in public/ has changed"
        return Trial(place, run, repair)

    def _recrawl(self, directory, resume):
        digest = crawl(directory, resume=resume).digest
        assert _roots(digest) == self._expected, "other roots were signed"
        assert (directory / f"public/digests/{digest.number}.json").read_bytes() == digest.encode()
        self._site.requests.clear()

    def _ask(self, directory, is_edited):
        """An answer that verifies must be true. The unrepaired store may well give none."""
        if not is_edited:
            return
        with (
            serving(directory, None, 60) as transport,
            Verifier(transport, directory / "public.key") as verifier,
        ):
            for (query, paths), scheme in product(QUERIES.items(), ("compact", "postings")):
                with suppress(Rejected, NoAnswer):
                    found = {result.url for result in verifier.search(query, scheme=scheme).results}
                    assert found == {self._site.url + path for path in paths}, "a false answer was verified"

    def _repair(self, directory):
        arguments = (directory, None, self._keys.signer.verifier_key, self._keys.trapdoor)
        mended, lost = repair_store(*arguments, None)
        if lost:
            assert repair_store(*arguments, self._backup)[1] == []
        assert not (found := faults(directory)), found
        return "needed the backup" if lost else "repaired" if mended else "nothing to mend"


@contextmanager
def flip_bench(folder):
    with ExitStack() as stack:
        # Starting the filter's process would be most of a trial's time.
        for module in ("run", "fsck.audit", "fsck.blobs"):
            stack.enter_context(patch(f"authcrawl.{module}.FilterPool", LocalFilter))
        for seconds in ("_LEAST_PAUSE", "_LEAST_PAUSE_AFTER_A_NOTICE", "_LEAST_WAIT"):
            stack.enter_context(patch.object(second_looks, seconds, 0.001))
        yield Bench(folder, stack.enter_context(Site()))


def _flipped(data, chance):
    bit = chance.randrange(8 * len(data))
    return (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))


def _flip_in_table(path, table, chance):
    """Tries again where the value is empty, or a key would become that of another row."""
    with closing(sqlite3.connect(path)) as connection:
        names = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
        key = "id" if table == "nodes" else "rowid"
        while True:
            column = chance.choice(names)
            row, value = chance.choice(connection.execute(f"SELECT {key}, {column} FROM {table}").fetchall())
            if isinstance(value, int):
                # SQLite stores an integer in as few bytes as it takes.
                size = value.bit_length() // 8 + 1
                value = int.from_bytes(_flipped(value.to_bytes(size), chance), signed=True)
            elif isinstance(value, str):
                value = _flipped(value.encode(), chance).decode("latin-1")
            elif value:
                value = _flipped(value, chance)
            else:
                continue
            with suppress(sqlite3.IntegrityError), connection:
                connection.execute(f"UPDATE {table} SET {column} = ? WHERE {key} = ?", (value, row))
                return f"{table}.{column}"


def _flip_in_file(path, chance):
    """Half of the flips fall among the first bytes of a page, where SQLite keeps its own structure."""
    data = bytearray(path.read_bytes())
    while True:
        start = chance.randrange(0, len(data), 4096)
        place = start + chance.randrange(chance.choice((32 if start else 132, 4096)))
        if any(data[max(0, place - 4) : place + 4]):
            data[place] ^= 1 << chance.randrange(8)
            path.write_bytes(data)
            return "file"
