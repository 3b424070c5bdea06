"""What a folder remembers from one crawl to the next. It holds no secret."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from authcrawl.folder import REMEMBERED_FILE
from authcrawl.options.scrapy_settings import is_harmless
from authcrawl.urls import fetch_form, user_info
from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.errors import UsageError

REMEMBERED_FORMAT = 1


@dataclass(frozen=True)
class Remembered:
    options: dict[str, Any] = field(default_factory=dict)  # those given on command lines
    login: dict[str, list[str]] = field(default_factory=dict)  # by origin, the names of the headers sent
    addresses: dict[str, list[str]] = field(default_factory=dict)  # by origin, its zones when first named
    waived: list[str] = field(default_factory=list)  # the checks that the last crawl's digest says were off

    @classmethod
    def load(cls, directory: Path, name: str = REMEMBERED_FILE) -> Self:
        path = directory / name
        if not path.exists():
            return cls()
        try:
            fields = json.loads(read_user_text(path, "the remembered options"))
            if fields["format"] > REMEMBERED_FORMAT:
                raise UsageError(f"{path} has a newer format than this release reads; upgrade authcrawl")
            login, addresses = (
                {origin: list(map(str, names)) for origin, names in fields[part].items()}
                for part in ("login", "addresses")
            )
            return cls(dict(fields["options"]), login, addresses, list(fields.get("waived", ())))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise UsageError(f"{path} is damaged; delete it, and give the URL and options again") from None

    def save(self, directory: Path, name: str = REMEMBERED_FILE) -> None:
        text = json.dumps({"format": REMEMBERED_FORMAT, **asdict(self)}, indent=2)
        write_atomically(directory / name, f"{text}\n".encode())

    def learn(self, given: Mapping[str, Any]) -> Self:
        """With the options of a command line, but for any that could be a secret."""
        options = {**self.options, **given}
        for name in ("headers", "cookies"):
            options.pop(name, None)
        for name in ("tsa", "published"):
            if user_info(options.get(name, "")):
                del options[name]
        if "witnesses" in options:
            options["witnesses"] = [each for each in options["witnesses"] if not user_info(each)]
        for name in options.keys() & {"seeds", "scope"}:
            options[name] = list(map(fetch_form, options[name]))
        settings = {**self.options.get("settings", {}), **options.pop("settings", {})}
        if harmless := {name: value for name, value in settings.items() if is_harmless(name, value)}:
            options["settings"] = harmless
        return replace(self, options=options)

    def forget(self, name: str) -> Self:
        """Without an option or a Scrapy setting, or "all" but the seeds, or "login" or "addresses"."""
        if name == "login":
            return replace(self, login={})
        if name == "addresses":
            return replace(self, addresses={})
        options = {key: value for key, value in self.options.items() if key != name}
        if name == "all":
            options = {key: value for key, value in options.items() if key == "seeds"}
        if "settings" in options:
            options["settings"] = {key: value for key, value in options["settings"].items() if key != name}
        return replace(self, options=options)
