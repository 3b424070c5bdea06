"""Five snapshots of pages that match a query and may not have said it, and of some that were partly read."""

from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched
from authcrawl_protocol.entries import Outcome
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, TextReader

# Each query finds the page of that name, with that doubt.
DOUBTFUL = {
    "struck": ('"we never share"', "We <s>never</s> share your location."),
    "unseen": ('"secret draft"', "Hello<p hidden>A secret draft"),
    "other_reading": ('"we will sell your data"', "We will <span hidden>never</span> sell your data."),
    "across_lines": ('"arsenic free"', "<ul><li>Contains arsenic<li>Free delivery</ul>"),
    "across_cells": ('"lead none"', "<table><tr><td>Lead<td>None<tr><td>Zinc<td>Some</table>"),
}
CLAUSE = '"refunds are given"'


def _page(name, body):
    return f"<meta charset=utf-8><title>{name}</title><p>{body}".encode()


def build_doubtful(directory):
    def terms(clause, day):
        return {"terms": _page("Terms", f"{clause}<p>Day {day}")}

    notes = Document(BASE + "notes", b"The board said today that the water is\nsafe to drink.", "text/plain")
    site = {name: _page(name, body) for name, (_, body) in DOUBTFUL.items()}
    site["notes"] = Fetched(notes, TextReader().read(notes))
    for n in range(30):
        # The menu is shared by few pages, so that another choice of pages would show it.
        menu = "<p>Harbour news, harbour maps, and all else that we have" * (n % 10 == 0)
        site[f"p/{n:02}"] = _page(
            f"Page {n}", f"{menu}<p>{'<s>' * (n % 7 == 0)}Harbour {n}</s>{'<p>A b' * n}"
        )
    site["minutes"] = _page("Minutes", "The minutes")
    partly = {"minutes": (site["minutes"], {"flaw": "a frame was not read"})}
    for changes in (
        terms("Refunds are given.", 1),
        terms("Refunds are given.", 2) | partly | {"p/05": _page("Page 5", "Harbour 5 anew")},
        terms("<s>Refunds are given.</s>", 3),
        terms("No refunds are given.", 4) | {"minutes": Outcome.FAILED},
        {"minutes": site["minutes"] + b" in full", "terms": None},
    ):
        site |= changes
        seal_with(directory, site)
