"""The options that several commands share."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from authcrawl_protocol.times import parse_duration

if TYPE_CHECKING:
    from authcrawl_common.transport import Transport
    from authcrawl_verifier.verifier import Verifier

Key = Annotated[str, Option("--key", metavar="KEY", help="The crawler's public.key, or the line in it.")]
Url = Annotated[str, Argument(metavar="URL")]
QueryText = Annotated[str, Argument(metavar="QUERY", help='Words, "phrases", OR, NOT, title: and more.')]
Number = Annotated[int | None, Option("--snapshot", min=1, metavar="N", help="By default, the newest.")]
At = Annotated[str | None, Option(metavar="DATE", help="The last snapshot that is dated by then (UTC).")]
SchemeName = Annotated[
    str, Option("--scheme", metavar="auto|postings|compact|paper", help="The kind of proof.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, with all results.")]
Full = Annotated[bool, Option("--full", help="Print everything, and not just what fits one screen.")]
OutputFile = Annotated[Path, Option("--output", "-o", metavar="FILE")]


class OptionGroup:
    """A dataclass whose fields are options. A command takes them all as one parameter."""


@dataclass(frozen=True, kw_only=True)
class TrustOptions(OptionGroup):
    cosigner: Annotated[
        list[str] | None, Option("--cosigner", metavar="KEY", help="Require this cosigner. May be repeated.")
    ] = None
    witness: Annotated[
        list[str] | None, Option("--witness", metavar="KEY", help="A witness to the log. May be repeated.")
    ] = None
    quorum: Annotated[
        int | None, Option(min=1, metavar="K", help="How many of the witnesses must sign; by default, all.")
    ] = None
    tsa_root: Annotated[
        Path | None, Option(metavar="FILE", help="Require a time stamp from an authority under this root.")
    ] = None
    backend: Annotated[str, Option(metavar="arkworks|py_ecc", help="The curve library.")] = "arkworks"

    def trust_arguments(self) -> dict[str, Any]:
        """As `Verifier` and `check_evidence` take them."""
        return {
            "cosigners": self.cosigner or (),
            "witnesses": self.witness or (),
            "quorum": self.quorum,
            "tsa_root": self.tsa_root,
            "backend": self.backend,
        }


@dataclass(frozen=True, kw_only=True)
class Source(TrustOptions):
    """Whom a command asks. Each program has a subclass: a server's URL, or a folder."""

    state: Annotated[
        Path | None, Option(metavar="DIR", envvar="AUTHCRAWL_STATE", help="Where to remember checkpoints.")
    ] = None
    max_age: Annotated[
        str | None, Option(metavar="DURATION", help="Reject a newest snapshot that is older, as in 2d.")
    ] = None
    checkpoint: Annotated[
        str | None, Option(metavar="URL|FILE", help="The crawler's own checkpoint, for the server to match.")
    ] = None
    timeout: Annotated[float, Option(metavar="SECONDS", help="For each request, retries included.")] = 120

    def connect(self) -> AbstractContextManager["Verifier"]:
        raise NotImplementedError

    def describe(self) -> str:
        """Its name for people, with no password."""
        raise NotImplementedError

    def new_verifier(self, server: "str | Transport", key: str | Path) -> "Verifier":
        from authcrawl_verifier.verifier import Verifier

        return Verifier(
            server,
            key,
            state=self.state,
            max_age=None if self.max_age is None else parse_duration(self.max_age),
            checkpoint=self.checkpoint,
            timeout=self.timeout,
            **self.trust_arguments(),
        )


@dataclass(frozen=True, kw_only=True)
class ServerSource(Source):
    server: Annotated[str, Argument(metavar="SERVER", help="The search server's URL.")]
    key: Key

    def connect(self) -> "Verifier":
        return self.new_verifier(self.server, self.key)

    def describe(self) -> str:
        import httpx

        return str(httpx.URL(self.server).copy_with(userinfo=b"", query=None, fragment=None))


@dataclass(frozen=True, kw_only=True)
class ExportOptions(OptionGroup):
    full: Full = False
    as_json: AsJson = False
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write all results as CSV.")] = None
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page to print or pass on, with its evidence.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class OutputOptions(ExportOptions):
    save: Annotated[Path | None, Option(metavar="FILE", help="Write evidence, to check offline.")] = None


@dataclass(frozen=True, kw_only=True)
class CaptureFiles(OptionGroup):
    original: Annotated[Path | None, Option(metavar="FILE", help="Write the page's original bytes.")] = None
    screenshot: Annotated[Path | None, Option(metavar="FILE", help="Write a rendered page's picture.")] = None
    wall: Annotated[Path | None, Option(metavar="FILE", help="Write what was served in its place.")] = None
    look: Annotated[Path | None, Option(metavar="FILE", help="Write the page as it looked, as HTML.")] = None


def with_option_groups(command: Callable[..., None], source: type[Source]) -> Callable[..., None]:
    """Show Typer each field of a parameter that is an `OptionGroup`. A `Source` becomes `source`."""
    parameters = inspect.signature(command).parameters.values()
    groups = {
        each.name: source if each.annotation is Source else each.annotation
        for each in parameters
        if isinstance(each.annotation, type) and issubclass(each.annotation, OptionGroup)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def flattened(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields[name]})
        command(**values)

    flat = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for each in parameters
        for parameter in (fields[each.name].values() if each.name in groups else [each])
    ]
    # The help lists the rarely used options last.
    rare = inspect.signature(Source).parameters
    flat.sort(key=lambda parameter: parameter.name in rare)
    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened
