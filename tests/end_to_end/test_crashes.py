"""A few of the kills of benchmarks/kills.py, which asserts what must hold after each."""

from benchmarks.kills import run_trial


def test_kills_during_crawl_seal_and_import_lose_nothing(tmp_path):
    assert {outcome.partition(",")[0] for outcome in run_trial(tmp_path, 3)} == {"crawl", "seal", "import"}
