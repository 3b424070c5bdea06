"""`add`, `remove` and `export-warc` as a user runs them, and WARCs from and for other tools."""

import gzip
import shutil
import subprocess

import pytest

from authcrawl_protocol.log.cosignatures import check_cosignature
from authcrawl_store.database import Store
from tests.crawler.filters.documents import lines_of_text, pdf
from tests.crawler.sources.adding import add, folder, outcomes
from tests.server.test_bundles import apply, exported
from tests.support.collection import latest_digest, page_text, pages_with, sealed_pages
from tests.support.commands import run
from tests.support.sites import Reply, Site, html
from tests.support.witness import Witness


def chunked_reply(request):
    request.wfile.write(
        b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nTransfer-Encoding: chunked\r\n"
        b"Connection: close\r\n\r\n6\r\n<p>chu\r\n4\r\nnked\r\n0\r\n\r\n"
    )


LINKED = ["old", "missing", "down", "latin", "zipped", "chunked", "r.pdf", "n.md", "d.json", "a%20b?x=1", "f"]
PAGES = {
    "/": html("<link rel=stylesheet href=s.css><img src=p.png><img src=d.svg><script src=s.js></script>start")
    + html("", links=LINKED),
    "/robots.txt": "User-agent: *\nDisallow: /private\n",
    "/s.css": "p { color: red }",
    "/s.js": "let hidden",
    "/p.png": b"\x89PNG\r\n",
    "/d.svg": "<svg><text>drawn</text></svg>",
    "/old": Reply(status=301, headers={"Location": "/new"}),
    "/new": html("moved here"),
    "/down": Reply("sorry", 403),
    "/latin": Reply("<p>déjà vu".encode("cp1252"), headers={"Content-Type": "text/html; charset=iso-8859-1"}),
    "/zipped": Reply(gzip.compress(b"<p>squeezed"), headers={"Content-Encoding": "gzip"}),
    "/chunked": chunked_reply,
    "/r.pdf": pdf(lines_of_text("printed")),
    "/n.md": "# Notes",
    "/d.json": '{"a": "b"}',
    "/a%20b?x=1": html("spaced"),
    "/f": "<frameset><frame src=inner></frameset>",
    "/inner": html("framed"),
}


def versions(directory):
    return {url: entry.element for url, entry in sealed_pages(directory).items() if entry.element}


@pytest.fixture(scope="module")
def served():
    with Site(PAGES) as site:
        yield site


@pytest.fixture(scope="module")
def crawled(served, tmp_path_factory):
    directory = tmp_path_factory.mktemp("live")
    run("authcrawl", "crawl", served.url, "--dir", directory)
    return directory


@pytest.mark.skipif(not shutil.which("wget"), reason="wget is not installed")
def test_a_warc_by_wget_gives_what_a_crawl_gives(served, crawled, tmp_path):
    options = ["--no-config", "--no-proxy", "--no-hsts", "-q", "-r", "--warc-file=site"]
    subprocess.run(["wget", *options, served.url], cwd=tmp_path, timeout=60)
    imported = tmp_path / "imported"
    done = run("authcrawl", "add", tmp_path / "site.warc.gz", "--dir", imported)
    assert "imported from archives" in done.stdout and not done.stderr
    assert versions(imported) == versions(crawled) and len(versions(crawled)) == 12
    assert outcomes(imported).items() >= outcomes(crawled).items()


