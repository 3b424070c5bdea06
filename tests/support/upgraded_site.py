"""Four snapshots: by a filter without marks, by today's, with a narrower one, and after edits to tables."""

from contextlib import contextmanager
from unittest.mock import patch

from authcrawl.filters import marks, spec
from authcrawl.filters.rendered import View, encode_rendering
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched
from tests.support.changing_site import seal_with
from tests.support.collection import BASE, TextReader

OFFER = "<p>Mooring is <s>not</s> free. <img alt=Quay>"
TERMS = (
    "<meta charset=utf-8><title>Terms</title><p>Refunds are given within a week."
    "<table><tr><th rowspan=2>Data<th colspan=2>Use<tr><th>Kept<th>Sold"
    "<tr><td>Name<td>Yes<td><tr><td>Location<td>Yes<td></table>"
    f"<p hidden>{'A draft that nobody was shown. ' * 20}It says five. {'It is long. ' * 40}</p><p>⟦sic⟧"
)


def _rendered(body, shown):
    document = Document(BASE + "drawn", body, "text/html", encode_rendering([View(shown, "")], [], []))
    return Fetched(document, TextReader().read(document))


@contextmanager
def without_marks():
    def unmarked(text):
        return "\n".join(filter(None, map(marks.flattened, text.translate(cells_to_lines).split("\n"))))

    cells_to_lines = str.maketrans(dict.fromkeys(marks.TABLE_MARKS, "\n"))
    with patch.object(spec, "FILTER_VERSION", 2), patch.object(marks, "as_signed", unmarked):
        yield


def build_upgraded(directory):
    def pages(token, fee):
        return {
            "same": OFFER.encode(),
            "token": f"{OFFER}<!-- {token} -->".encode(),
            "edited": f"{OFFER}<p>The fee is {fee}.".encode(),
            "terms": TERMS.encode(),
        }

    with without_marks():
        seal_with(directory, pages(1, 5) | {"drawn": _rendered(b"<p>App", "<p>Open")})
    seal_with(directory, pages(2, 6) | {"drawn": _rendered(b"<p>App", "<p>Closed")})
    narrower = FilterSpec(exclude=("aside",))
    seal_with(directory, pages(3, 6), spec=narrower)
    edited = TERMS.replace("Location<td>Yes<td>", "Location<td><td>Yes").replace("five", "nine")
    seal_with(
        directory,
        {"terms": edited.replace("<p>Refunds", "<p><del>Refunds").replace("week.", "week.</del>").encode()},
        spec=narrower,
    )
