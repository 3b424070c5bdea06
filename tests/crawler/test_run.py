"""The life of a run, which every command that signs goes through."""

import pytest

from authcrawl.options import Options
from authcrawl.options.remembered import Remembered
from authcrawl.run import Run
from authcrawl_protocol.errors import UsageError
from tests.support.collection import BASE, observe, sealed_pages

pytestmark = pytest.mark.usefixtures("quick_crawls")


def test_a_seal_remembers_and_publishes_before_anyone_endorses(tmp_path):
    with Run("add", tmp_path, Options()) as run:
        run.update.record(observe("a", "word"))
        assert run.seal(remembered=Remembered({"rate": 2})).digest.coverage.run == "add"
        assert (tmp_path / "public/checkpoints/1").exists()
        assert Remembered.load(tmp_path).options == {"rate": 2}
        assert run.endorse() == []


def test_a_run_that_is_closed_unsealed_signs_nothing_and_frees_the_folder(tmp_path):
    with Run("crawl", tmp_path, Options(), resumable=True) as run:
        run.update.record(observe("a", "word"))
        run.update.flush()
    assert not (tmp_path / "public").exists()
    with Run("crawl", tmp_path, Options(), resumable=True, resume=True) as run:
        assert run.update.observed == {BASE + "a"}
        run.start_over()
        run.update.record(observe("b", "word"))
        run.seal()
    assert sealed_pages(tmp_path).keys() == {BASE + "b"}


def test_removing_makes_no_folder(tmp_path):
    with pytest.raises(UsageError, match="not a crawler's folder"):
        Run("remove", tmp_path / "typo", Options())
    assert not (tmp_path / "typo").exists()
