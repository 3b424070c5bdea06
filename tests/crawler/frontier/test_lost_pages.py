"""Documents, frames and navigation that lie outside the scope or outside the anchors."""

import pytest

from authcrawl.fetching.visits import Reply as Answer
from authcrawl.fetching.visits import Role, Visit
from authcrawl.frontier.sitemaps import Sitemaps
from authcrawl_protocol.entries import Outcome
from tests.support.crawling import asked, crawl, crawl_and_warnings, entries, outcomes, redirect, tagged
from tests.support.sites import Reply, Site, html

pytestmark = pytest.mark.usefixtures("quick_crawls")


def test_documents_outside_the_folder(tmp_path, site):
    table = Reply("kind,count\nowls,4\n", headers={"Content-Type": "text/csv"})
    with Site({"/far.csv": table}, "127.0.0.2") as other:
        far = f"{other.url}/far.csv"
        links = ["/files/a.csv", "get", "/send?file=c.csv", "/files/private.csv", "/about", far]
        site.pages = {
            "/birds/": html("birds", links=links),
            "/birds/get": redirect("/files/b.csv"),
            "/files/a.csv": table,
            "/files/b.csv": table,
            "/send?file=c.csv": Reply(html("wrapped", links=["/birds/unlisted"])),
        }
        sealed, warnings = crawl_and_warnings(tmp_path, f"{site.url}/birds/", exclude=["private"])
        assert outcomes(tmp_path, site) == {
            **dict.fromkeys(["/birds/", "/files/a.csv", "/files/b.csv", "/send?file=c.csv"], "indexed"),
            "/birds/get": "redirect",
            far: "skipped",
        }
        host = other.url.removeprefix("http://")
        assert f"--documents {host}" in warnings and sealed.digest.coverage.last_full == 1
        crawl(tmp_path)
        assert other.requests == []
        crawl(tmp_path, documents=[host])
        assert outcomes(tmp_path, site)[far] == "indexed"


def test_a_download_without_a_suffix_counts_if_it_is_a_document(tmp_path, site):
    table = Reply("kind,count\nowls,4\n", headers={"Content-Type": "text/csv"})
    site.pages = {
        "/download/17": table,
        "/DocumentCenter/View/9": table,
        "/?eID=dumpFile&f=9": table,
        "/getfile.php?id=3": redirect("/store/b.csv"),
        "/store/b.csv": table,
        "/documents/rules": html("A web page"),
        "/download/login": redirect("/account"),
    }
    site.pages["/birds/"] = html("birds", links=[*site.pages, "/files/", "/profile/7", "/media/owl.jpg"])
    for _ in range(2):
        crawl(tmp_path, f"{site.url}/birds/")
        assert outcomes(tmp_path, site) == {
            **dict.fromkeys(["/birds/", "/download/17", "/store/b.csv"], "indexed"),
            **dict.fromkeys(["/DocumentCenter/View/9", "/?eID=dumpFile&f=9"], "indexed"),
            "/getfile.php?id=3": "redirect",
        }
    assert not {"/files/", "/profile/7", "/media/owl.jpg", "/account"} & set(asked(site))


def test_a_frame_that_is_redirected_out_of_scope_makes_its_parent_partial(tmp_path, site):
    site.pages = {"/in/": html('Counts: <iframe src="counts"></iframe>'), "/in/counts": redirect("/out")}
    crawl(tmp_path, f"{site.url}/in/")
    assert outcomes(tmp_path, site) == {"/in/": "partial", "/in/counts": "redirect"}


def test_a_frame_out_of_scope_makes_its_parent_partial_until_it_is_in_scope(tmp_path, site):
    site.pages = {
        "/in/": tagged(html('Counts: <iframe src="/out/counts"></iframe>'), '"1"'),
        "/out/counts": html("four owls"),
    }
    for _ in range(2):
        crawl(tmp_path, f"{site.url}/in/")
        assert outcomes(tmp_path, site) == {"/in/": "partial", "/out/counts": "skipped"}
    assert "frame" in entries(tmp_path, site)["/in/"].flaw and "/out/counts" not in asked(site)
    crawl(tmp_path, scope=[f"{site.url}/out/"])
    assert set(outcomes(tmp_path, site).values()) == {"indexed"}


def test_guesses_are_followed_also_from_an_unchanged_page_and_wrong_ones_leave_no_entry(tmp_path, site):
    cells = "".join(f'<p data-href="/{name}.html">{name}' for name in ("right", "wrong", "late", "dead"))
    site.pages = {"/": tagged(html(cells), '"1"'), "/right.html": html("right", links=["/dead.html"])}
    crawl(tmp_path, site.url)
    assert outcomes(tmp_path, site) == {"/": "indexed", "/right.html": "indexed", "/dead.html": "gone"}
    site.pages["/late.html"] = html("late")
    assert crawl(tmp_path).changes.added == [f"{site.url}/late.html"]


A, B = "http://e.test/a?x=1&copy=2", "http://e.test/b"


@pytest.mark.parametrize(
    ("body", "is_whole"),
    [
        (f"Deprecated: <i>x</i>\n<urlset><url><loc>{A}</loc></url><url><loc>{B}</loc></url></urlset>", True),
        (f"<URLSET><URL><LOC>{A}</LOC></URL><Url><Loc>{B}</Loc></Url></URLSET>", True),
        (f"<s:urlset><s:url>{A}</s:url><s:url><s:location>\n{B}\n</s:location></s:url></s:urlset>", True),
        (
            f"<urlset><url><loc><![CDATA[{A}]]></loc><image:loc>{B}.png</image:loc><loc>/b</loc></urlset>",
            True,
        ),
        (
            f"<urlset><!-- <loc>{B}x</loc> --><loc>{A.replace('&', '&#38;')}</loc><loc>{B}</loc><loc>{B}c",
            False,
        ),
        (f"Warning: no cache\n{A}\r\n{B}\n", True),
        (
            f'<feed><link href="/"/><entry><link href="{A}"/></entry><entry><link href="/b"/></entry></feed>',
            True,
        ),
    ],
)
def test_every_address_of_a_sloppy_sitemap_is_found(body, is_whole):
    sitemaps, visit = Sitemaps(), Visit("http://e.test/map", "", role=Role.SITEMAP)
    for encoding in ("utf-8", "utf-16"):
        assert sitemaps.read(visit, Answer(Outcome.INDEXED, body=body.encode(encoding))) == [A, B]
    assert bool(sitemaps.unread) != is_whole
