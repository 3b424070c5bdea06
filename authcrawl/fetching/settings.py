"""How a run fetches. It holds no secret, so that it can be sent to workers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class FetchSettings:
    user_agent: str
    rate: float | None
    robots: bool
    check_certificates: bool
    addresses: dict[str, list[str]]  # by origin that the user named, its zones
    login: dict[str, list[str]]  # by origin, the names of the headers that it must get
    exclude: Sequence[str] = ()  # patterns of URLs that neither a detour nor the browser may ask for
    reads_pictures: bool = False
    render: str = ""  # which HTML pages go through the browser: "all", "shells" or none

    def excludes(self, url: str) -> bool:
        return any(re.search(pattern, url) for pattern in self.exclude)
