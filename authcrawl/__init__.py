"""The trusted party: crawls sites, indexes them and signs snapshots. `Addon` is for Scrapy's ADDONS."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from authcrawl.addon import Addon

__all__ = ["Addon"]


def __getattr__(name: str) -> object:
    # Filter workers and most commands import this package, and need not wait for Scrapy to load.
    if name == "Addon":
        from authcrawl.addon import Addon

        return Addon
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
