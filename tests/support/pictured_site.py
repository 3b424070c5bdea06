"""A site whose pictures, style sheets and bytes change while its text does not."""

from authcrawl_protocol.assets import Kind
from tests.support.collection import asset, full_crawl, png, seal, served

RED, GREEN, BLUE, GREY, BLACK = map(png, ("red", "green", "blue", "grey", "black"))
OLD_STYLE, NEW_STYLE = b"p { color: black }", b"p { color: white }"
PAGES = ("report", "about", "news")


def lists(chart=RED, logo=GREY, style=OLD_STYLE, photo=GREEN):
    shared = [asset("site.css", style, Kind.STYLE), asset("logo.png", logo)]
    return {
        "report": [*shared, asset("chart.png", chart), asset("app.js", b"run()", Kind.SCRIPT)],
        "about": [*shared, asset("team.png", photo)],
        "news": shared,
    }


def notice(nonce):
    return served("notice", f"<title>Notice</title><p>Closed on Sundays<!-- {nonce} -->".encode())


def build_pictured_site(directory):
    """Seven snapshots, of which only the first keeps no assets. No page's text ever changes.

    3 swaps the chart. 4 changes the logo and the style sheet of every page. 5 cannot fetch the team's
    picture, which is another in 6. The notice has other bytes in each of 2 to 4, and 7 changes nothing.
    """
    pages = {name: f"{name.title()}\nThe {name} of the works" for name in PAGES}
    seal(directory, pages | {"notice": notice(1)}, full_crawl())
    later = {"chart": BLUE, "logo": BLACK, "style": NEW_STYLE}
    for changed, listed in (
        ({"notice": notice(2)}, lists()),
        ({"notice": notice(3)}, lists(chart=BLUE)),
        ({"notice": notice(4)}, lists(**later)),
        ({}, lists(**later, photo=None)),
        ({}, lists(**later, photo=RED)),
        ({}, lists(**later, photo=RED)),
    ):
        seal(directory, pages | changed, full_crawl(), assets=listed | {"notice": []})
