"""A site whose verdicts must not say more than the crawler saw, with the words that each must have."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from authcrawl.index.observations import Missed
from authcrawl_protocol.entries import Outcome
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, full_crawl
from tests.support.dated_site import sealing_at

VERDICTS = [
    (("search", "pier", "--snapshot", 5), "; its text is only an older copy", None),
    (("when", "water", "--to", 7), "; no longer held on 20 May 2020, when the site was not looked at", None),
    (("when", "open", "--from", 7, "--to", 8), "first held as an older copy on 20 May 2020", None),
    (("diff", 7, 8), "from 6 May 2020 to 21 May 2020", None),
    (("when", "unheard", "--from", 6), "no page matched", "scopes_differ"),
    (("diff", 1, 6), "from 1 March 2020 to 6 May 2020", "long_gap"),
    (("history", BASE + "water"), "from 1 March 2020", "long_gap"),
    (
        ("when", '"recall notice"', "--to", 2),
        "some matches rest on words that were not on show",
        "match_unseen",
    ),
]


def build_lapsed(directory):
    """Crawled on 1 to 4 March, 5 and 6 May, and in part on 21 May 2020. A page is removed on 20 May."""
    start = datetime(2020, 3, 1, 12, tzinfo=UTC)
    for day in (0, 1, 2, 3, 65, 66):
        pages = {f"news/{n}": f"News {n}\n{'recall notice' if day else 'open'}" for n in range(20)}
        pages |= {"water": "Water\nsafe", "news/x": b"<p>open<p hidden>recall notice", "pier": "Pier\nshut"}
        with sealing_at(start + timedelta(days=day)):
            seal_with(directory, pages | ({"pier": Outcome.FAILED} if day > 3 else {}))
    with sealing_at(start + timedelta(days=80)):
        seal_with(directory, {"water": Missed(BASE + "water", Outcome.REMOVED, "on request")}, "remove")
    with sealing_at(start + timedelta(days=81)):
        seal_with(directory, pages, report=replace(full_crawl(), scope={"prefixes": [BASE + "news/"]}))
