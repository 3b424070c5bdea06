"""Walls that show within archives: pages whose older records differ, and whose newest converge."""

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Page
from authcrawl.index.observations import LateFlaw
from authcrawl.index.update import Update
from authcrawl.sources.archives import Archives
from authcrawl.sources.found import observation_of, read_found
from authcrawl.sources.warc_records import ArchivedPage, missed
from authcrawl.walls.convergence import Answers, end_of, find_groups
from authcrawl.walls.detection import CONVERGED
from authcrawl.walls.page_text import PageText
from authcrawl_protocol.entries import Outcome

WALL = "one page came in place of most"


def record_archived_walls(update: Update, pool: FilterPool, archives: Archives, urls: Set[str]) -> int:
    """Correct those of `urls` whose newest records converge. Returns how many were behind an outage.

    Each of those gets its last version before the wall, as stale.
    """
    versions = {url: pages for url in urls if (pages := archives.versions(url))}
    edited = {url: pages for url, pages in versions.items() if len(pages) > 1}
    redirects = {url: pages[0].miss.target for url, pages in versions.items() if pages[0].miss}
    ends = {end_of(url, redirects) for url in edited} & versions.keys() - redirects.keys()
    newest = {
        page.url: text for page, text in _page_texts(pool, archives, (versions[url][0] for url in ends))
    }
    before: dict[str, ArchivedPage] = {}
    old_texts: dict[str, PageText] = {}
    # Mostly the record before the newest differs, but a wall may have stood for several visits.
    for older in (slice(1, 2), slice(2, None)):
        due = [page for url in edited.keys() - before.keys() for page in edited[url][older]]
        for page, text in _page_texts(pool, archives, due):
            is_later = page.url not in before or page.date > before[page.url].date
            if is_later and not (page.url in newest and text.is_same_page(newest[page.url])):
                before[page.url], old_texts[page.url] = page, text
    answered = (versions.keys() - redirects.keys()) | before.keys()
    groups = list(find_groups(Answers(answered, newest, redirects), set(), old_texts.get))

    walled = {url for group in groups if group.is_outage for url in group.converged}
    for url in {url for group in groups for url in group.converged} - walled:
        update.record(LateFlaw(url, CONVERGED))
    for found, reading in read_found(pool, archives.documents(before[url] for url in walled)):
        update.record(observation_of(found, reading))
    for wall in (versions[url][0] for url in walled & redirects.keys()):
        failure = missed(wall.url, Outcome.FAILED, WALL)
        update.record(replace(failure, status=wall.status, headers=wall.headers, target=redirects[wall.url]))
    for found in archives.documents(versions[url][0] for url in walled - redirects.keys()):
        wall = versions[found.url][0]
        headers = (("content-type", wall.content_type), *wall.headers)
        failure = missed(found.url, Outcome.FAILED, WALL)
        update.record(replace(failure, status=wall.status or 200, headers=headers, body=found.document.body))
    return len(walled)


def _page_texts(
    pool: FilterPool, archives: Archives, pages: Iterable[ArchivedPage]
) -> Iterator[tuple[ArchivedPage, PageText]]:
    for found, reading in read_found(pool, archives.documents(pages)):
        if isinstance(reading, Page) and found.record:
            yield found.record, PageText(found.url, reading.record.title, reading.text)
