"""What is clicked, what never is, and what a page is flagged for then."""

import io
from types import SimpleNamespace

import pytest
from PIL import Image

from tests.crawler.fetching.fetcher import fetch
from tests.crawler.rendering.browsing import has_phrase, read, require_chromium, scripted
from tests.support.crawling import asked
from tests.support.sites import Site, html

pytestmark = pytest.mark.slow

GET = "const get = window.get = async path => say(await (await fetch(path)).text());"
# Everything is drawn anew on each click, and both tabs have a like disclosure in the same place.
REDRAWN = """
    const draw = window.draw = (tab, page, isOpen) => root.innerHTML = `
        <div class=tabs><span onclick="draw('north', 1)">North</span>
            <span onclick="draw('south', 1)">South</span></div>
        <p>${tab} sheet ${page}</p>
        <button aria-expanded=${!!isOpen} onclick="draw('${tab}', ${page}, true)">Depths</button>
        <p>${isOpen ? `${tab} depths ${page}` : ""}</p>
        <button onclick="draw('${tab}', ${page % 2 + 1})">Next</button>`;
    draw("north", 1);
"""
VARIED = """
    <details ontoggle="get('/part/lazy')"><summary>Byelaws</summary>Open to read them.</details>
    <div style="cursor: pointer" id=plain>Mehr anzeigen</div><x-list></x-list>
    <button onclick="setTimeout(() => this.replaceWith('late ' + 'rows'), 700)">Show 20 more</button>
    <form><button name=page value=2>Next page</button></form><div id=root>own text</div>
    <button onclick="history.pushState(0, '', '/story'); root.textContent = 'another ' + 'story'">
        Read more</button>
"""
VARIED_SCRIPT = """
    document.addEventListener("click", event => event.target === plain && get("/part/delegated"));
    document.querySelector("x-list").attachShadow({mode: "closed"}).innerHTML =
        `<button onclick="get('/part/shadow'); this.remove()">View all</button>`;
    plain.onmouseup = () => setTimeout(() => plain.remove());
    onpopstate = () => root.textContent = "own text";
"""
FIXED = """
    <div style="position: fixed; inset: 0">Cookie recipes
        <button onclick="get('/part/oats'); this.remove()">Older recipes</button></div>
"""
NOT_CONTENT = """
    <header><a href=/>Home</a><button aria-expanded=false onclick="get('/never')">Topics</button></header>
    <nav><button aria-expanded=false onclick="get('/never')">Harbours</button></nav>
    <button aria-haspopup=dialog aria-expanded=false onclick="get('/never')">Contact</button>
    <div role=dialog><button onclick="get('/never')">Show more</button></div>
    <div class=faq><p>Was this of use?</p><button onclick="get('/never')">Yes</button></div>
    <div class=carousel><button onclick="get('/never')">Next</button></div>
    <button onclick="get('/never')">Delete</button><button onclick="get('/never')">Buy more</button>
    <a href=# onclick="get('/never')">Log out</a><button disabled onclick="get('/never')">Load more</button>
"""
DISGUISED = """
    <button aria-expanded=false onclick="get('/never')">Delete this entry?</button>
    <div role=tab onclick="get('/never')">Buy now</div><div role=tab onclick="get('/never')">Abmelden</div>
    <div role=tab onclick="get('/never')">Place your order</div>
    <details ontoggle="get('/never')"><summary>Log out</summary></details>
    <button aria-expanded=false class=btn-delete onclick="get('/never')"></button>
    <div role=tab>Drafts<button aria-label=Close onclick="get('/never')"></button></div>
"""
SLY = """
    a.onclick = () => { get("/never/deleteItem?id=1"); get("/never/del?id=1") };
    b.onclick = () => fetch("/never", {method: "POST"});
    c.onclick = () => { new Image().src = "/never?do=buy"; location = "/never/log-out" };
"""
POSTS_BACK = """
    <form method=post action=/never></form><script>__doPostBack = () => document.forms[0].submit()</script>
    <table><tr><td>1<td><a href="javascript:__doPostBack('Grid','Page$2')">2</a></table>
"""
LOCKED = """
    <style>html, body {height: 100%; overflow: hidden} body {position: fixed; width: 100%}</style>
    <div style="height: 2500px"></div><p id=end>.</p>
    <div style="position: fixed; inset: 0; z-index: 1; background: black"></div>
    <div style="position: fixed; inset: 30%; z-index: 2; background: black">We would like to set cookies
        <button onclick="get('/never')">Fine</button>
        <button onclick="get('/never')">Show details</button></div>
"""
AT_THE_END = "new IntersectionObserver(([end]) => end.isIntersecting && get('/part/foot')).observe(end);"
UNOPENED, REFUSED = "was not opened", "which is refused"


