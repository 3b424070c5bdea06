"""The `demo` command."""

from typing import Annotated

from typer import Argument, Option


def demo(
    url: Annotated[
        str | None, Argument(metavar="[URL]", help="A site to crawl; by default a bundled one.")
    ] = None,
    query: Annotated[str | None, Option(help="What to search for.")] = None,
) -> None:
    """Crawl a site, search it, date an edit, and catch a censored answer, in a temporary folder."""
    from authcrawl.demo.tour import run_tour

    run_tour(url, query)
