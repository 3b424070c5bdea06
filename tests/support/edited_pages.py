"""Pairs of texts as the answer of a diff, for each verifier's list of items."""

from types import SimpleNamespace

from authcrawl_verifier.core.verdicts import Change, PageStatus
from authcrawl_verifier.presentation.changes import diff_items


def filters(*have_marks):
    return [{"name": "authcrawl-filter", "version": 2 + each} for each in have_marks]


def items_of(pages, had_marks=True, has_marks=True):
    """`pages` has the old and the new text of each URL."""
    status = PageStatus("", "indexed", "crawl", "", "", None, "1", None, "text/html", True)
    old, new = (SimpleNamespace(filter=each) for each in filters(had_marks, has_marks))
    changes = [Change(url, "changed", status, status, *texts) for url, texts in pages.items()]
    return diff_items(
        SimpleNamespace(
            old_snapshot=old,
            snapshot=new,
            changes=changes,
            **dict.fromkeys(("bytes_only", "reread", "pictures", "other_assets", "screenshots"), ()),
        )
    )


def large_site(count):
    """Each page has 60 lines, an edit of its own, a time, and a footer that names it."""
    body = [f"Paragraph {n} tells at some length of the harbour, its ferries and the fees" for n in range(60)]

    def text(n, year):
        own = f"The berth of boat {n} costs {n * year} pounds"
        footer = f"Posted {year - 2020} hours ago\nBoat {n} | © {year} The Quay Gazette"
        return "\n".join([f"Boat {n}", *body[:20], own, *body[20:], footer])

    return {f"p{n:05}": (text(n, 2025), text(n, 2026)) for n in range(1, count + 1)}