def page(body, script=""):
    return scripted(GET + script, body)


def render(site, paths, **options):
    site.otherwise = lambda request: request.path.replace("/", " ")
    settings = {"RENDER_TABS": 2, "RENDER_TIMEOUT": 120}
    return fetch(site, paths, render="all", robots=False, settings=settings, **options)


@pytest.fixture(scope="module")
def clicked():
    require_chromium()
    pages = {
        "/redrawn": page("<div id=root></div>", REDRAWN),
        "/varied": page(VARIED, VARIED_SCRIPT),
        "/varied?again": page(VARIED, VARIED_SCRIPT),
        "/fixed": page(FIXED),
        "/row": page(
            "<p><button class=is-active>Oats</button><button onclick=get('/part/rye')>Rye</button></p>"
        ),
        "/not-content": page(NOT_CONTENT),
        "/disguised": page(DISGUISED),
        "/sly": page("".join(f"<button id={name} role=tab>Part {name}</button>" for name in "abc"), SLY),
        "/posts-back": html(POSTS_BACK),
        "/dead": page("<button>Load more</button>"),
        "/locked": page(LOCKED, AT_THE_END),
        "/held": page("<div style='height: 4000px'></div>", "onscroll = () => scrollTo(0, 0)"),
    }
    with Site(pages) as site:
        replies = render(site, pages)
    return SimpleNamespace(site=site, replies=replies, read=lambda path: read(site.url + path, replies[path]))


@pytest.mark.parametrize(
    ("path", "phrase"),
    [
        *(("/redrawn", f"{tab} depths {sheet}") for tab in ("north", "south") for sheet in (1, 2)),
        *(("/varied", f"part {name}") for name in ("lazy", "delegated", "shadow")),
        ("/varied", "late rows"),
        ("/fixed", "part oats"),
        ("/row", "part rye"),
        ("/locked", "part foot"),
    ],
)
def test_text_behind_a_control_is_found(clicked, path, phrase):
    assert has_phrase(clicked.read(path), phrase)


def test_nothing_that_acts_is_asked_for_or_linked(clicked):
    links = [link for path in clicked.replies for link in clicked.read(path).links]
    assert [address for address in [*asked(clicked.site), *links] if "never" in address] == []


def test_only_a_control_that_stays_shut_flags_its_page(clicked):
    flaws = {path: reply.flaw for path, reply in clicked.replies.items() if reply.flaw}
    causes = {"/disguised": UNOPENED, "/dead": UNOPENED, "/sly": REFUSED, "/posts-back": REFUSED}
    causes["/held"] = "from being scrolled"
    assert flaws.keys() == causes.keys()
    assert [path for path in causes if causes[path] not in flaws[path]] == []


def test_another_page_that_a_click_shows_is_a_link_and_not_this_pages_text(clicked):
    reading = clicked.read("/varied")
    assert {f"{clicked.site.url}/story", f"{clicked.site.url}/varied?page=2"} <= set(reading.links)
    assert not has_phrase(reading, "another story")


def test_clicking_gives_the_same_text_each_time(clicked):
    assert clicked.read("/varied").text == clicked.read("/varied?again").text


def test_a_banner_is_left_out_of_the_picture_and_still_counts_as_shown(clicked):
    reply = clicked.replies["/locked"]
    picture = Image.open(io.BytesIO(reply.screenshot)).convert("L")
    assert picture.height > 2500 and picture.getpixel((640, 400)) > 250
    assert b"set cookies" in reply.rendering and b"authcrawl-unseen" not in reply.rendering


def test_nothing_is_clicked_under_a_login(site):
    require_chromium()
    fold = "<button aria-expanded=false aria-controls=p onclick=get('/never')>Dues</button><p id=p hidden>{}"
    site.pages = {"/lazy": page(fold.format("Loading…")), "/whole": page(fold.format("Ten pounds"))}
    replies = render(site, site.pages, headers={"Cookie": "member=1"})
    assert "/never" not in asked(site)
    assert "under a login" in replies["/lazy"].flaw and replies["/whole"].flaw == ""
