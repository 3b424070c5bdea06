import pytest

from tests.support.calling import call
from tests.support.diary import build_diary


@pytest.fixture(scope="package")
def diary(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diary")
    build_diary(folder)
    return folder


@pytest.fixture
def ask(diary, monkeypatch):
    """`authcrawl COMMAND … --dir DIARY`, on a terminal of 24 rows."""
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("LINES", "24")
    return lambda *arguments, **options: call("authcrawl", *arguments, "--dir", diary, **options).stdout
