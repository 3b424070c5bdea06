"""From what a filter read to the page that the index takes."""

from authcrawl.filters.content import Content
from authcrawl.filters.limits import MAX_LINKS, MAX_TEXT_CHARACTERS, MAX_TITLE_CHARACTERS
from authcrawl.filters.types import Page
from authcrawl_protocol.records import Record, hash_links, hash_text
from authcrawl_protocol.text.parameters import strip_parameters
from authcrawl_protocol.text.terms import page_terms


def build_page(
    url: str, media_type: str, content: Content, stripped_parameters: tuple[str, ...], ocr: bytes = b""
) -> Page:
    """Cut `content` to the limits and analyze it. Terms follow from the record's inputs alone."""
    title, text = content.title, content.text()
    linked = list(dict.fromkeys(content.links))
    flaws = [*content.flaws, content.shell_flaw or content.picture_flaw]
    if len(linked) > MAX_LINKS:
        flaws.append(f"only the first {MAX_LINKS:,} links were kept")
    if len(text) > MAX_TEXT_CHARACTERS:
        flaws.append(f"only the first {MAX_TEXT_CHARACTERS:,} characters were indexed")
    if len(title) > MAX_TITLE_CHARACTERS:
        flaws.append(f"only the first {MAX_TITLE_CHARACTERS:,} characters of the title count as its title")
    text, title = text[:MAX_TEXT_CHARACTERS], title[:MAX_TITLE_CHARACTERS]

    fetch_links = set(linked[:MAX_LINKS])
    guessed_links = set(content.guessed_links[:MAX_LINKS]) - fetch_links
    links = tuple(sorted({strip_parameters(link, stripped_parameters) for link in fetch_links}))
    terms, token_count = page_terms(url, title, media_type, text, links)
    return Page(
        Record(url, title, media_type, token_count, hash_text(text), hash_links(links)),
        text,
        links,
        terms,
        flaw="; ".join(dict.fromkeys(filter(None, flaws))),
        fetch_links=tuple(sorted(fetch_links)),
        frames=tuple(sorted(fetch_links.intersection(content.frames))),
        guessed_links=tuple(sorted(guessed_links)),
        nofollow_links=tuple(sorted(fetch_links.intersection(content.nofollow_links))),
        is_nofollow=content.is_nofollow,
        is_shell=bool(content.shell_flaw),
        ocr=ocr,
    )
