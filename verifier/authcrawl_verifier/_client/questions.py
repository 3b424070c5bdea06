"""What can be asked, in the form that evidence keeps."""

from dataclasses import asdict, dataclass
from datetime import datetime

from authcrawl_verifier._errors import Rejected
from authcrawl_verifier._protocol.fields import Fields
from authcrawl_verifier._protocol.times import decode_time, encode_time


@dataclass(frozen=True, kw_only=True)
class Dated:
    """A question about one snapshot: the one numbered, the last by a date, or else the newest."""

    snapshot: int | None = None
    at: datetime | None = None


@dataclass(frozen=True)
class Search(Dated):
    query: str
    scheme: str


@dataclass(frozen=True)
class Page(Dated):
    url: str
    original: bool


@dataclass(frozen=True)
class Coverage(Dated):
    pass


@dataclass(frozen=True)
class History:
    url: str


@dataclass(frozen=True)
class Diff:
    old: int
    new: int
    texts: bool


Question = Search | Page | Coverage | History | Diff


def encode_question(question: Question) -> dict[str, object]:
    fields = {"kind": type(question).__name__.lower(), **asdict(question)}
    return {
        name: encode_time(value) if isinstance(value, datetime) else value for name, value in fields.items()
    }


def decode_question(fields: Fields) -> Question:
    snapshot = fields.number("snapshot") if fields.has("snapshot") else None
    at = decode_time(fields.text("at"), fields.what) if fields.has("at") else None
    question: Question
    match fields.text("kind"):
        case "search":
            question = Search(fields.text("query"), fields.text("scheme"), snapshot=snapshot, at=at)
        case "page":
            question = Page(fields.text("url"), fields.flag("original"), snapshot=snapshot, at=at)
        case "history":
            question = History(fields.text("url"))
        case "diff":
            question = Diff(fields.number("old"), fields.number("new"), fields.flag("texts"))
        case _:
            question = Coverage(snapshot=snapshot, at=at)
    if encode_question(question) != fields.raw:
        raise Rejected(f"{fields.what} holds a question of no known form")
    return question
