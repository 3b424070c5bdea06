"""What a folder remembers from one crawl to the next. It holds no secret."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from authcrawl.folder import REMEMBERED_FILE
from authcrawl.options import OPTIONS, Keep
from authcrawl.options.checks import suggestion
from authcrawl.options.scrapy_settings import is_harmless
from authcrawl.urls import fetch_form, user_info
from authcrawl_common.files import read_user_text, write_atomically
from authcrawl_protocol.errors import UsageError

REMEMBERED_FORMAT = 1
_NAMES_BY_FLAG = {option.flag: name for name, option in OPTIONS.items()}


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
        """With the options of a command line, except any that could be a secret."""
        options = {**self.options, **given}
        options["settings"] = {**self.options.get("settings", {}), **options.pop("settings", {})}
        kept = {name: _part_to_keep(OPTIONS[name].keep, value) for name, value in options.items()}
        return replace(self, options={name: value for name, value in kept.items() if value is not None})

    def unset(self, typed_names: Iterable[str]) -> Self:
        """Without what `crawl --unset` names: options, their flags, or anything else that `forget` takes."""
        choices = [*OPTIONS, "all", "login", "addresses"]
        remembered = self
        for typed in typed_names:
            name = typed.lstrip("-").replace("-", "_").removeprefix("no_")
            name = (
                "render"
                if name == "render_shells"
                else _NAMES_BY_FLAG.get("--" + name.replace("_", "-"), name)
            )
            if name not in choices and not name.isupper():
                raise UsageError(f"--unset: {typed} is not an option{suggestion(name, choices)}")
            is_login = name in OPTIONS and OPTIONS[name].variable
            remembered = remembered.forget("login" if is_login else name)
        return remembered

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


def left_out(given: Mapping[str, Any]) -> list[str]:
    """The settings and flags that `learn` drops, and that a user would expect the next run to have."""
    settings = [name for name, value in given.get("settings", {}).items() if not is_harmless(name, value)]
    urls = {OPTIONS[name].flag: given[name] for name in given if OPTIONS[name].keep is Keep.UNLESS_PASSWORD}
    return [
        *(name for name in settings if not name.startswith(("LOG_", "FEED"))),
        *(flag for flag, url in urls.items() if isinstance(url, str) and user_info(url)),
        *(
            flag
            for flag, several in urls.items()
            if isinstance(several, tuple) and any(map(user_info, several))
        ),
    ]


def _part_to_keep(keep: Keep, value: Any) -> Any:
    """None if nothing is kept."""
    match keep:
        case Keep.ALWAYS:
            return value
        case Keep.NEVER:
            return None
        case Keep.WITHOUT_PASSWORD:
            return list(map(fetch_form, value))
        case Keep.UNLESS_PASSWORD if isinstance(value, str):
            return None if user_info(value) else value
        case Keep.UNLESS_PASSWORD:
            return [url for url in value if not user_info(url)]
        case Keep.HARMLESS_SETTINGS:
            return {name: each for name, each in value.items() if is_harmless(name, each)} or None
