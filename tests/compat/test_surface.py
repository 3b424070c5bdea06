"""A program written against release 1 keeps working."""

import json
from pathlib import Path

import httpx
import pytest

from tests.compat.releases import NEW, OLD

pytestmark = pytest.mark.compat

OWN_SPIDER = """
import scrapy

class Own(scrapy.Spider):
    name = "own"
    custom_settings = {"ADDONS": {"authcrawl.Addon": 0}, "AUTHCRAWL_DIR": "signed"}

    async def start(self):
        yield scrapy.Request(self.url)

    def parse(self, response):
        yield {"url": response.url}
"""


@pytest.fixture(scope="module")
def surfaces():
    script = Path(__file__).with_name("surface.py")
    return [json.loads(release.run("python", "-P", script).stdout) for release in (OLD, NEW)]


@pytest.mark.parametrize("part", ["names", "flags", "config"])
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
    for number, release in enumerate((OLD, NEW), 1):
        done = release.run("scrapy", "runspider", "own.py", "-a", f"url={folders.site}/report", cwd=tmp_path)
        assert f"'authcrawl/snapshot': {number}" in done.stderr
        assert "'item_scraped_count': 1," in done.stderr


def test_the_scrapy_project_of_the_checkout(folders, tmp_path):
    arguments = ("crawl", "site", "-a", f"url={folders.site}/", "-a", f"dir={tmp_path}")
    NEW.run("scrapy", *arguments, cwd=Path(__file__).parents[2])
    assert json.loads(NEW.run("authcrawl", "status", "--dir", tmp_path, "--json").stdout)["pages"] == 4
