"""One site, crawled twice by each earlier release. Today's crawler then extends a copy of that folder."""

import shutil
from types import SimpleNamespace

import pytest

from tests.compat.releases import EARLIER, NEW
from tests.support.sites import Reply, Site, html

PAGES = {
    "/": html(
        "A fictional archive",
        "Home",
        ["report", "notes.txt", "minutes", "dues", "moved", "missing", "logo.png"],
    ),
    "/report": html("The reservoir water is safe to drink.", "Report"),
    "/notes.txt": "Míša's notes on the reservoir, 東京",
    "/minutes": html("The board discussed the reservoir and lead pipes.", "Minutes"),
    "/dues": html("Dues <s>rise</s> fall.<table><tr><td>Yawl<td>5</table>", "Dues") + "<!-- 1 -->",
    "/moved": Reply(status=301, headers={"Location": "/report"}),
    "/logo.png": b"\x89PNG\r\n\x1a\n" + bytes(40),
}


@pytest.fixture(scope="package", params=EARLIER, ids=str)
def folders(request, tmp_path_factory):
    maker, work = request.param, tmp_path_factory.mktemp("releases")
    old, extended = work / "old", work / "extended"
    with Site(PAGES) as site:
        maker.run("authcrawl", "crawl", f"{site.url}/", "--dir", old)
        site.pages["/report"] = html("The reservoir water holds lead.", "Report")
        site.pages["/minutes"] = Reply(status=403)
        maker.run("authcrawl", "crawl", "--dir", old)
        shutil.copytree(old, extended)
        site.pages["/minutes"] = html("The board chose copper pipes for the reservoir.", "Minutes")
        site.pages["/dues"] += "<!-- other bytes, with the same text -->"
        assert "A new filter read" in NEW.run("authcrawl", "crawl", "--dir", extended).stdout
        yield SimpleNamespace(maker=maker, site=site.url, old=old, extended=extended, key=old / "public.key")


@pytest.fixture(scope="package")
def servers(folders):
    with (
        folders.maker.serving(folders.old) as old,
        NEW.serving(folders.old) as new,
        NEW.serving(folders.extended) as extended,
    ):
        yield SimpleNamespace(old=old, new=new, extended=extended)
