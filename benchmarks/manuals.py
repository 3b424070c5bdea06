"""That the guards cost a well-behaved site nothing, and that a killed crawl of it goes on.

python -m benchmarks.manuals FOLDER... [--against OTHER_AUTHCRAWL] [--kill]
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path
from urllib.request import urlopen

from authcrawl_protocol.entries import Outcome, PageEntry
from authcrawl_protocol.log.digest import Digest
from authcrawl_store.database import Store
from benchmarks.crawl import AUTHCRAWL, timed
from benchmarks.measure import Row, print_table
from benchmarks.static_site import REPEATS_PATH, REQUESTS_PATH, serve_folder

KILLED_AT = 0.8
_ALARMS = (
    "wall",
    "used to differ",
    "pattern",
    "made-up",
    "challenge",
    "empty",
    "short text",
    "two different",
)


def compare(url: str, ours: Path, other_command: str, our_times: tuple[float, float]) -> list[Row]:
    theirs = _folder_with_key(ours, "other")
    wall, processor = timed(other_command, "crawl", url, "--dir", theirs)
    Store.open(theirs, writable=True).close()  # upgrades its schema
    (digest, entries), (other_digest, other_entries) = _sealed(ours), _sealed(theirs)
    pages, other_pages = _searchable(entries), _searchable(other_entries)
    for page in sorted(pages ^ other_pages)[:10]:
        print("only here:" if page in pages else "only there:", page)
    listed = Counter(entry.reason for page, entry in entries.items() if page not in other_entries)
    differing = [page for page in pages & other_pages if entries[page].element != other_entries[page].element]
    return [
        Row("pages that only the other has", len(other_pages - pages), at_most=0),
        Row("pages that only this one has", len(pages - other_pages)),
        *(Row(f"further entries ({reason or 'fetched'})", count) for reason, count in listed.items()),
        Row("pages that the filters read differently", len(differing)),
        Row("same term root", int(digest.term_root == other_digest.term_root)),
        Row("the other's processor time", processor, "s"),
        Row("processor time over the other's", our_times[1] / processor, "times", at_most=1.15),
        Row("wall time over the other's", our_times[0] / wall, "times"),
    ]


def kill_and_resume(url: str, whole: Path, whole_requests: int) -> list[Row]:
    folder, before = _folder_with_key(whole, "killed"), _requests(url)
    with subprocess.Popen([AUTHCRAWL, "crawl", url, "--no-assets", "--dir", folder]) as process:
        while process.poll() is None and _requests(url) - before < KILLED_AT * whole_requests:
            time.sleep(0.05)
        process.kill()
    at_kill = _requests(url)
    timed(AUTHCRAWL, "crawl", "--resume", "--dir", folder)
    (digest, entries), (whole_digest, whole_entries) = _sealed(folder), _sealed(whole)
    return [
        Row("killed after", 100 * (at_kill - before) / whole_requests, "% of the requests"),
        Row("the resumed run made", 100 * (_requests(url) - at_kill) / whole_requests, "%", at_most=30),
        Row("  entries that differ", len(set(entries.values()) ^ set(whole_entries.values())), at_most=0),
        Row("  same term root", int(digest.term_root == whole_digest.term_root), at_least=1),
    ]


def measure(url: str, folder: Path, other_command: str | None, kills: bool) -> list[Row]:
    times = timed(AUTHCRAWL, "crawl", url, "--no-assets", "--dir", folder)
    requests, (digest, entries) = _requests(url), _sealed(folder)
    notes = Counter(digest.coverage.errors) + Counter(entry.flaw for entry in entries.values())
    alarms = sum(count for note, count in notes.items() if any(word in note for word in _ALARMS))
    return [
        Row("searchable pages", digest.pages),
        Row("  partial", digest.coverage.outcomes.get(Outcome.PARTIAL, 0), at_most=digest.pages // 100),
        Row("walls, traps and soft 404s reported", alarms, at_most=0),
        Row("processor time", times[1], "s"),
        *(compare(url, folder, other_command, times) if other_command else ()),
        Row("second requests in an unchanged recrawl", _repeats_of_a_recrawl(url, folder), at_most=0),
        *(kill_and_resume(url, folder, requests) if kills else ()),
    ]


def _repeats_of_a_recrawl(url: str, folder: Path) -> int:
    copy = shutil.copytree(folder, folder.with_name("recrawled"))
    _requests(url, REPEATS_PATH)
    timed(AUTHCRAWL, "crawl", "--dir", copy)
    return _requests(url, REPEATS_PATH)


def _folder_with_key(source: Path, name: str) -> Path:
    (folder := source.with_name(name)).mkdir()
    shutil.copy(source / "secret.key", folder)
    return folder


def _sealed(folder: Path) -> tuple[Digest, dict[str, PageEntry]]:
    with Store.open(folder) as store, store.snapshot() as snapshot:
        return snapshot.digest, {entry.url: entry for entry in snapshot.entries()}


def _searchable(entries: dict[str, PageEntry]) -> set[str]:
    return {url for url, entry in entries.items() if entry.element}


def _requests(url: str, path: str = REQUESTS_PATH) -> int:
    with urlopen(url + path) as response:
        return int(response.read())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    parser.add_argument("--against", metavar="AUTHCRAWL", help="another release's command, to compare with")
    parser.add_argument("--kill", action="store_true", help="also kill a crawl at 80%%, and resume it")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the collections here")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        print(f"\n{folder}", flush=True)
        with serve_folder(folder) as url, tempfile.TemporaryDirectory() as scratch:
            place = Path(tempfile.mkdtemp(dir=arguments.keep or scratch))
            print_table(measure(url, place / "ours", arguments.against, arguments.kill))


if __name__ == "__main__":
    main()
