"""The options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from authcrawl_verifier._protocol.times import parse_duration

if TYPE_CHECKING:
    from authcrawl_verifier._client.verifier import Verifier

Server = Annotated[str, Argument(metavar="SERVER", help="The search server's URL.")]
Url = Annotated[str, Argument(metavar="URL")]
Number = Annotated[int | None, Option("--snapshot", min=1, metavar="N", help="By default, the newest.")]
At = Annotated[str | None, Option(metavar="DATE", help="The last snapshot sealed by then (UTC).")]
SchemeName = Annotated[str, Option("--scheme", metavar="compact|paper", help="The kind of proof.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, with all results.")]


@dataclass(frozen=True)
class TrustOptions:
    key: Annotated[str, Option("--key", metavar="KEY", help="The crawler's public.key, or the line in it.")]
    cosigner: Annotated[
        list[str] | None, Option("--cosigner", metavar="KEY", help="Require this cosigner. May be repeated.")
    ] = None
    tsa_root: Annotated[
        Path | None, Option(metavar="FILE", help="Require a time stamp from an authority under this root.")
    ] = None
    backend: Annotated[str, Option(metavar="arkworks|py_ecc", help="The curve library.")] = "arkworks"


@dataclass(frozen=True)
class LiveOptions(TrustOptions):
    state: Annotated[Path | None, Option(metavar="DIR", help="Where to remember checkpoints.")] = None
    max_age: Annotated[
        str | None, Option(metavar="DURATION", help="Reject a newest snapshot that is older, as in 2d.")
    ] = None
    checkpoint: Annotated[
        str | None, Option(metavar="URL|FILE", help="The crawler's own checkpoint, for the server to match.")
    ] = None
    timeout: Annotated[float, Option(metavar="SECONDS", help="For each request, retries included.")] = 120

    def connect(self, server: str) -> "Verifier":
        from authcrawl_verifier._client.verifier import Verifier

        return Verifier(
            server,
            self.key,
            state=self.state,
            max_age=None if self.max_age is None else parse_duration(self.max_age),
            checkpoint=self.checkpoint,
            cosigners=self.cosigner or (),
            tsa_root=self.tsa_root,
            backend=self.backend,
            timeout=self.timeout,
        )


@dataclass(frozen=True)
class ExportOptions:
    as_json: AsJson = False
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write all results as CSV.")] = None


@dataclass(frozen=True)
class OutputOptions(ExportOptions):
    save: Annotated[Path | None, Option(metavar="FILE", help="Write evidence, for `check`.")] = None


_GROUPS = (TrustOptions, LiveOptions, ExportOptions, OutputOptions)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a parameter whose type is one of the groups above as an option."""
    parameters = inspect.signature(command).parameters.values()
    groups = {each.name: each.annotation for each in parameters if each.annotation in _GROUPS}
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
    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened
