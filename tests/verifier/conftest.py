from types import SimpleNamespace

import pytest

from authcrawl_verifier import Verifier
from tests.support.changing_site import build_changing_site
from tests.support.commands import serving
from tests.support.pictured_site import build_pictured_site
from tests.support.proxy import proxied
from tests.support.small_site import build_small_site


@pytest.fixture(scope="session")
def small_site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("small_site")
    build_small_site(directory)
    with serving(directory) as url:
        yield SimpleNamespace(directory=directory, key=directory / "public.key", url=url)


@pytest.fixture(scope="session")
def shared_proxy(small_site):
    with proxied(small_site.url) as proxy:
        yield proxy


@pytest.fixture
def proxy(shared_proxy):
    shared_proxy.cheat = lambda path, reply: None
    shared_proxy.requests.clear()
    return shared_proxy


@pytest.fixture
def verifier(small_site, proxy):
    with Verifier(proxy.url, small_site.key) as verifier:
        yield verifier


@pytest.fixture(scope="session")
def served_changing_site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("changing_site")
    build_changing_site(directory)
    with serving(directory, "--workers", 1) as url, proxied(url) as proxy:
        yield SimpleNamespace(directory=directory, key=directory / "public.key", url=url, proxy=proxy)


@pytest.fixture
def changing_site(served_changing_site):
    """With a `verifier` that asks through its `proxy`, which starts out honest."""
    yield from _asked_through_proxy(served_changing_site)


def _asked_through_proxy(site):
    site.proxy.cheat = lambda path, reply: None
    site.proxy.requests.clear()
    with Verifier(site.proxy.url, site.key) as verifier:
        yield SimpleNamespace(**vars(site), verifier=verifier)


@pytest.fixture(scope="session")
def served_pictured_site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("pictured_site")
    build_pictured_site(directory)
    with serving(directory, "--workers", 1) as url, proxied(url) as proxy:
        yield SimpleNamespace(directory=directory, key=directory / "public.key", url=url, proxy=proxy)


@pytest.fixture
def pictured_site(served_pictured_site):
    """As `changing_site`."""
    yield from _asked_through_proxy(served_pictured_site)
