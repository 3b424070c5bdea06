"""Assets in real crawls: what is asked for, what is listed, and what the next crawl does."""

import shutil
from base64 import b64encode
from collections import Counter
from dataclasses import replace

import pytest

from authcrawl.assets.lists import BEHIND_A_SHEET, NOT_ASKED, REMOVED, UNREAD_PAGE
from authcrawl.fetching import addresses
from authcrawl.fetching.private_sites import ON_A_PUBLIC_HOST
from authcrawl.filters.limits import MAX_ASSET_BYTES
from authcrawl.filters.pool import FilterPool
from authcrawl.reporting import describe_snapshot
from authcrawl.signing.sealing import Sealer
from authcrawl_protocol.records import hash_body
from tests.support.collection import faults, latest_digest, listed_assets, png
from tests.support.commands import run
from tests.support.crawling import asked, crawl, crawl_and_warnings, hang, outcomes, redirect
from tests.support.sites import Reply, Site, html

PIXEL = png("white", (1, 1))
DRAWING = "<svg xmlns='http://www.w3.org/2000/svg'><text>drawn words</text></svg>"


def conditional(site, body):
    """It answers 304 to its own ETag, and counts its downloads."""
    body = body.encode() if isinstance(body, str) else body
    etag = f'"{hash_body(body).hex()[:8]}"'

    def answer(request):
        if request.headers["If-None-Match"] == etag:
            return Reply("", 304, {"Content-Length": None})
        site.downloads.append(request.path)
        return Reply(body, headers={"ETag": etag})

    return answer


@pytest.fixture
def site():
    with Site() as site:
        site.downloads = []
        site.put = lambda path, body: site.pages.update({path: conditional(site, body)})
        head = "<link rel=stylesheet href=/site.css>"
        site.put("/", html(f"{head}<h1 class=logo>Water board</h1><img src=/drawing.svg>", links=["/report"]))
        site.put("/report", html(f"{head}<p>The yearly report</p><img src=chart.png><img src=count.gif>"))
        site.pages["/site.css"] = redirect("/v1/site.css")
        site.put("/v1/site.css", "@import 'fonts.css'; .logo { background: url(logo.png) }")
        site.put("/v1/fonts.css", "@import 'site.css'; @font-face { src: url(a.woff2) }")
        for path, body in {
            "/v1/a.woff2": b"wOF2 glyphs",
            "/v1/logo.png": png("blue"),
            "/chart.png": png("green"),
            "/count.gif": PIXEL,
            "/drawing.svg": DRAWING,
        }.items():
            site.put(path, body)
        yield site


def lists(directory, site, number=None):
    """By the page's path and then the asset's."""
    return {
        url.removeprefix(site.url): {asset.url.removeprefix(site.url): asset for asset in assets}
        for url, assets in listed_assets(directory, number).items()
    }


def counted(assets):
    return [path for path, asset in assets.items() if asset.counts]


def test_each_asset_is_fetched_once_and_listed_for_each_page(tmp_path, site):
    sealed, warnings = crawl_and_warnings(tmp_path, site.url + "/")
    found = lists(tmp_path, site)
    assert max(Counter(asked(site)).values()) == 1 and not warnings
    assert list(found["/report"])[:6] == [
        *("/site.css", "/chart.png", "/count.gif", "/v1/fonts.css", "/v1/logo.png", "/v1/site.css"),
    ]
    assert found["/report"]["/v1/a.woff2"].kind == "font"
    assert found["/"]["/site.css"].found_at == site.url + "/v1/site.css"
    assert found["/report"]["/chart.png"].body_hash == hash_body(png("green"))
    # The logo's rule applies only to the front page, and one pixel is no picture.
    assert (counted(found["/"]), counted(found["/report"])) == (
        ["/drawing.svg", "/v1/logo.png"],
        ["/chart.png"],
    )
    assert set(outcomes(tmp_path, site)) == {"/", "/report", "/drawing.svg"}
    assert (sealed.digest.pages_with_pictures, sealed.digest.pages_with_unseen_pictures) == (2, 0)

    site.downloads.clear()
    assert crawl(tmp_path).digest.asset_root == sealed.digest.asset_root
    assert (site.downloads, faults(tmp_path)) == ([], "")
    crawl(tmp_path, refetch=True)
    assert "/chart.png" in site.downloads


