"""The flags of `crawl`, `add` and `worker`, derived from the options' declarations."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, Signature, signature
from types import UnionType
from typing import Annotated, Any, get_args, get_origin

import typer

from authcrawl.options import OPTIONS, Option, Options

# By option, what was typed, or None. It has not been checked yet.
Flags = Mapping[str, Any]
_Command = Callable[..., None]


def with_option_flags(**listed_before: str) -> Callable[[_Command], _Command]:
    """Replace a command's parameter `flags` by one flag for each option that the command takes.

    `listed_before` moves one of the command's own flags in the help, to just before that of an option.
    """

    def decorate(command: _Command) -> _Command:
        name, own = command.__name__, signature(command).parameters
        taken = [key for key, option in OPTIONS.items() if name == "crawl" or getattr(option, name)]
        order = [each for key in own for each in (taken if key == "flags" else [key])]
        for key, option in listed_before.items():
            order.remove(key)
            order.insert(order.index(option), key)
        parameters = [
            own[key].replace(kind=Parameter.KEYWORD_ONLY) if key in own else _flag(key, name) for key in order
        ]

        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            flags = {key: arguments.pop(key) for key in taken}
            command(flags=flags, **arguments)

        vars(with_flags)["__signature__"] = Signature(parameters)
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def check_flags(flags: Flags) -> dict[str, Any]:
    """The options that were given, checked."""
    from authcrawl.options.loading import check_options
    from authcrawl.options.scrapy_settings import parse_assignments

    given = {name: value for name, value in flags.items() if value not in (None, [])}
    if "settings" in given:
        given["settings"] = parse_assignments(given["settings"])
    return check_options(given, lambda name: OPTIONS[name].flag)


def _flag(name: str, command: str) -> Parameter:
    kind = get_args(Options.__annotations__[name])[0]
    kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
    # A tuple or a table is given by repeating the flag.
    kind = list[str] if get_origin(kind) else kind
    annotation = Annotated[kind | None, _typer_form(OPTIONS[name], command)]  # type: ignore[valid-type]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _typer_form(option: Option, command: str) -> Any:
    description = option.add if command == "add" and isinstance(option.add, str) else option.help
    if not option.flag.startswith("-"):
        return typer.Argument(metavar=option.metavar, help=description)
    flags = option.flags.split() if option.metavar else [f"{option.flag}/--no-{option.flag[2:]}"]
    return typer.Option(*flags, metavar=option.metavar, help=description, show_default=False)
