"""Turning responses and files into pages. `SoupFilter` is the only public name.

`pool` sends a `Document` to a `worker` process, in which `reader` picks the code for its format. Each format
gives a `Content`, and `reader` makes the `Page` of that.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from authcrawl.filters.custom import SoupFilter

__all__ = ["SoupFilter"]


def __getattr__(name: str) -> object:
    # Most runs have no filter of their own, and need not wait for Beautiful Soup to load.
    if name == "SoupFilter":
        from authcrawl.filters.custom import SoupFilter

        return SoupFilter
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
