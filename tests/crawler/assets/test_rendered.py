"""Under --render, a page's assets are what the browser loaded."""

import json

import pytest

from authcrawl.distributed.shared import decode_reply, encode_reply
from authcrawl.fetching.visits import Loaded, Reply, Visit
from authcrawl_protocol.entries import Outcome
from authcrawl_store.database import Store
from tests.crawler.assets.test_crawling import conditional
from tests.crawler.rendering.browsing import require_chromium
from tests.support.collection import faults, listed_assets, page_text, png
from tests.support.crawling import asked, crawl, redirect
from tests.support.sites import html

SCRIPT = """
    const figures = await (await fetch('/figures.json')).json();
    await fetch('/key');
    await fetch('/count', {method: 'POST'});
    document.body.insertAdjacentHTML('beforeend', `<p class=x>${figures.words}</p><img src=chart.png>`);
    document.querySelector('#empty').sheet.insertRule('.x { color: rgb(1, 2, 3) }');
    const root = document.querySelector('#host').attachShadow({mode: 'open'});
    root.innerHTML = '<style>:host { margin: 7px }</style>Inner words';
"""
PAGE = html(
    "<link rel=stylesheet href=site.css><style>p::before { content: 'Note' }</style><style id=empty></style>"
    "<div id=host></div><img src=small.png srcset='large.png 3x'><script type=module src=app.js></script>"
)


@pytest.mark.parametrize("login", [[], ["id=1"]])
def test_the_list_has_what_the_browser_loaded_and_no_code_under_a_login(tmp_path, site, login):
    require_chromium()
    site.pages = {
        "/": PAGE,
        "/app.js": SCRIPT,
        "/figures.json": '{"words": "Lead levels fell"}',
        "/count": "",
        "/key": "-----BEGIN OPENSSH PRIVATE KEY-----",
        "/site.css": "body { background: url(paper.png) } .none { background: url(unused.png) }",
        "/chart.png": redirect("/moved.png"),
        **dict.fromkeys(("/moved.png", "/small.png", "/paper.png"), png("green")),
    }
    crawl(tmp_path, site.url + "/", render=True, cookies=login)
    [assets] = listed_assets(tmp_path).values()
    listed = [(each.url.removeprefix(site.url), each.kind, each.counts) for each in assets if each.body_hash]
    code = [] if login else [("/app.js", "script", False), ("/figures.json", "data", False)]
    pictures = [(f"/{name}.png", "picture", True) for name in ("small", "chart", "paper")]
    assert listed == [("/site.css", "style", False), *pictures[:2], *code, pictures[2]] and len(
        listed
    ) == len(assets) - (not login)
    assert asked(site).count("/small.png") == 1 and not {"/large.png", "/unused.png"} & set(asked(site))

    with Store.open(tmp_path) as store, store.snapshot() as snapshot:
        rendering = json.loads(snapshot.body(snapshot.captures()[site.url + "/"].served.rendering_hash))
    view = rendering["views"][0]["html"]
    assert all(css in view for css in ("content: 'Note'", "rgb(1, 2, 3)", "@scope{:scope { margin: 7px }}"))
    text = page_text(tmp_path, site.url + "/")
    assert text.count("Note") >= 1 and "margin" not in text and faults(tmp_path) == ""


def test_an_unchanged_recrawl_downloads_no_asset_again(tmp_path, site):
    require_chromium()
    assets = {"/app.js": "document.body.append('Drawn words')", "/site.css": "p {}", "/small.png": png("red")}
    site.downloads = []
    site.pages = {"/": PAGE, **{path: conditional(site, body) for path, body in assets.items()}}
    first = crawl(tmp_path, site.url + "/", render=True).digest
    second = crawl(tmp_path).digest
    assert sorted(site.downloads) == sorted(assets) and "Drawn words" in page_text(tmp_path, site.url + "/")
    assert (second.asset_root, second.capture_root) == (first.asset_root, first.capture_root)


def test_what_a_workers_browser_loaded_reaches_the_coordinator():
    loaded = (
        Loaded("http://a/b", "picture", 200, "image/png", body=b"\x89"),
        Loaded("http://a/c", "data", reason="no"),
    )
    reply = Reply(Outcome.INDEXED, body=b"page", rendering=b"view", loaded=loaded)
    assert decode_reply(encode_reply(Visit("http://a/", "http://a/"), reply)) == reply
