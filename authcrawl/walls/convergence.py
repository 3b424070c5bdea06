"""Finding pages that had different texts, and now give the same text or redirect to the same place."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field

from authcrawl.urls import host_of
from authcrawl.walls.page_text import PageText
from authcrawl.walls.varying_walls import Change, find_varying_walls
from authcrawl_protocol.text.urls import split_as_written

OldText = Callable[[str], PageText | None]


@dataclass
class Group:
    """URLs of one host that one response stands in for."""

    converged: list[str]  # those that had texts of their own
    others: list[str]  # those that had none, and the pages that the rest redirect to
    old_texts: int = 1  # how many different ones
    is_outage: bool = False


@dataclass(frozen=True)
class Answers:
    """What one run was served."""

    answered: Set[str]  # the URLs that had text, and gave any answer that says what they are now
    texts: Mapping[str, PageText]  # at least of those whose text is not the stored one
    redirects: Mapping[str, str]
    like_probe: set[str] = field(default_factory=set)  # those that answer as a made-up address newly does
    failed: Set[str] = frozenset()


def find_groups(answers: Answers, seeds: Set[str], old_text: OldText) -> Iterator[Group]:
    """A URL can be in several groups, one for each way to compare. `seeds` are those that had text."""
    by_host: defaultdict[str, list[str]] = defaultdict(list)
    for url in sorted({*answers.texts, *answers.redirects}):
        by_host[host_of(url)].append(url)
    for host, urls in by_host.items():
        own_seeds = {seed for seed in seeds if host_of(seed) == host}
        groups = list(_groups_among(urls, answers, own_seeds, old_text))
        if _is_outage(groups, answers, own_seeds, sum(host_of(url) == host for url in answers.answered)):
            for group in groups:
                group.is_outage = True
        yield from groups


def end_of(url: str, redirects: Mapping[str, str]) -> str:
    passed = set()
    while url in redirects and url not in passed:
        passed.add(url)
        url = redirects[url]
    return url


def place_of(target: str, url: str) -> str:
    """Where a redirect from `url` leads: its query aside, and its path too if that is on another host."""
    scheme, host, path, _ = split_as_written(target)
    return f"{scheme}://{host}{path if host == host_of(url) else '/'}"


def _is_outage(groups: list[Group], answers: Answers, seeds: Set[str], answered: int) -> bool:
    # One wall can come in several texts, so groups are added up. Redirects are left out, since each section
    # may have been merged into a page of its own. So are groups with few old texts: such pages only move
    # among a few states.
    varied = (group for group in groups if group.old_texts > max(2, len(group.converged) // 2))
    in_any = {url for group in varied for url in group.converged if url not in answers.redirects}
    return 2 * len(in_any) > answered or any(
        group.is_outage
        or 2 * len(group.converged) > answered
        # A seed with just one other URL is usually the front page twice, with a banner that changes.
        or (seeds and seeds <= set(group.converged) and (len(seeds) > 1 or group.old_texts > 2))
        for group in groups
    )


def _groups_among(urls: list[str], answers: Answers, seeds: Set[str], old_text: OldText) -> Iterator[Group]:
    ends = {url: end_of(url, answers.redirects) for url in urls}
    # A front page is no wall merely because a removed section now redirects to it.
    targets = {end for url, end in ends.items() if url in answers.answered and url in answers.redirects}
    texts = _texts_of(ends, answers, old_text)

    def group_of(alike: list[str], which_key: int = 0) -> Group:
        """The old texts must differ in that key: from each other, and from what their pages say now."""
        olds = {url: old for url in alike if url not in targets and (old := old_text(url))}
        keys = {
            url: old.keys[which_key]
            for url, old in olds.items()
            if url not in texts or old.keys[which_key] != texts[url].keys[which_key]
        }
        return Group(list(keys), [url for url in alike if url not in olds], len(set(keys.values())))

    by_key: defaultdict[tuple[int, bytes], list[str]] = defaultdict(list)
    by_place: defaultdict[str, list[str]] = defaultdict(list)
    for url in urls:
        if url in texts:
            for key in enumerate(texts[url].keys):
                by_key[key].append(url)
        else:
            by_place[place_of(ends[url], url)].append(url)

    groups = [group_of(alike, which_key) for (which_key, _), alike in by_key.items() if len(alike) > 1]
    changes = {url: Change(None if url in targets else old_text(url), text) for url, text in texts.items()}
    groups += map(group_of, [*find_varying_walls(changes), sorted(answers.like_probe.intersection(urls))])
    # A sign-on may redirect each page to an address of its own, and out of scope only the seed's is fetched.
    # If that one fails, every page that redirects to an unread address counts as the same wall.
    moved, no_pages = [url for url in urls if url in answers.redirects], answers.like_probe | answers.failed
    refused = {url for url in moved if ends[url] in no_pages}
    if refused & seeds:
        refused.update(url for url in moved if url not in texts)
    groups.append(group_of(sorted(refused)))
    for place, alike in by_place.items():
        groups.append(group := group_of(alike))
        # One page is enough where a seed leads to another host, which the scope does not follow.
        group.is_outage = host_of(place) != host_of(alike[0]) and not seeds.isdisjoint(group.converged)
    return (group for group in groups if group.old_texts > 1 or group.is_outage)


def _texts_of(ends: Mapping[str, str], answers: Answers, old_text: OldText) -> dict[str, PageText]:
    """A redirect counts as its target's text where that was read, since a query may choose the page."""
    read = {
        end: answers.texts.get(end) or (old_text(end) if end in answers.answered else None)
        for end in ends.values()
    }
    texts = {url: text for url, end in ends.items() if (text := read[end])}
    by_place: defaultdict[str, dict[bytes, PageText]] = defaultdict(dict)
    for url, text in texts.items():
        if url in answers.redirects and host_of(ends[url]) == host_of(url):
            by_place[place_of(ends[url], url)][text.keys[0]] = text
    for url, end in ends.items():
        # A login form out of scope is read only for the seed, and stands for the others' too.
        if url not in texts and len(read_there := by_place.get(place_of(end, url), {})) == 1:
            [texts[url]] = read_there.values()
    return texts