def test_an_unchanged_page_gets_its_assets_changes(tmp_path, site):
    crawl(tmp_path, site.url + "/")
    site.downloads.clear()
    site.put("/chart.png", png("red"))
    site.put("/count.gif", png("black"))
    site.put("/v1/site.css", "p { background: url(paper.png) }")
    site.put("/v1/paper.png", png("yellow"))
    assert "Pictures or other assets differ on 2 of the pages" in describe_snapshot(crawl(tmp_path))[1]
    report = lists(tmp_path, site)["/report"]
    assert sorted(site.downloads) == ["/chart.png", "/count.gif", "/v1/paper.png", "/v1/site.css"]
    assert list(report) == ["/site.css", *(pictures := ["/chart.png", "/count.gif", "/v1/paper.png"])]
    assert (counted(report), report["/chart.png"].body_hash) == (pictures, hash_body(png("red")))

    crawl(tmp_path, exclude_css=["img"])
    assert counted(lists(tmp_path, site)["/report"]) == ["/v1/paper.png"]
    assert faults(tmp_path) == ""


def test_an_asset_that_could_not_be_had_is_listed_with_the_reason(tmp_path, site):
    reasons = {
        "/missing.png": "HTTP 404",
        "/broken.png": "HTTP 500",
        "/login.png": "something else in its place",
        "/font.png": "is no picture",
        "/huge.png": "limit of 16 MiB",
        "/camera.jpg": "streams are not kept",
        "/part.png": "only a part",
        "/loop.png": "redirects too often",
    }
    site.pages |= {
        "/": html("Words" + "".join(f"<img src={path}>" for path in reasons)),
        "/broken.png": Reply("", 500),
        "/login.png": html("Your secret account"),
        "/font.png": b"wOFF",
        "/huge.png": PIXEL + bytes(MAX_ASSET_BYTES),
        "/camera.jpg": Reply(PIXEL, headers={"Content-Type": "multipart/x-mixed-replace"}),
        "/part.png": Reply(PIXEL, 206, {"Content-Range": f"bytes 0-{len(PIXEL) - 1}/9000"}),
        "/loop.png": redirect("/loop.png"),
    }
    sealed, warnings = crawl_and_warnings(tmp_path, site.url + "/")
    for path, asset in lists(tmp_path, site)["/"].items():
        assert reasons.pop(path) in asset.reason and not asset.body_hash
    assert not reasons and "7 of the pictures" in warnings
    assert (sealed.digest.pages_with_unseen_pictures, list(outcomes(tmp_path, site))) == (1, ["/"])


def test_a_picture_that_fails_and_returns_and_a_page_that_is_stale_or_gone(tmp_path, site):
    first = crawl(tmp_path, site.url + "/").digest
    report, chart = site.pages["/report"], site.pages["/chart.png"]
    site.pages["/chart.png"] = Reply("", 403)
    assert crawl(tmp_path).digest.pages_with_unseen_pictures == 1
    assert lists(tmp_path, site)["/report"]["/chart.png"].reason == "HTTP 403"
    site.pages["/chart.png"] = chart
    site.downloads.clear()
    assert (crawl(tmp_path).digest.asset_root, site.downloads) == (first.asset_root, [])

    site.pages["/report"] = Reply("", 500)
    site.put("/chart.png", png("red"))
    assert (crawl(tmp_path).digest.asset_root, outcomes(tmp_path, site)["/report"]) == (
        first.asset_root,
        "stale",
    )
    site.pages["/report"] = report
    crawl(tmp_path)
    assert lists(tmp_path, site)["/report"]["/chart.png"].body_hash == hash_body(png("red"))
    del site.pages["/report"]
    assert (crawl(tmp_path).digest.pages_with_pictures, list(lists(tmp_path, site))) == (1, ["/"])
    run("authcrawl", "remove", site.url + "/", "--dir", tmp_path)
    assert (latest_digest(tmp_path).pages_with_pictures, lists(tmp_path, site), faults(tmp_path)) == (
        0,
        {},
        "",
    )


