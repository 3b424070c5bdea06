"""The config file, what is remembered, and which of them wins."""

import json
from dataclasses import replace

import pytest

from authcrawl.fetching.engine import check_settings
from authcrawl.folder import CONFIG_FILE, REMEMBERED_FILE
from authcrawl.options.loading import check_options, load_options
from authcrawl.options.remembered import Remembered, left_out
from authcrawl_protocol.errors import UsageError
from tests.support.collection import pages_with
from tests.support.crawling import crawl
from tests.support.sites import html

CONFIG = """\
seeds = ["https://example.org/café/"]
max-depth = 2
exclude = '\\.zip$'
headers = ["X-Key: hush"]

[settings]
DOWNLOAD_TIMEOUT = 30
ROBOTSTXT_OBEY = false
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_config_file(tmp_path, encoding):
    (tmp_path / CONFIG_FILE).write_text(CONFIG, encoding, newline="\r\n")
    options = load_options(tmp_path)
    assert (options.seeds, options.max_depth, options.exclude) == (
        ("https://example.org/café/",),
        2,
        (r"\.zip$",),
    )
    assert (options.robots, options.settings) == (False, {"DOWNLOAD_TIMEOUT": 30})
    assert "hush" not in repr(options)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max_dept = 2", "'max_dept' .* did you mean max_depth"),
        ('max_depth = "2"', "'max_depth' .* whole number"),
        ("max_pages = true", "whole number"),
        ('robots = "no"', "true or false"),
        ("rate = nan", "requests per second"),
        ('include = ["("]', "not a regular expression"),
        ("seeds = [1]", "list of strings"),
        ('seeds = ["file:///a"]', "only http"),
        ('headers = ["hush"]', "Name: value"),
        ('headers = ["X: hush\\r\\nY: z"]', "one line"),
        ('headers = ["Range: hush"]', "sets the Range header itself"),
        ('cookies = ["hush"]', "name=value"),
        ('documents = ["files.example.org/pdf/"]', "not a host"),
        ('strip_param = ["sid=1"]', "not a parameter's name"),
        ('ignore_text = ["*"]', "not a regular expression"),
        ('render = "yes"', 'true, false or "shells"'),
        ('witnesses = ["https://example.org/"]', "URL=KEY"),
        ("accept_walls = true", "not an option"),
        ("rate = ", "not valid TOML.* line 1"),
        ("[settings]\nrate = 2", "move it above"),
        ("[settings]\nHTTPCACHE_ENABLED = true", "old responses"),
        ("[settings]\nREMOTE_CONTROL_ENABLED = 1", "holds the keys"),
        (
            '[settings.DOWNLOADER_MIDDLEWARES]\n"authcrawl.fetching.robots.RobotsMiddleware" = 1',
            "own components",
        ),
    ],
)
def test_config_mistakes_are_named(tmp_path, text, cause):
    (tmp_path / CONFIG_FILE).write_text(text + "\n")
    with pytest.raises(UsageError, match=cause) as caught:
        load_options(tmp_path)
    assert "hush" not in str(caught.value)


@pytest.mark.parametrize(
    "name", ["CONCURRENT_REQUESTS", "DOWNLOAD_TIMEOUT", "COOKIES_ENABLED", "EXTENSIONS", "LOG_LEVEL"]
)
def test_unusable_settings_are_named(name):
    with pytest.raises(UsageError, match=name):
        check_settings({name: "many"})


def test_the_command_line_beats_the_file_which_beats_remembered(tmp_path):
    Remembered().learn({"max_depth": 1, "max_pages": 1, "rate": 1}).save(tmp_path)
    (tmp_path / CONFIG_FILE).write_text("max_pages = 2\nrate = 2")
    options = load_options(tmp_path, {"rate": 3})
    assert (options.max_depth, options.max_pages, options.rate) == (1, 2, 3)


def test_an_ocr_language_turns_ocr_on_until_it_is_turned_off(tmp_path):
    Remembered().learn(check_options({"ocr_language": ["deu+fra"]}, str)).save(tmp_path)
    assert load_options(tmp_path).filter_spec.ocr == ("deu", "fra")
    assert load_options(tmp_path, {"ocr": False}).filter_spec.ocr == ()


def test_nothing_that_could_be_secret_is_remembered():
    settings = {
        "RETRY_TIMES": "1",
        "API_KEY": "1234",
        "PROXY": "hush",
        "DEFAULT_REQUEST_HEADERS": '{"X": "hush"}',
    }
    given = {
        "seeds": ["http://me:hush@example.org"],
        "tsa": "http://me:hush@example.org",
        "cookies": ["a=hush"],
    }
    remembered = Remembered().learn(check_options({**given, "settings": settings}, str))
    assert remembered.options == {"seeds": ["http://example.org/"], "settings": {"RETRY_TIMES": "1"}}
    assert remembered.forget("RETRY_TIMES").options["settings"] == {}
    assert remembered.forget("all").options == {"seeds": ["http://example.org/"]}


@pytest.mark.parametrize(("text", "cause"), [(json.dumps({"format": 2}), "newer format"), ("[", "damaged")])
def test_unreadable_remembered(tmp_path, text, cause):
    (tmp_path / REMEMBERED_FILE).write_text(text)
    with pytest.raises(UsageError, match=cause):
        load_options(tmp_path)


def test_options_are_remembered_until_unset(tmp_path, site):
    site.pages["/"] = html("<main>article</main><footer>clock</footer>")
    crawl(tmp_path, site.url, exclude_css=["footer"], user_agent="auditor/1")
    site.requests.clear()
    assert crawl(tmp_path).digest.filter["exclude"] == ["footer"]
    assert {headers["User-Agent"] for _, headers in site.requests} == {"auditor/1"}
    assert pages_with(tmp_path, "clock") == set()
    with pytest.raises(UsageError, match="did you mean exclude_css"):
        crawl(tmp_path, unset=["exclude-cs"])
    crawl(tmp_path, unset=["exclude-css"])
    assert pages_with(tmp_path, "clock") == {f"{site.url}/"}


@pytest.mark.parametrize("typed", ["witness", "--witness", "witnesses", "--no-witness"])
def test_an_option_is_unset_by_its_name_or_its_flag(typed):
    remembered = Remembered({"witnesses": [], "render": "shells"}, login={"http://example.org": ["Cookie"]})
    assert remembered.unset([typed]) == replace(remembered, options={"render": "shells"})
    assert remembered.unset([typed, "render-shells", "--cookie"]) == Remembered()


def test_what_is_left_out_of_the_remembered_options_is_named():
    url = "http://me:hush@example.org/"
    given = {"witnesses": (f"{url}=KEY",), "tsa": url, "published": "http://example.org/", "seeds": (url,)}
    assert left_out({**given, "settings": {"API_KEY": "1", "LOG_FILE": "a"}}) == [
        "API_KEY",
        "--tsa",
        "--witness",
    ]
