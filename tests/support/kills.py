"""Killing crawls, seals and imports at random moments, and asserting what must hold after each."""

import os
import random
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from timeit import timeit

from authcrawl_protocol.log.notes import note_body
from authcrawl_store.database import Store
from authcrawl_store.snapshots import newest_number, read_range
from tests.support.commands import BIN, run
from tests.support.sites import Site, html

PAGES = 40


class Trial:
    """A site that changes before every run, its crawler's folder, and a server's copy."""

    def __init__(self, folder: Path, site: Site, seed: int, db: str | None) -> None:
        self._site = site
        self._chance = random.Random(seed)
        self._crawler, self._mirror, self._bundle = folder / "crawler", folder / "mirror", folder / "bundle"
        self._crawl = ("authcrawl", "crawl", f"{site.url}/", "--dir", self._crawler)
        self._import = (
            "authcrawl-server",
            "import",
            self._bundle,
            "--dir",
            self._mirror,
            "--key",
            self._crawler / "public.key",
        )
        self._signed: dict[int, bytes] = {}
        self._lengths = {self._crawler: 0, self._mirror: 0}
        self.outcomes: Counter[str] = Counter()
        self._edit(PAGES)
        crawling = timeit(lambda: run(*self._crawl, *(("--db", db) if db else ())), number=1)
        self._export()
        # The span in which each kind of kill falls. It adapts, to keep the commit inside it.
        self._windows = {
            "crawl": crawling,
            "seal": crawling / 3,
            "import": timeit(lambda: run(*self._import), number=1),
        }

    def kill_crawl(self) -> None:
        self._edit(PAGES // 4)
        self._kill(
            "crawl", self._crawl + self._chance.choice([(), ("--resume",)]), self._crawler, earliest=0.2
        )

    def kill_seal(self) -> None:
        """Aims at the indexing, the merge, the seal and its publication, which follow the last request."""
        self._edit(PAGES // 4)
        self._site.requests.clear()

        def fetched_all() -> bool:
            return sum(path.startswith("/p") for path, _ in self._site.requests) >= PAGES

        self._kill("seal", self._crawl, self._crawler, earliest=0, ready=fetched_all)

    def kill_import(self) -> None:
        if self._newest(self._mirror) == self._newest(self._crawler):
            self._edit(PAGES // 4)
            run(*self._crawl)
        self._export()
        self._kill("import", self._import, self._mirror, earliest=0.6)

    def finish(self) -> None:
        """After all that, both carry on, and `fsck` recomputes every snapshot that was ever sealed."""
        run(*self._crawl, "--resume")
        self._export()
        run(*self._import)
        for directory in self._lengths:
            self._compare(directory)
            run("authcrawl", "fsck", "--dir", directory, timeout=1800)
        assert self._lengths[self._mirror] == self._lengths[self._crawler]

    def _edit(self, count: int) -> None:
        self._site.pages["/"] = html("Home", links=[f"p{number}" for number in range(PAGES)])
        for number in self._chance.sample(range(PAGES), count):
            self._site.pages[f"/p{number}"] = html(
                " ".join(f"w{self._chance.randrange(3000)}" for _ in range(60))
            )

    def _export(self) -> None:
        since = self._lengths[self._mirror]
        run("authcrawl", "export", "--dir", self._crawler, "--since", since, "-o", self._bundle)

    def _kill(
        self,
        phase: str,
        command: tuple[object, ...],
        directory: Path,
        earliest: float,
        ready: Callable[[], bool] = lambda: True,
    ) -> None:
        before = self._newest(directory)
        arguments = [str(BIN / str(command[0])), *map(str, command[1:])]
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, start_new_session=True) as process:
            while process.poll() is None and not ready():
                time.sleep(0.002)
            time.sleep(self._chance.uniform(earliest, 1) * self._windows[phase])
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        assert process.returncode in (0, -signal.SIGKILL), (
            f"the run after a kill failed with {process.returncode}"
        )
        self._compare(directory)
        self._windows[phase] *= 1.05 if process.returncode else 0.7
        if process.returncode:
            self.outcomes[
                f"{phase}, killed {'after' if self._newest(directory) > before else 'before'} the commit"
            ] += 1

    def _newest(self, directory: Path) -> int:
        with Store.open(directory) as store, store.engine.connect() as connection:
            return newest_number(connection)

    def _compare(self, directory: Path) -> None:
        """Every checkpoint, stored or published, is the first that was ever seen for its size."""
        with Store.open(directory) as store, store.engine.connect() as connection:
            notes = [signed.checkpoint for signed in read_range(connection, 1, newest_number(connection))]
        assert len(notes) >= self._lengths[directory], "a snapshot was lost"
        self._lengths[directory] = len(notes)
        published = [*directory.glob("public/checkpoint"), *directory.glob("public/checkpoints/[0-9]*")]
        for body in map(note_body, notes + [path.read_bytes() for path in published]):
            size = int(body.split(b"\n")[1])
            assert size <= len(notes), "a checkpoint was published before it was committed"
            assert self._signed.setdefault(size, body) == body, "two checkpoints contradict each other"


def run_trial(folder: Path, kills: int, seed: int = 1, db: str | None = None) -> Counter[str]:
    """Counts only the kills that found their process still running."""
    with Site() as site:
        trial = Trial(folder, site, seed, db)
        phases = (trial.kill_crawl, trial.kill_seal, trial.kill_import)
        while (done := trial.outcomes.total()) < kills:
            phases[done % len(phases)]()
        trial.finish()
    return trial.outcomes
