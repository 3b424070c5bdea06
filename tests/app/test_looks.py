"""Both verifiers' looks in Chromium: Python's as a file, and TypeScript's in a sandboxed frame."""

import re
import socket
from io import BytesIO
from random import Random

import pytest
from PIL import Image, ImageChops

from authcrawl_verifier.presentation.look import draw_look
from tests.support.looks import CASES, ESBUILD, Case, hostile, typescript_drawer
from tests.support.services import require
from tests.support.sites import Site

WINDOW = {"width": 500, "height": 400}
FRAME = '<!doctype html><iframe sandbox style="position:fixed;inset:0;border:0;width:100%;height:100%">'
SHOW = """(html) => new Promise((loaded) => {
  Object.assign(document.querySelector("iframe"), { srcdoc: html, onload: () => loaded() });
})"""


@pytest.fixture(scope="module")
def browser(_opened):
    return _opened[0].context.browser


@pytest.fixture(scope="module")
def live(browser):
    with Site() as site, browser.new_context(viewport=WINDOW, java_script_enabled=False) as context:
        page = context.new_page()
        # With a route, the browser keeps no cache.
        page.route("**", lambda route: route.continue_())
        yield site, page


@pytest.fixture(scope="module")
def screen(browser):
    """Its scripts are on."""
    with browser.new_context(viewport=WINDOW) as context:
        yield context.new_page()


@pytest.fixture(scope="module", params=["Python", "TypeScript"])
def language(request):
    return request.param


@pytest.fixture(scope="module")
def draw(language, browser):
    if language == "Python":
        yield draw_look
    else:
        require(ESBUILD.exists(), "esbuild")
        with browser.new_page() as page:
            yield typescript_drawer(page)


@pytest.fixture
def show(language, screen, tmp_path):
    def show(html, as_file=language == "Python"):
        (file := tmp_path / "look.html").write_text(html if as_file else FRAME, "utf-8")
        screen.goto(file.as_uri())
        if not as_file:
            screen.evaluate(SHOW, html)
        return screen.main_frame if as_file else screen.main_frame.child_frames[0]

    return show


def pixels(page):
    return Image.open(BytesIO(page.screenshot(caret="initial"))).convert("RGB")


def is_alike(first, second):
    """In a frame, the edge of a letter can be a shade off. Two blank pictures show nothing."""
    is_blank = first.getcolors(1) is not None
    return not is_blank and max(most for _, most in ImageChops.difference(first, second).getextrema()) <= 4


@pytest.mark.parametrize("name", CASES)
def test_a_look_has_the_pixels_of_the_live_page(name, language, draw, show, screen, live):
    (site, page), case = live, CASES[name]
    site.pages = case.served()
    page.goto(f"{site.url}/page")
    asked = []
    screen.on("request", hear := lambda request: asked.append(request.url))

    html, missing = draw(case.look(site.url))
    show(html)

    # A frame or an object may be painted a moment after it has loaded.
    assert any(is_alike(pixels(screen), pixels(page)) for _ in range(10))
    screen.remove_listener("request", hear)
    assert [url for url in asked if not url.endswith("/look.html")] == []
    named = case.missing | ({"/page": "old browsers"} if case.has_quirks and language != "Python" else {})
    assert sorted(url for url, _ in missing) == sorted(site.url + path for path in named)
    assert all(named[url.removeprefix(site.url)] in reason for url, reason in missing)


@pytest.mark.parametrize("has_policy", [True, False], ids=["as it is", "without its policy"])
def test_a_hostile_page_runs_nothing_and_opens_no_connection(has_policy, draw, show, screen):
    said = []
    screen.on("console", hear := lambda message: said.append(message.text))
    with socket.create_server(("127.0.0.1", 0)) as server:
        html = draw(hostile(f"http://127.0.0.1:{server.getsockname()[1]}").look())[0]
        policy = re.match('<!doctype html>(<meta http-equiv="Content-Security-Policy"[^>]+>)', html)[1]

        # As a file in both languages, so that no sandbox helps.
        frame = show(html if has_policy else html.replace(policy, ""), as_file=True)
        screen.wait_for_timeout(200)

        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    screen.remove_listener("console", hear)
    assert frame.url.startswith("file:") and frame.get_by_text("link").count() > 3
    assert "ran" not in said
    assert not any("Content Security Policy" in line for line in said)
    assert not re.search(r"<(?:script|object|embed|base|set)\b|<[^>]* on\w+=\"c|=\"\s*java\s*script:", html)


def test_a_click_leads_nowhere(draw, show, screen, live):
    site = live[0]
    links = f"""<a href={site.url}/a target=_top>link</a> <a href=/b>link</a> <a href="">link</a>
    <form action={site.url}/c><button>link</button></form><svg><a href={site.url}/d><text y=20>link"""
    frame = show(draw(Case(links).look(site.url))[0])
    before = frame.evaluate("location.href")
    site.requests.clear()

    for index in range(5):
        frame.get_by_text("link").nth(index).click(no_wait_after=True)
    screen.wait_for_timeout(100)

    after = frame.evaluate("location.href").partition("#")[0]
    assert (after, frame.get_by_text("link").count()) == (before, 5)
    assert (site.requests, screen.context.pages) == ([], [screen])


def test_repeats_and_imports_that_fan_out_are_cut(draw):
    filler = f"/*{'x' * 50_000}*/"
    sheets = {f"/{n}.css": f"@import '{n + 1}.css';" * 10 + filler for n in range(7)} | {"/7.css": filler}
    pictures = "<img src=large.png>" * 1_000 + "<img src=red.png id=last>"
    page = f"<!doctype html><link rel=stylesheet href=0.css>{pictures}"
    case = Case(page, sheets | {"/large.png": Random(0).randbytes(2**20)})

    html, missing = draw(case.look())

    assert len(html) < 50 * 2**20
    assert {"https://example.org/large.png", "https://example.org/7.css"} <= dict(missing).keys()
    assert all("too large" in reason for _, reason in missing)
    assert re.search('id="last" src="data:image/png', html[-1_000:])


def test_deep_nesting_is_drawn_or_named(draw):
    page = "<div><template shadowrootmode=open>" * 40 + "</template>" * 40 + "<b>" * 3_000 + "deep"

    html, missing = draw(Case(f"<!doctype html><style>{'(' * 5_000}</style>{page}").look())

    assert "deep" in html
    assert [url for url, _ in missing] == ["https://example.org/page"]


def test_half_of_a_character_does_not_stop_the_look(draw):
    page = r'<!doctype html><style>p::after{content:"\d800";background:url("blob:\d800")}</style><p>text'

    html, missing = draw(Case(page).look())

    assert b"<p>text" in html.encode()
    assert [url.encode()[:5] for url, _ in missing] == [b"blob:"]
