"""The item that a spider yields for each page."""

from scrapy import Field, Item

from authcrawl.fetching.visits import Reply, Visit
from authcrawl.index.observations import Missed, Revisit
from authcrawl.walls.detection import Seen
from authcrawl_protocol.entries import Outcome, Source


class PageItem(Item):
    """Logs and feeds show the two fields. The page itself travels in plain attributes."""

    url = Field()
    result = Field()
    observation: Seen  # set by the filter stage

    __setattr__ = object.__setattr__  # type: ignore[assignment]

    def __init__(self, visit: Visit, reply: Reply, is_guess: bool = False) -> None:
        """A guess is an address that no link names. If there is no such page, it leaves no entry."""
        super().__init__(url=visit.url)
        self.visit, self.reply, self.is_guess = visit, reply, is_guess

    @property
    def is_wrong_guess(self) -> bool:
        return self.is_guess and self["result"] == Outcome.GONE


def missed_for(visit: Visit, reply: Reply, target: str = "") -> Missed:
    """`target` is the address of a redirect's."""
    served = (reply.status, reply.headers, reply.body or None)
    revisit = Revisit(visit.fetch_url, visit.depth)
    return Missed(visit.url, reply.outcome, reply.reason, target, Source.CRAWL, revisit, *served)
