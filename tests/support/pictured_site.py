"""A site whose pictures, style sheets and bytes change while its text does not."""

from authcrawl.filters.types import Document
from authcrawl.index.observations import Fetched
from authcrawl_protocol.assets import Kind
from tests.crawler.filters.documents import lines_of_text, pdf
from tests.support.collection import BASE, TextReader, as_html, asset, full_crawl, png, seal, served

RED, GREEN, BLUE, GREY, BLACK = map(png, ("red", "green", "blue", "grey", "black"))
OLD_STYLE, NEW_STYLE = b"p { color: black }", b"p { color: white }"


def lists(chart=RED, logo=GREY, style=OLD_STYLE, photo=GREEN, chart_at="chart.png"):
    shared = [asset("site.css", style, Kind.STYLE), asset("logo.png", logo)]
    return {
        "report": [*shared, asset(chart_at, chart), asset("app.js", b"run()", Kind.SCRIPT)],
        "about": [*shared, asset("team.png", photo)],
        "news": shared,
        "notice": [],
    }


def documents(nonce=4, plan=b"", screenshot=GREY):
    """The bytes differ with the arguments, and the texts do not."""
    plan = Document(BASE + "plan.pdf", pdf(lines_of_text("The plan of the works")) + plan, "application/pdf")
    return {
        **{name: f"{name.title()}\nThe {name} of the works" for name in ("report", "about", "late")},
        "news": served("news", as_html("News\nThe news of the works"), screenshot=screenshot),
        "notice": served("notice", f"<title>Notice</title><p>Closed on Sundays<!-- {nonce} -->".encode()),
        "plan.pdf": Fetched(plan, TextReader().read(plan)),
    }


def build_pictured_site(directory):
    """Eight snapshots, of which only the first keeps no assets. The notice has other bytes in 2 to 4."""
    later = {"chart": BLUE, "logo": BLACK, "style": NEW_STYLE, "photo": RED}
    for pages, assets in (
        (documents(1), None),
        (documents(2), lists()),
        (documents(3), lists(chart=BLUE)),  # 3 swaps the chart
        (documents(), lists(**later | {"photo": GREEN})),  # 4 has another logo and style sheet
        (documents(), lists(**later | {"photo": None})),  # 5 cannot fetch the team's picture
        (documents(), lists(**later)),  # 6 can, and it is another
        (documents(), lists(**later, chart_at="chart.png?v=2")),  # 7 has a new address for the same chart
        # 8 has another PDF and screenshot, and the first list of the page "late"
        (
            documents(plan=b"\n% another chart\n", screenshot=BLACK),
            lists(**later, chart_at="chart.png?v=2") | {"late": [asset("late.png", RED)]},
        ),
    ):
        seal(directory, pages, full_crawl(), assets=assets)
