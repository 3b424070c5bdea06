import gc

import pytest
from hypothesis import HealthCheck, settings

from tests.support.sites import Site

pytest_plugins = ["tests.support.services"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would rescan every library and every test


@pytest.fixture(autouse=True)
def private_state(tmp_path, monkeypatch):
    """Keep the verifier's memory out of the user's own state folder."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state-home"))


@pytest.fixture
def site():
    with Site() as running:
        yield running
