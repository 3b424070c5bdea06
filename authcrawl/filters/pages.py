"""From what a filter read to the page that the index takes."""

from collections.abc import Iterable

from authcrawl.filters.limits import MAX_LINKS, MAX_TEXT_CHARACTERS, MAX_TITLE_CHARACTERS
from authcrawl.filters.types import Page
from authcrawl_verifier._protocol.records import Record, hash_links, hash_text
from authcrawl_verifier._protocol.terms import page_terms


def build_page(
    url: str, title: str, media_type: str, text: str, links: Iterable[str], flaw: str = ""
) -> Page:
    """Analyze `text`, which begins with the title. Terms follow from the record's inputs alone."""
    flaws = [flaw] if flaw else []
    distinct_links = dict.fromkeys(links)
    if len(distinct_links) > MAX_LINKS:
        flaws.append(f"only the first {MAX_LINKS:,} links were kept")
    if len(text) > MAX_TEXT_CHARACTERS:
        flaws.append(f"only the first {MAX_TEXT_CHARACTERS:,} characters were indexed")
    if len(title) > MAX_TITLE_CHARACTERS:
        flaws.append(f"only the first {MAX_TITLE_CHARACTERS:,} characters of the title count as its title")
    kept_links = tuple(sorted(list(distinct_links)[:MAX_LINKS]))
    text, title = text[:MAX_TEXT_CHARACTERS], title[:MAX_TITLE_CHARACTERS]
    terms, token_count = page_terms(url, title, media_type, text, kept_links)
    record = Record(url, title, media_type, token_count, hash_text(text), hash_links(kept_links))
    return Page(record, text, kept_links, terms, "; ".join(flaws))
