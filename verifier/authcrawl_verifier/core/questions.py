"""What can be asked, in the form that evidence keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, NamedTuple

from authcrawl_protocol.errors import Rejected
from authcrawl_protocol.fields import Fields
from authcrawl_protocol.times import decode_time, encode_time


def _since(version: int, default: object) -> Any:
    """A key that earlier versions of evidence lack. It is written only where it is set."""
    return field(default=default, metadata={"version": version})


@dataclass(frozen=True, kw_only=True)
class Dated:
    """A question about one snapshot: the one numbered, the last by a date, or else the newest."""

    snapshot: int | None = None
    at: datetime | None = None
    observed: bool = _since(3, False)  # Y3: `at` goes by imported archives' dates, and not only by seals


class DateSpan(NamedTuple):
    """A day, a minute or a second that starts a range."""

    before: datetime  # the last millisecond before it
    end: datetime  # its own last millisecond


@dataclass(frozen=True)
class SearchQuestion(Dated):
    query: str
    scheme: str
    top: int | None = _since(2, None)


@dataclass(frozen=True)
class PageQuestion(Dated):
    url: str
    original: bool
    screenshot: bool = _since(2, False)
    wall: bool = _since(2, False)
    captured: bool = _since(2, False)  # the original must be the capture's, and not the entry's
    strip: bool = _since(2, False)  # the snapshot's stripped parameters apply to the URL
    look: bool = _since(3, False)


@dataclass(frozen=True)
class CoverageQuestion(Dated):
    pass


@dataclass(frozen=True)
class HistoryQuestion:
    url: str
    strip: bool = _since(2, False)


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
    pictures: bool = False  # a changed picture is a breach, and not only a warning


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


def version_of_keys(question: Question) -> int:
    """The first version of evidence that has every key that is set."""
    are_set = (each for each in fields(question) if getattr(question, each.name))
    return max((each.metadata.get("version", 1) for each in are_set), default=1)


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
    dated: dict[str, Any] = {"snapshot": snapshot, "at": at}
    dated["observed"] = bool(at) and saved.has("observed") and saved.flag("observed")
    question: Question
    match saved.text("kind"):
        case "search":
            top = saved.number("top") if saved.has("top") else None
            question = SearchQuestion(saved.text("query"), saved.text("scheme"), top, **dated)
        case "page":
            names = ("screenshot", "wall", "captured", "strip", "look")
            flags = (saved.has(name) and saved.flag(name) for name in names)
            question = PageQuestion(saved.text("url"), saved.flag("original"), *flags, **dated)
        case "history":
            question = HistoryQuestion(saved.text("url"), saved.has("strip") and saved.flag("strip"))
        case "diff":
            question = DiffQuestion(saved.number("old"), saved.number("new"), saved.flag("texts"))
        case "when":
            question = WhenQuestion(saved.text("query"), saved.number("first"), saved.number("last"))
        case _:
            question = CoverageQuestion(**dated)
    if encode_question(question) != saved.raw or saved.raw.get("scheme") == "auto":
        raise Rejected(f"{saved.what} holds a question of no known form")
    return question
