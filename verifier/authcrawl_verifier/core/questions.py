"""What can be asked, in the form that evidence keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, NamedTuple

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.times import decode_time, encode_time


def _version_2(default: object) -> Any:
    """A key that version 1 of evidence lacks. It is written only where it is set."""
    return field(default=default, metadata={"version": 2})


@dataclass(frozen=True, kw_only=True)
class Dated:
    """A question about one snapshot: the one numbered, the last by a date, or else the newest."""

    snapshot: int | None = None
    at: datetime | None = None


class DateSpan(NamedTuple):
    """A day, a minute or a second that starts a range."""

    before: datetime  # the last millisecond before it
    end: datetime  # its own last millisecond


@dataclass(frozen=True)
class SearchQuestion(Dated):
    query: str
    scheme: str
    top: int | None = _version_2(None)


@dataclass(frozen=True)
class PageQuestion(Dated):
    url: str
    original: bool
    screenshot: bool = _version_2(False)
    wall: bool = _version_2(False)
    captured: bool = _version_2(False)  # the original must be the capture's, and not the entry's
    strip: bool = _version_2(False)  # the snapshot's stripped parameters apply to the URL


@dataclass(frozen=True)
class CoverageQuestion(Dated):
    pass


@dataclass(frozen=True)
class HistoryQuestion:
    url: str
    strip: bool = _version_2(False)


@dataclass(frozen=True)
class DiffQuestion:
    old: int
    new: int
    texts: bool


@dataclass(frozen=True)
class WhenQuestion:
    query: str
    first: int
    last: int


Question = SearchQuestion | PageQuestion | CoverageQuestion | HistoryQuestion | DiffQuestion | WhenQuestion


BE_EMPTY, MATCH, NOT_CHANGE = "be empty", "match", "not change"


@dataclass(frozen=True)
class QueryRule:
    name: str
    query: str
    must: str
    urls: tuple[str, ...]  # that must be among the matches
    since: int | None  # the snapshot to compare with
    ignore_edits: bool  # only which pages match counts, not their versions


@dataclass(frozen=True)
class CoverageRule:
    whole_site: bool = False
    min_pages: int = 0
    at_most: Mapping[str, int] = field(default_factory=dict)  # by outcome


@dataclass(frozen=True)
class WatchPolicy:
    """The question of `watch`. Its evidence is that of the searches which it makes."""

    rules: tuple[QueryRule, ...]
    coverage: CoverageRule | None


def has_version_2_keys(question: Question) -> bool:
    return any(each.metadata and getattr(question, each.name) for each in fields(question))


def encode_question(question: Question) -> dict[str, object]:
    encoded: dict[str, object] = {"kind": type(question).__name__.removesuffix("Question").lower()}
    for each in fields(question):
        value = getattr(question, each.name)
        if value or not each.metadata:
            encoded[each.name] = encode_time(value) if isinstance(value, datetime) else value
    return encoded


def decode_question(saved: Fields) -> Question:
    snapshot = saved.number("snapshot") if saved.has("snapshot") else None
    at = decode_time(saved.text("at"), saved.what) if saved.has("at") else None
    question: Question
    match saved.text("kind"):
        case "search":
            top = saved.number("top") if saved.has("top") else None
            question = SearchQuestion(
                saved.text("query"), saved.text("scheme"), top, snapshot=snapshot, at=at
            )
        case "page":
            flags = (
                saved.has(name) and saved.flag(name) for name in ("screenshot", "wall", "captured", "strip")
            )
            question = PageQuestion(
                saved.text("url"), saved.flag("original"), *flags, snapshot=snapshot, at=at
            )
        case "history":
            question = HistoryQuestion(saved.text("url"), saved.has("strip") and saved.flag("strip"))
        case "diff":
            question = DiffQuestion(saved.number("old"), saved.number("new"), saved.flag("texts"))
        case "when":
            question = WhenQuestion(saved.text("query"), saved.number("first"), saved.number("last"))
        case _:
            question = CoverageQuestion(snapshot=snapshot, at=at)
    if encode_question(question) != saved.raw or saved.raw.get("scheme") == "auto":
        raise Rejected(f"{saved.what} holds a question of no known form")
    return question