def test_an_export_passes_warcio_check_and_imports_to_the_same(crawled, tmp_path):
    source = shutil.copytree(crawled, tmp_path / "source")
    docs = folder(tmp_path / "docs", {"é.txt": "filed", "bare": "<p>sniffed", "empty": "", ".hidden": "x"})
    (docs / "link").symlink_to("bare")
    add(source, docs)
    for name, start in (("out.warc", b"WARC/1.0"), ("out.warc.gz", b"\x1f\x8b")):
        run("authcrawl", "export-warc", "--dir", source, "-o", tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
        checked = run("warcio", "check", "-v", tmp_path / name).stdout
        assert checked.count("digest pass") == checked.count("WARC-Record-ID") > len(sealed_pages(source))
    add(tmp_path / "again", tmp_path / "out.warc.gz")

    def summary(directory):
        return {
            url: (page.outcome, page.element, page.target) for url, page in sealed_pages(directory).items()
        }

    assert summary(tmp_path / "again") == summary(source)


def test_adding_and_removing_urls(served, tmp_path):
    run("authcrawl", "add", served.url, f"{served.url}/old", "--dir", tmp_path)
    assert outcomes(tmp_path, served.url) == {"/": "indexed", "/old": "redirect", "/new": "indexed"}
    run("authcrawl", "remove", f"{served.url}/old#part", "--dir", tmp_path)
    assert not pages_with(tmp_path, "moved")
    assert "Already removed" in run("authcrawl", "remove", f"{served.url}/new", "--dir", tmp_path).stdout
    assert latest_digest(tmp_path).number == 2


def test_filter_options_are_remembered_and_changing_them_reindexes(tmp_path):
    own = "from authcrawl.filters import SoupFilter\nclass F(SoupFilter):\n filter = lambda _, s, u: s.{}\n"
    folder(
        tmp_path, {"a.html": "<p>one <b>two</b></p><div>three</div>", "b.txt": "b", "own.py": own.format("p")}
    )

    def text_after(*arguments):
        run("authcrawl", "add", *arguments, "--dir", "store", cwd=tmp_path)
        return page_text(tmp_path / "store", "file:///a.html")

    assert text_after("a.html", "--filter", "own:F", "--exclude-css", "b") == "one"
    assert latest_digest(tmp_path / "store").filter["custom"]["class"] == "own:F"
    folder(tmp_path, {"own.py": own.format("div")})
    assert text_after("b.txt") == "three"
    assert text_after("b.txt", "--unset", "filter") == "one\nthree"
    run("authcrawl", "fsck", "--dir", tmp_path / "store")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["add", "nowhere"], "no file or folder"),
        (["add", ""], "no file or folder"),
        (["add", "ftp://example.org/"], "not a usable URL"),
        (["add", "a.txt", "--include-css", "p >"], "CSS selector"),
        (["add", "a.txt", "a.txt", "--name", "x"], "exactly one"),
        (["remove", "a.txt"], "not a crawler's folder"),
        (["export-warc", "-o", "out.warc"], "no store"),
        (["export-warc", "-o", "out.zip"], "cannot write a .zip file"),
        (["export-warc", "-o", "out.wacz", "--snapshot", "1", "--to", "2"], "either --snapshot"),
        (["export-warc", "-o", "out.wacz", "--from", "3", "--to", "2"], "--from 3 is later than --to 2"),
    ],
)
def test_bad_input_gets_one_line_and_makes_nothing(tmp_path, arguments, cause):
    folder(tmp_path, {"a.txt": "a"})
    done = run("authcrawl", *arguments, "--dir", "store", cwd=tmp_path, expect=2)
    assert cause in done.stderr and done.stderr.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["a.txt"]


def test_the_crawlers_own_files_are_neither_read_nor_overwritten(crawled):
    key = crawled / "secret.key"
    assert "never indexed" in run("authcrawl", "add", key, "--dir", crawled, expect=2).stderr
    assert "another name" in run("authcrawl", "export-warc", "-o", key, "--dir", crawled, expect=2).stderr


def test_add_and_remove_are_witnessed_and_the_mirror_gets_the_cosignatures(tmp_path):
    store, file = tmp_path / "store", folder(tmp_path, {"a.txt": "a"}) / "a.txt"
    with Witness("witness.example/w") as witness:
        added = run("authcrawl", "add", file, "--dir", store, "--witness", witness.flag, "--origin", "my/log")
        assert "does not know this log" in added.stderr
        witness.trust((store / "public.key").read_text())
        run("authcrawl", "remove", file, "--dir", store)
        assert witness.latest["my/log"][0] == 2
    with Store.open(tmp_path / "mirror", writable=True) as mirror:
        apply(mirror, exported(store), store)
        with mirror.snapshot() as snapshot:
            assert check_cosignature(snapshot.signed.checkpoint, witness.key)
