from types import SimpleNamespace

import pytest

from authcrawl_verifier import Verifier
from tests.support.chronicle import build_chronicle
from tests.support.commands import serving
from tests.support.proxy import proxied
from tests.support.world import build_world


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    directory = tmp_path_factory.mktemp("world")
    build_world(directory)
    with serving(directory) as url:
        yield SimpleNamespace(directory=directory, key=directory / "public.key", url=url)


@pytest.fixture(scope="session")
def shared_proxy(world):
    with proxied(world.url) as proxy:
        yield proxy


@pytest.fixture
def proxy(shared_proxy):
    shared_proxy.cheat = lambda path, reply: None
    shared_proxy.requests.clear()
    return shared_proxy


@pytest.fixture
def verifier(world, proxy):
    with Verifier(proxy.url, world.key) as verifier:
        yield verifier


@pytest.fixture(scope="session")
def served_chronicle(tmp_path_factory):
    directory = tmp_path_factory.mktemp("chronicle")
    build_chronicle(directory)
    with serving(directory, "--workers", 1) as url, proxied(url) as proxy:
        yield SimpleNamespace(directory=directory, key=directory / "public.key", url=url, proxy=proxy)


@pytest.fixture
def chronicle(served_chronicle):
    """With a `verifier` that asks through its `proxy`, which starts out honest."""
    proxy = served_chronicle.proxy
    proxy.cheat = lambda path, reply: None
    proxy.requests.clear()
    with Verifier(proxy.url, served_chronicle.key) as verifier:
        yield SimpleNamespace(**vars(served_chronicle), verifier=verifier)
