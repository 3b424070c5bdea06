"""Print all that a program can rely on in the installed release, as JSON. Each release's Python runs this."""

import dataclasses
import inspect
import json
from contextlib import suppress
from importlib.metadata import distribution
from unittest import mock

import typer

import authcrawl.filters
import authcrawl_verifier


def parameters(function):
    """Each parameter's name, place if it has one, and whether it is required."""
    return [
        [each.name, place if each.kind is not each.KEYWORD_ONLY else None, each.default is each.empty]
        for place, each in enumerate(inspect.signature(function).parameters.values())
    ]


def python_names():
    names, signatures = [], {}
    for module in (authcrawl, authcrawl.filters, authcrawl_verifier):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            names.append(path)
            if inspect.isfunction(item) or name == "Verifier":
                signatures[path] = parameters(item)
            if not inspect.isclass(item):
                continue
            names += [f"{path} is a {base.__name__}" for base in item.__mro__]
            fields = (
                [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            )
            for member in {*fields, *dir(item)}:
                if not member.startswith("_"):
                    names.append(f"{path}.{member}")
                    if inspect.isfunction(getattr(item, member, None)):
                        signatures[f"{path}.{member}"] = parameters(getattr(item, member))
    return names, signatures


def application(script):
    """The Typer application that a console script would run."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call, suppress(SystemExit):
        script.load()()
    return call.call_args.args[0]


def flags():
    found = []
    for script in distribution("authcrawl").entry_points.select(group="console_scripts"):
        for name, command in typer.main.get_command(application(script)).commands.items():
            for option in command.params:
                spellings = [each for each in option.opts + option.secondary_opts if each.startswith("-")]
                form = (
                    "switch" if getattr(option, "is_flag", False) else "list" if option.multiple else "value"
                )
                found += [f"{script.name} {name} {each} ({form})" for each in spellings]
                found += [f"{script.name} {name} ${option.envvar}"] * bool(option.envvar)
    return found


if __name__ == "__main__":
    names, signatures = python_names()
    print(json.dumps({"names": names, "signatures": signatures, "flags": flags()}))
