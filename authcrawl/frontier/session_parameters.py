"""Noticing a parameter that looks like a session number, so that the run can suggest stripping it."""

import re
from collections import defaultdict

from authcrawl.frontier.patterns import parameters_of, path_of

_TOKEN = re.compile(r"(?=.*\d)[\w%.~+/=-]{8,}|[A-Za-z]{16,}")
_RANDOM = re.compile(r"(?=.*\d.*\d)(?=.*[A-Za-z])[A-Za-z\d_-]{16,}")
# Where to go back to after a login, which is no session number.
_ADDRESS = re.compile(r"https?%3A|%2F|/", re.IGNORECASE)
# One long value on this many paths chooses none of them.
_PATHS_WITH_ONE_VALUE = 5


class SessionParameters:
    def __init__(self) -> None:
        self.names: set[str] = set()
        self._values: dict[int, str] = {}  # by the rest of the URL and the text
        self._paths: defaultdict[tuple[str, str], set[str]] = defaultdict(set)

    def note(self, url: str, text: str) -> None:
        path, parameters = path_of(url), parameters_of(url)
        for name, value in parameters:
            if not name or name in self.names or not _TOKEN.fullmatch(value) or _ADDRESS.match(value):
                continue
            rest = hash((path, name, *(pair for pair in parameters if pair[0] != name), text))
            if _RANDOM.fullmatch(value):
                self._paths[name, value].add(path)
            is_everywhere = len(self._paths.get((name, value), ())) >= _PATHS_WITH_ONE_VALUE
            if is_everywhere or self._values.setdefault(rest, value) != value:
                self.names.add(name)
