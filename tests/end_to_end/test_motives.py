"""The four stories of docs/getting-started/walkthrough.md, by the real commands, on either database."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from tests.support.commands import run, serving, verify
from tests.support.proxy import omit_first_result, on, proxied
from tests.support.services import new_database
from tests.support.sites import Site, html


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def story(request, tmp_path_factory):
    """A site before and after it rewrote its past, on a server that was started in between."""
    folder = tmp_path_factory.mktemp("story")
    on_postgres = request.param == "postgresql"
    db = ("--db", new_database(request.getfixturevalue("postgres_cluster"))) if on_postgres else ()
    pages = {
        "/": html("Alder Vale Water", "Home", ["article", "report", "news"]),
        "/article": html("<p>Our water is safe to drink.<p>Call us with any question.", "Article"),
        "/report": html("Two samples held lead above the limit.", "Report"),
        "/news": html("We are replacing lead pipes.", "News"),
    }
    with Site(pages) as site:
        run("authcrawl", "crawl", f"{site.url}/", "--dir", folder, *db)
        between = datetime.now(UTC).isoformat(timespec="milliseconds")
        with serving(folder, *db) as server:
            site.pages["/"] = html("Alder Vale Water", "Home", ["article", "news", "white-paper"])
            site.pages["/article"] = html(
                "<p>Our water is regularly tested.<p>Call us with any question.", "Article"
            )
            site.pages["/white-paper"] = html(
                "Published in 2001. We foresaw the corrosion of lead.", "White paper"
            )
            del site.pages["/report"]
            assert (
                "1 added, 2 changed, 1 removed, 0 stale"
                in run("authcrawl", "crawl", "--dir", folder, *db).stdout
            )

            def ask(command, *arguments, via=server, expect=0):
                return verify(command, via, *arguments, "--key", folder / "public.key", expect=expect)

            yield SimpleNamespace(site=site.url, server=server, between=between, ask=ask)


def test_a_quietly_edited_article(story):
    assert story.ask("search", '"safe to drink"')["count"] == 0
    (hit,) = story.ask("search", '"safe to drink"', "--at", story.between)["results"]
    (change,) = (each for each in story.ask("diff", 1, 2)["changed"] if each["url"] == hit["url"])
    assert {"-Our water is safe to drink.", "+Our water is regularly tested."} < set(change["text_diff"])


def test_a_back_dated_white_paper(story):
    earlier = story.ask("search", "corrosion", "--at", story.between)
    assert (earlier["snapshot"], earlier["count"], earlier["coverage"]["last_full"]) == (1, 0, 1)
    periods = story.ask("history", f"{story.site}/white-paper")["periods"]
    assert [(period["first"], period["outcome"]) for period in periods] == [(1, "unknown"), (2, "indexed")]


def test_a_removed_report(story):
    assert story.ask("page", f"{story.site}/report")["outcome"] == "gone"
    assert "lead above the limit" in story.ask("page", f"{story.site}/report", "--snapshot", 1)["text"]


def test_a_censored_search(story):
    with proxied(story.server) as censor:
        assert story.ask("search", "lead", via=censor.url)["count"] == 2
        censor.cheat = on("/search", omit_first_result)
        assert story.ask("search", "lead", via=censor.url, expect=1)["verified"] is False
