import pytest

from tests.support.calling import call
from tests.support.dated_site import build_dated_site


@pytest.fixture(scope="package")
def dated_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated_site")
    build_dated_site(folder)
    return folder


@pytest.fixture
def ask(dated_site, monkeypatch):
    """`authcrawl COMMAND … --dir FOLDER`, on a terminal of 24 rows."""
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("LINES", "24")
    return lambda *arguments, **options: call("authcrawl", *arguments, "--dir", dated_site, **options).stdout
