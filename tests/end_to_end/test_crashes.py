"""Kills at random moments, and at a chosen one."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from authcrawl.collection import Collection
from authcrawl_store.segments.manifests import read_manifests
from tests.support.collection import BASE, TextReader, faults, latest_digest, pages_with, seal
from tests.support.kills import run_trial

KILL_IN_A_MERGE = """
import os, signal, sys
from authcrawl_store.segments import rows
from tests.support.collection import seal

def insert_and_die(*arguments, insert=rows.insert_rows):
    insert(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)

rows.insert_rows = insert_and_die
seal(sys.argv[1], {f"p{n}": "edited" for n in range(5)})
"""


@pytest.mark.slow
def test_kills_during_crawl_seal_and_import_lose_nothing(tmp_path):
    assert {outcome.partition(",")[0] for outcome in run_trial(tmp_path, 3)} == {"crawl", "seal", "import"}


def test_a_kill_during_a_merge_leaves_a_clean_store_that_can_finish_it(db, tmp_path):
    seal(tmp_path, {f"p{n}": f"word{n}" for n in range(8)}, db=db)
    killed = subprocess.run([sys.executable, "-c", KILL_IN_A_MERGE, tmp_path], cwd=Path(__file__).parents[2])
    assert killed.returncode == -signal.SIGKILL
    assert (latest_digest(tmp_path).number, faults(tmp_path)) == (1, "")
    with Collection.open(tmp_path) as collection:
        collection.begin(TextReader(), resume=True).seal("add")
        with collection.store.transaction() as connection:
            (merged,) = read_manifests(connection, [2])[2].dead
    assert merged.segment.pages == 8
    assert (pages_with(tmp_path, "edited"), faults(tmp_path)) == ({f"{BASE}p{n}" for n in range(5)}, "")
