"""Responses and files to pages. `SoupFilter` is the only public name."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from authcrawl.filters.soup import SoupFilter

__all__ = ["SoupFilter"]


def __getattr__(name: str) -> object:
    # Most runs have no filter of their own, and need not wait for Beautiful Soup to load.
    if name == "SoupFilter":
        from authcrawl.filters.soup import SoupFilter

        return SoupFilter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
