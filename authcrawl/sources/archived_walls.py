"""Notices and walls that show within archives, against the older captures of the same pages."""

from collections.abc import Iterable, Iterator, Sequence, Set
from datetime import timedelta
from itertools import chain

from authcrawl.filters.pool import FilterPool
from authcrawl.filters.types import Page
from authcrawl.index.observations import LateFlaw
from authcrawl.index.update import Update
from authcrawl.sources.archives import Archives
from authcrawl.sources.found import read_found
from authcrawl.sources.warc_records import NO_DATE, ArchivedPage, is_same_body
from authcrawl.urls import host_of
from authcrawl.walls.convergence import Answers, end_of, find_groups
from authcrawl.walls.detection import CONVERGED
from authcrawl.walls.notices import has_few_words_of, is_notice, own_text, sounds_like_a_notice
from authcrawl.walls.page_text import PageText

WALL = "one page came in place of most"
NOTICE = "a notice, a redirect or an error came in its place within an hour of this capture"
EITHER_A_NOTICE = "the archive has a longer text from within the hour before, and either may be a notice"

# Captures this near stand for a crawl's two looks at a page.
_ONE_VISIT = timedelta(hours=1)


def set_notices_aside(pool: FilterPool, archives: Archives, urls: Iterable[str]) -> int:
    """Go back to each page that only notices followed, and soon. Returns how many there were."""
    visits = {}
    for url in urls:
        answers = archives.answers(url)
        if not answers or answers[0].is_from_export:
            continue  # the run that fetched it has judged it, and the older records are earlier snapshots
        answers += archives.answers_before(url, _ONE_VISIT)  # a visit may begin before a period does
        visit = [page for page in answers if answers[0].date - page.date < _ONE_VISIT and page.date > NO_DATE]
        if any(not page.miss and not is_same_body(page, visit[0]) for page in visit[1:]):
            visits[url] = visit
    fronts = _front_pages(archives, set(map(host_of, visits)))
    due = {page.place: page for page in chain(*visits.values(), fronts.values()) if not page.miss}
    texts = {page.place: text for page, text in _page_texts(pool, archives, due.values())}
    count = 0
    for url, visit in visits.items():
        front = texts.get(fronts[host_of(url)].place) if host_of(url) in fronts else None
        frame = set(front.text.split("\n")) if front and front.url != url else set()
        seen = [texts.get(page.place) for page in visit]
        if not (index := _last_real(seen, frame)):
            continue
        # The older one may be the notice, as a long consent page is before a short page.
        if not _may_be_notice(seen[0], frame) and _may_be_notice(seen[index], frame):
            archives.doubt(visit[0], EITHER_A_NOTICE)
        else:
            archives.go_back_to(visit[index], NOTICE)
            count += 1
    return count


def _front_pages(archives: Archives, hosts: Set[str]) -> dict[str, ArchivedPage]:
    """For each host, the first capture of the HTML page with the shortest address. It shows the menus."""
    fronts: dict[str, ArchivedPage] = {}
    for url in sorted(archives.urls, key=len) if hosts else ():
        if (host := host_of(url)) in hosts and host not in fronts:
            pages = [page for page in archives.answers(url) if not page.miss and "html" in page.content_type]
            fronts.update((host, page) for page in pages[-1:])
    return fronts


def _last_real(texts: Sequence[PageText | None], frame: Set[str]) -> int:
    """Which of a page's texts, newest first, had only notices after it. None stands for no text at all."""
    for index, text in reversed(list(enumerate(texts))):
        if text and all(_stands_in_for(later, text, frame) for later in texts[:index]):
            return index
    return 0


def _stands_in_for(later: PageText | None, page: PageText, frame: Set[str]) -> bool:
    if later is None or is_notice(later, page, frame):
        return True
    return _may_be_notice(later, frame) and has_few_words_of(later, page, frame)


def _may_be_notice(text: PageText | None, frame: Set[str]) -> bool:
    return text is None or sounds_like_a_notice(own_text(text.text, frame))


def set_walls_aside(update: Update, pool: FilterPool, archives: Archives, urls: Set[str]) -> set[str]:
    """Of those `urls` whose newest records converge, flag some, and return those behind an outage.

    For each of those, `archives` goes back to the last version before the wall.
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
    for url in walled:
        archives.go_back_to(before[url], WALL)
    return walled


def _page_texts(
    pool: FilterPool, archives: Archives, pages: Iterable[ArchivedPage]
) -> Iterator[tuple[ArchivedPage, PageText]]:
    for found, reading in read_found(pool, archives.documents(pages)):
        if isinstance(reading, Page) and found.record:
            yield found.record, PageText(found.url, reading.record.title, reading.text)
