"""Challenges of vendors that no list names."""

import pytest

from authcrawl.filters.reader import DocumentReader
from authcrawl.filters.spec import FilterSpec
from authcrawl.filters.types import Document
from authcrawl.walls.challenges import challenge_flaw
from tests.support.sites import html

SCRIPT = "<script src=/work.js></script>"


@pytest.mark.parametrize(
    ("body", "is_flagged"),
    [
        (html("Please confirm that you are a human to go on." + SCRIPT), True),
        (html("Show us that you aren't a bot.<form><input></form>"), True),
        (html("We are verifying your browser. Ticket 81f3." + SCRIPT), True),
        (html("Bitte bestätigen Sie, dass Sie kein Roboter sind." + SCRIPT), True),
        (html("Chwileczkę<script>document.cookie = 'k=' + solve(); location.reload()</script>"), True),
        (html("Closed on Sundays." + SCRIPT), False),
        (html("The welder is not a robot, our apprentice insists."), False),
        (html("Write to us. I'm not a robot <form></form>", links=range(8)), False),
        (html("How sites check that you are human. " + "An essay. " * 100 + SCRIPT), False),
        (html("Choose a theme.<script>document.cookie = 'theme=dark'</script>"), False),
    ],
)
def test_a_challenge_is_known_by_its_shape(body, is_flagged):
    document = Document("http://example.org/", body.encode(), "text/html")
    assert bool(challenge_flaw(document, DocumentReader(FilterSpec()).read(document))) == is_flagged