def test_a_picture_that_comes_with_not_found_is_kept_since_browsers_draw_it(tmp_path, site):
    site.pages["/chart.png"] = Reply(png("red") + bytes(2**21), 404)
    crawl(tmp_path, site.url + "/")
    chart = lists(tmp_path, site)["/report"]["/chart.png"]
    assert (chart.status, chart.body_hash) == (404, hash_body(site.pages["/chart.png"].body))


def test_a_style_sheet_that_is_unseen_stands_for_unseen_pictures(tmp_path, site):
    site.pages["/v1/site.css"] = Reply("-----BEGIN PRIVATE KEY-----")
    assert crawl(tmp_path, site.url + "/").digest.pages_with_unseen_pictures == 2
    assert lists(tmp_path, site)["/"][""].reason == BEHIND_A_SHEET


@pytest.mark.parametrize(("failures", "reason"), [(1, ""), (2, UNREAD_PAGE.reason)])
def test_a_page_that_cannot_be_read_again_does_not_keep_its_old_list(
    tmp_path, site, monkeypatch, failures, reason
):
    crawl(tmp_path, site.url + "/")
    site.put("/chart.png", png("red"))
    submit, left = FilterPool.submit, [None] * failures

    def failing(pool, document):
        is_due = document.url.endswith("/report") and left and not left.pop()
        return submit(pool, replace(document, rendering=b"damaged") if is_due else document)

    monkeypatch.setattr(FilterPool, "submit", failing)
    crawl(tmp_path)
    pictures = [each for each in lists(tmp_path, site)["/report"].values() if each.counts]
    assert (pictures[0].reason, pictures[0].body_hash) == (reason, b"" if reason else hash_body(png("red")))


def test_a_removed_picture_leaves_the_lists_and_stays_out(tmp_path, site):
    crawl(tmp_path, site.url + "/")
    run("authcrawl", "remove", site.url + "/drawing.svg", "--dir", tmp_path)
    site.requests.clear()
    crawl(tmp_path)
    assert [lists(tmp_path, site, number)["/"]["/drawing.svg"].reason for number in (2, 3)] == [REMOVED] * 2
    assert "/drawing.svg" not in asked(site)


def test_a_new_filter_decides_anew_which_pictures_count_without_a_request(tmp_path, site):
    crawl(tmp_path / "folder", site.url + "/")
    site.requests.clear()
    (tmp_path / "note.txt").write_text("A note")
    run("authcrawl", "add", tmp_path / "note.txt", "--exclude-css", "h1", "--dir", tmp_path / "folder")
    before, after = (lists(tmp_path / "folder", site, number)["/"] for number in (1, 2))
    assert after == before | {"/v1/logo.png": replace(before["/v1/logo.png"], counts=False)} != before
    assert site.requests == []


def test_a_folder_without_assets_goes_on_without_until_it_is_given_the_flag(tmp_path, site):
    inline = f"<img src='data:image/png;base64,{b64encode(png('red')).decode()}'>"
    site.put("/report", html(f"The yearly report<img src=chart.png>{inline}"))
    assert crawl(tmp_path, site.url + "/", assets=False).digest.asset_root is None
    assert crawl(tmp_path, unset=["assets"]).digest.asset_root is None
    assert "/chart.png" not in asked(site)
    site.downloads.clear()
    with_assets = crawl(tmp_path, assets=True).digest
    report = lists(tmp_path, site)["/report"]
    assert "/report" not in site.downloads and counted(report) == ["/chart.png", "data:"]
    assert report["data:"].body_hash == hash_body(png("red"))
    assert crawl(tmp_path).digest.asset_root == with_assets.asset_root
    without = crawl(tmp_path, assets=False).digest
    assert (without.asset_root, without.pages_with_pictures, faults(tmp_path)) == (None, 0, "")
    assert crawl(tmp_path, assets=True).digest.asset_root == with_assets.asset_root


