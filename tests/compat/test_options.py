"""Each option of release 2 means the same today, as a flag, in the config file, and once remembered."""

import json
import shutil

import pytest

from tests.compat.releases import NEW, SECOND, assert_extends
from tests.support.sites import Site, html

pytestmark = pytest.mark.compat

OWN_FILTER = """
from authcrawl.filters import SoupFilter

class Whole(SoupFilter):
    def filter(self, soup, url):
        return soup.body
"""
# Each option's flags, and its line in the config file.
OPTIONS = [
    ("--scope {site}/more/", 'scope = ["{site}/more/"]'),
    ("--include .", 'include = ["."]'),
    ("--exclude /drafts/", 'exclude = "/drafts/"'),
    ("--documents {site}", 'documents = ["{site}"]'),
    ("--strip-param boatid", 'strip-param = ["boatid"]'),
    ("--follow-all", "follow_all = true"),
    ("--max-depth 3", "max_depth = 3"),
    ("--max-pages 50", "max_pages = 50"),
    ("--no-sitemaps", "sitemaps = false"),
    ("--no-robots", "robots = false"),
    ("--no-check-certificates", "check_certificates = false"),
    ("--user-agent barge", 'user_agent = "barge"'),
    ("--rate 90.5", "rate = 90.5"),
    ("-H X-Lock:open", 'headers = ["X-Lock:open"]'),
    ("--cookie toll=paid", 'cookies = ["toll=paid"]'),
    ("--include-css main", 'include_css = ["main"]'),
    ("--exclude-css aside", 'exclude_css = ["aside"]'),
    ("--filter own:Whole", 'filter = "own:Whole"'),
    ("--ignore-text Visitor.[0-9]+", 'ignore_text = ["Visitor.[0-9]+"]'),
    ("--no-ocr", "ocr = false\nocr_language = []"),
    ("--no-render", "render = false"),
    ("--expires 2d", 'expires = "2d"'),
    ("--origin canal.example/log", 'origin = "canal.example/log"'),
    ("--tsa {site}/stamps", 'tsa = "{site}/stamps"\nwitnesses = []'),
    ("--published {site}/checkpoint", 'published = "{site}/checkpoint"'),
    ("-s DOWNLOAD_TIMEOUT=30", "[settings]\nDOWNLOAD_TIMEOUT = 30"),
]
LOGIN = ("-H", "X-Lock:open", "--cookie", "toll=paid")


@pytest.fixture
def canal(tmp_path):
    (tmp_path / "own.py").write_text(OWN_FILTER)
    links = ["locks?boatid=7", "drafts/plan"]
    pages = {"/": html("<main>The canal. Visitor 8841<aside>Sale</aside></main>", "Home", links)}
    with Site(pages | {"/locks": html("<main>Locks lift barges</main>", "Locks")}) as site:
        yield site


def signed(folder, number):
    digest = json.loads((folder / f"public/digests/{number}.json").read_text())
    coverage = {name: digest["coverage"][name] for name in ("seeds", "scope", "outcomes")}
    # A later filter may read more, under a higher version.
    options = {name: value for name, value in digest["filter"].items() if name != "version"}
    return {"origin": digest["origin"], "expires": bool(digest["expires"]), **coverage, **options}


@pytest.mark.parametrize("given_as", ["flags", "config"])
def test_the_same_options_sign_the_same_scope_and_filter(canal, tmp_path, given_as):
    flags = " ".join(flag for flag, _ in OPTIONS).format(site=canal.url).split()
    config = "\n".join([f'seeds = ["{canal.url}/"]', *(line for _, line in OPTIONS)]).format(site=canal.url)
    old, new = (tmp_path / release.name for release in (SECOND, NEW))
    for release, folder in ((SECOND, old), (NEW, new)):
        folder.mkdir()
        if given_as == "config":
            (folder / "authcrawl.toml").write_text(config)
        given = [f"{canal.url}/", *flags] if given_as == "flags" else []
        canal.requests.clear()
        release.run("authcrawl", "crawl", "--dir", folder, *given, cwd=tmp_path)
        headers = dict(canal.requests)["/"]
        assert [headers[name] for name in ("User-Agent", "X-Lock", "Cookie")] == [
            "barge",
            "open",
            "toll=paid",
        ]
    assert_extends(signed(new, 1), signed(old, 1))
    assert_extends(*(json.loads((each / "remembered.json").read_text()) for each in (new, old)))

    recrawled = shutil.copytree(old, tmp_path / "recrawled")
    NEW.run("authcrawl", "crawl", "--dir", recrawled, *LOGIN, cwd=tmp_path)
    assert_extends(signed(recrawled, 2), signed(old, 1))
