"""A user's own filter: its base class, and loading, naming and applying it."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Iterable
from html import escape
from pathlib import Path

from bs4 import BeautifulSoup, Tag
from bs4.element import PageElement

from authcrawl.filters.content import CannotRead
from authcrawl_protocol.errors import UsageError


class SoupFilter:
    """Decides which parts of an HTML page are indexed. Name a subclass with `--filter module:Class`.

    One instance, made without arguments, reads many pages in a process that holds no keys. Its result
    must depend on the page alone, since stored pages are read again to check or rebuild the index.
    """

    version: str = "1"
    """Goes into the digest. Changing it, or the file that defines the class, reindexes every page."""

    def filter(self, soup: BeautifulSoup, url: str) -> PageElement | str | Iterable[PageElement | str] | None:
        """Return the elements or strings to index, or change `soup` in place and return None.

        The page's links are followed whatever is returned. An exception makes the page unsearchable.
        """
        raise NotImplementedError


def load_filter(path: str) -> type[SoupFilter]:
    """Import `module:Class` or `module.Class`, from the installed packages or the working folder."""
    module, _, name = path.rpartition(":" if ":" in path else ".")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise UsageError(f"a filter is named as module:Class, such as my_filters:Tables, not as {path!r}")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        found = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise UsageError(f"cannot load the filter {path}: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, SoupFilter)):
        raise UsageError(f"the filter {path} is not a subclass of authcrawl.filters.SoupFilter")
    if found.filter is SoupFilter.filter:
        raise UsageError(f"the filter {path} does not define filter(self, soup, url)")
    if found.__module__ == "__main__":
        raise UsageError(f"the filter {path} must be in a module of its own, not in the running script")
    return found


def describe_filter(path: str) -> dict[str, str]:
    """The hash covers the files of the class and its bases, so that an edit cannot go unnoticed."""
    found = load_filter(path)
    source = hashlib.sha256()
    for base in found.__mro__:
        if issubclass(base, SoupFilter) and base is not SoupFilter:
            source.update(Path(inspect.getfile(base)).read_bytes().replace(b"\r\n", b"\n"))
    return {"class": path, "version": str(found.version), "source": source.hexdigest()}


def apply_filter(custom: SoupFilter, source: str, url: str) -> str:
    """The HTML of what `custom` keeps of a page."""
    soup = BeautifulSoup(source, "html5lib")
    try:
        kept = custom.filter(soup, url)
        if kept is None or kept is soup:
            return soup.decode()
        parts = [_as_html(part) for part in ([kept] if isinstance(kept, Tag | str) else kept)]  # type: ignore[union-attr]
    except MemoryError:
        raise
    except Exception as error:
        # The message may hold paths or secrets, so only the operator sees it.
        print(f"authcrawl: the filter failed on {url}: {error!r}", file=sys.stderr)
        raise CannotRead(f"the custom filter raised {type(error).__name__}") from None
    title = soup.select_one("head > title")
    # Only inside a template does the parser accept any element, such as a cell without its table.
    shown = (f"<template shadowrootmode=open>{part}</template>" for part in parts)
    return str(title or "<title></title>") + "".join(shown)


def _as_html(part: object) -> str:
    if isinstance(part, Tag):
        return part.decode()
    if isinstance(part, str):
        return f"<pre>{escape(part)}</pre>"
    raise TypeError(f"filter() gave {type(part).__name__}, not an element or a string")
