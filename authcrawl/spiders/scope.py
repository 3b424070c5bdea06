"""Which URLs belong to the site."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from authcrawl.fetching.urls import origin_of

# Browsers and servers agree on no more than this.
MAX_URL_LENGTH = 2_083
# Relative links on a server that answers every path grow by repeating themselves.
MAX_SEGMENT_REPEATS = 4

TOO_LONG = "the URL is longer than the limit"
REPEATS = "the path repeats itself, as in a link trap"


class Scope:
    """A prefix covers both http and https, since sites link to themselves under either."""

    def __init__(self, prefixes: Iterable[str], include: Sequence[str], exclude: Sequence[str]) -> None:
        self._include = list(map(re.compile, include))
        self._exclude = list(map(re.compile, exclude))
        self.prefixes = sorted(set(prefixes))
        self._schemeless = tuple(map(_without_scheme, self.prefixes))

    def __contains__(self, url: str) -> bool:
        return (
            _without_scheme(url).startswith(self._schemeless)
            and (not self._include or any(pattern.search(url) for pattern in self._include))
            and not self.excludes(url)
        )

    def excludes(self, url: str) -> bool:
        return any(pattern.search(url) for pattern in self._exclude)


def seed_prefixes(seed: str, final: str) -> set[str]:
    """What a seed covers, given the URL at which its redirects end."""
    path, final_path = _path(seed), _path(final)
    folder = _folder(path)
    if final_path.startswith(f"{path}/"):
        folder = f"{path}/"  # it was a folder, typed without its slash
    moved = folder if final_path.startswith(folder) else _folder(final_path)
    return {origin_of(seed) + folder, origin_of(final) + moved}


def trap_in(url: str, max_length: int) -> str:
    """Why a URL is not worth fetching, or ""."""
    if len(url) > max_length:
        return TOO_LONG
    segments = _path(url).split("/")[1:]
    return REPEATS if max(Counter(segments).values()) > MAX_SEGMENT_REPEATS else ""


def _without_scheme(url: str) -> str:
    return url.partition("://")[2]


def _path(url: str) -> str:
    return url.removeprefix(origin_of(url)).partition("?")[0]


def _folder(path: str) -> str:
    return path[: path.rindex("/") + 1]
