"""A program written against an earlier release keeps working."""

import json
from pathlib import Path

import httpx
import pytest

from tests.compat.releases import EARLIER, NEW

pytestmark = pytest.mark.compat

OWN_SPIDER = """
import scrapy

class Own(scrapy.Spider):
    name = "own"
    custom_settings = {"ADDONS": {"authcrawl.Addon": 0}, "AUTHCRAWL_DIR": "signed"}
    custom_settings |= {"AUTHCRAWL_PROBE": False, "AUTHCRAWL_ACCEPT_WALLS": False}

    async def start(self):
        yield scrapy.Request(self.url)

    def parse(self, response):
        yield {"url": response.url}
"""
DOTTED_PATHS = [
    "authcrawl.Addon",
    "authcrawl.addon.Addon",
    "authcrawl.filters.SoupFilter",
    "authcrawl.settings.SPIDER_MODULES",
    "authcrawl.cli.main",
    "authcrawl_server.cli.main",
    "authcrawl_verifier.Verifier",
]


@pytest.fixture(scope="module", params=EARLIER, ids=str)
def surfaces(request):
    script = Path(__file__).with_name("surface.py")
    return [json.loads(release.run("python", "-P", script).stdout) for release in (request.param, NEW)]


@pytest.mark.parametrize("part", ["names", "flags"])
def test_every_name_is_still_there(surfaces, part):
    old, new = (set(surface[part]) for surface in surfaces)
    assert len(old) > 15
    assert old - new == set()


def test_every_call_still_binds(surfaces):
    old, new = (surface["signatures"] for surface in surfaces)
    assert "authcrawl_verifier.Verifier.search" in old
    for function, parameters in old.items():
        places = {name: place for name, place, _ in new[function]}
        for name, place, _ in parameters:
            assert name in places and place in (None, places[name]), (function, name)
        before, now = (
            {name for name, _, required in each if required} for each in (parameters, new[function])
        )
        assert now <= before, function


def test_every_route_is_still_there(servers):
    old, new = (httpx.get(f"{server}/openapi.json").json()["paths"] for server in (servers.old, servers.new))
    assert len(old) > 10
    assert old.keys() - new.keys() == set()


def test_the_add_on_its_settings_and_its_stats(folders, tmp_path):
    (tmp_path / "own.py").write_text(OWN_SPIDER)
    for number, release in enumerate((folders.maker, NEW), 1):
        done = release.run("scrapy", "runspider", "own.py", "-a", f"url={folders.site}/report", cwd=tmp_path)
        assert f"'authcrawl/snapshot': {number}" in done.stderr
        assert "'item_scraped_count': 1," in done.stderr


def test_the_scrapy_project_of_the_checkout(folders, tmp_path):
    arguments = ("crawl", "site", "-a", f"url={folders.site}/", "-a", f"dir={tmp_path}")
    NEW.run("scrapy", *arguments, cwd=Path(__file__).parents[2])
    assert json.loads(NEW.run("authcrawl", "status", "--dir", tmp_path, "--json").stdout)["pages"] == 5


@pytest.mark.parametrize("package", ["authcrawl", "authcrawl_server", "authcrawl_verifier"])
def test_each_command_runs_as_a_module(package):
    assert "Usage" in NEW.run("python", "-P", "-m", package, "--help").stdout


@pytest.mark.parametrize("release", [*EARLIER, NEW], ids=str)
def test_the_dotted_paths_that_settings_and_logs_name(release):
    program = f"from scrapy.utils.misc import load_object; list(map(load_object, {DOTTED_PATHS}))"
    release.run("python", "-P", "-c", program)