def test_an_address_that_the_crawler_may_not_fetch_gets_no_request(tmp_path, site):
    with Site() as other:
        other.pages = {"/robots.txt": "User-agent: *\nDisallow: /no", "/yes.png": png("red")}
        paths = ["/no.png", "/secret.png", "/wiki?do=edit", "/yes.png"]
        hops = {f"/hop{number}": redirect(other.url + path) for number, path in enumerate(paths)}
        pictures = [*(other.url + path for path in paths), *hops]
        site.pages |= {**hops, "/": html("Words" + "".join(f"<img src='{each}'>" for each in pictures))}
        crawl(tmp_path, site.url + "/", exclude=["secret"], headers=["X-Token: ours"], cookies=["id=ours"])
    assert [path for path, _ in other.requests] == ["/robots.txt", "/yes.png"]
    assert not any("ours" in str(headers) for _, headers in other.requests)
    assert all(headers["X-Token"] == "ours" for path, headers in site.requests if path.startswith("/hop"))
    reasons = [
        "robots.txt forbids it",
        "matches an exclude pattern",
        "an edit form, which would lock its page",
        "",
    ]
    assert [asset.reason for asset in lists(tmp_path, site)["/"].values()] == reasons * 2


@pytest.fixture
def public_host(monkeypatch):
    """A server on loopback that the address check takes for a public one."""
    zone_of = addresses.zone_of
    monkeypatch.setattr(addresses, "zone_of", lambda text: "public" if text == "127.0.0.2" else zone_of(text))
    with Site({"/a.png": png("red")}, host="127.0.0.2") as site:
        yield site


def test_a_public_site_cannot_lead_the_crawler_to_a_private_picture(tmp_path, site, public_host):
    public_host.pages |= {
        "/": html(f"Words<img src={site.url}/chart.png><img src=hop>"),
        "/hop": redirect(site.url + "/a"),
    }
    crawl(tmp_path, public_host.url + "/", rate=1000)
    assert [asset.reason for asset in lists(tmp_path, public_host)["/"].values()] == [
        addresses.NOT_PUBLIC
    ] * 2
    assert site.requests == []


def test_a_private_site_asks_a_public_host_only_if_that_is_named(tmp_path, site, public_host):
    picture = public_host.url + "/a.png"
    site.pages |= {"/": html(f"Words<img src={picture}><img src=hop>"), "/hop": redirect(picture)}
    crawl(tmp_path, site.url + "/")
    assert [asset.reason for asset in lists(tmp_path, site)["/"].values()] == [ON_A_PUBLIC_HOST] * 2
    assert public_host.requests == []
    crawl(tmp_path, documents=[public_host.url], rate=1000)
    assert [asset.body_hash for asset in lists(tmp_path, site)["/"].values()] == [hash_body(png("red"))] * 2


def test_a_run_that_is_cut_short_says_which_assets_it_did_not_ask_for(tmp_path, site):
    site.pages["/chart.png"] = hang(5)
    crawl(tmp_path, site.url + "/", watch=lambda: "interrupted" * ("/chart.png" in asked(site)))
    assert lists(tmp_path, site)["/report"]["/chart.png"].reason == NOT_ASKED
    site.put("/chart.png", png("green"))
    crawl(tmp_path)
    crawl(whole := tmp_path / "whole", site.url + "/")
    assert lists(tmp_path, site) == lists(whole, site)


def test_the_hints_of_a_run_that_never_sealed_confirm_nothing(tmp_path, site, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Sealer, "seal", lambda *_: 1 / 0)
        crawl(tmp_path / "anew", site.url + "/")
    shutil.copytree(tmp_path / "anew", tmp_path / "resumed")
    for name in ("anew", "resumed"):
        crawl(tmp_path / name, site.url + "/", resume=name == "resumed")
        assert faults(tmp_path / name) == ""
    assert lists(tmp_path / "anew", site) == lists(tmp_path / "resumed", site)
    assert counted(lists(tmp_path / "anew", site)["/report"]) == ["/chart.png"]
