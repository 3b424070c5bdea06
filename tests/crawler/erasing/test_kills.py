"""A kill before any step that writes leaves the folder as it was, or with the whole change."""

import multiprocessing
import os
import shutil
import signal
from itertools import count
from pathlib import Path

import pytest
from sqlalchemy import Engine, event

from authcrawl_store import database
from tests.support.calling import call_json
from tests.support.collection import erase, faults, latest_digest, rotate, seal
from tests.support.traces import traces


def _die_at(step, act, folder):
    steps = count(1)

    def tick(*_):
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def ticking(function):
        return lambda *given: (tick(), function(*given))[1]

    event.listen(Engine, "commit", tick)
    Path.replace, database.rewrite_files = ticking(Path.replace), ticking(database.rewrite_files)
    os.link = ticking(os.link)
    act(folder)


def erase_the_diagnosis(folder):
    erase(folder, matching="psoriasis")


@pytest.mark.slow
@pytest.mark.parametrize("act", [erase_the_diagnosis, rotate])
def test_a_kill_at_each_step_leaves_a_whole_folder(tmp_path, act):
    start = tmp_path / "start"
    seal(start, {"a": "A\nthe board met", "b": "B\nthe clerk has psoriasis", "c": "C\nthe end"})
    first_key, outcomes = (start / "public.key").read_text().strip(), []
    context = multiprocessing.get_context("forkserver")
    for step in count(1):
        folder = shutil.copytree(start, tmp_path / str(step))
        process = context.Process(target=_die_at, args=(step, act, folder))
        process.start()
        process.join()
        outcomes.append(is_done := latest_digest(folder).number == 2)
        asked = ("authcrawl", "search", "the", "--snapshot", 1, "--dir", folder, "--state", folder / "state")
        assert call_json(*asked, "--key", first_key)["count"] == 3 - (is_done and act is not rotate)
        assert faults(folder) == ""
        seal(folder, {"a": "A\nthe board met again"})
        assert (call_json(*asked)["warning_codes"].count("key_replaced"), faults(folder)) == (0, "")
        assert not [*folder.glob("secret.key.*"), *folder.glob(".secret*")]
        assert bool(traces(["psoriasis"], folder)) == (act is rotate or not is_done)
        if process.exitcode == 0:
            break
        assert process.exitcode == -signal.SIGKILL
    assert outcomes == sorted(outcomes) and outcomes.count(False) > 3 and outcomes.count(True) > 3
