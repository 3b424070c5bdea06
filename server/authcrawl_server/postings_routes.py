"""The routes of the postings scheme. `docs/postings.md` says how each reply is checked."""

from collections.abc import Callable
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from authcrawl_protocol import query as grammar
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.query.syntax import MAX_QUERY_BYTES
from authcrawl_protocol.wire import MAX_RANGE, MAX_TOP
from authcrawl_server import models
from authcrawl_server.answer_cache import AnswerCache
from authcrawl_server.jobs import NeighboursJob, PostingsJob, RangeJob
from authcrawl_server.limits import Refusal
from authcrawl_server.plain_replies import PlainReplies
from authcrawl_server.routes import ERRORS, Number, json_response

# A query up to this long is read in less time than it takes to hand it to a thread.
_SHORT_QUERY = 200

QueryText = Annotated[str, Query(examples=['"a b" c*'])]


class Matches(models.Records):
    nodes: str
    tables: str
    elements: str


class RankedMatches(Matches):
    terms: str


class Best(models.Checkpoint):
    postings: str


class Neighbours(BaseModel):
    nodes: str
    terms: str


def add_postings_routes(router: APIRouter, plain: PlainReplies, answers: AnswerCache) -> None:
    def route(path: str, model: type[BaseModel]) -> Callable[[Callable[..., Any]], Any]:
        return router.get(f"/v1/{path}", responses={200: {"model": model}, **ERRORS})

    @route("best", Best)
    async def best(q: QueryText, top: Annotated[int, Query(ge=1, le=MAX_TOP)]) -> Response:
        """The newest checkpoint, and the text of its last snapshot's `postings` reply, in one request."""
        number, note = await plain.newest_checkpoint()
        proof = await answers.get(PostingsJob(number, await _parse(q), top))
        return json_response(encode_json({"checkpoint": note, "postings": proof.decode()}), "no-cache")

    @route("snapshots/{number}/postings", RankedMatches)
    async def postings(
        number: Number, q: QueryText, top: Annotated[int | None, Query(ge=1, le=MAX_TOP)] = None
    ) -> Response:
        """The nodes that settle which pages match, or which are the best `top`, and their order."""
        return json_response(await answers.get(PostingsJob(number, await _parse(q), top)))

    @route("snapshots/{first}/postings/{last}", Matches)
    async def postings_in_range(first: Number, last: Number, q: QueryText) -> Response:
        """The nodes that settle which pages match in each of these snapshots."""
        if not 0 <= last - first < MAX_RANGE:
            raise Refusal(422, f"a range runs forwards, over at most {MAX_RANGE:,} snapshots")
        return json_response(await answers.get(RangeJob(range(first, last + 1), await _parse(q))))

    @route("snapshots/{number}/neighbours", Neighbours)
    async def neighbours(
        number: Number, word: Annotated[str, Query(min_length=1, max_length=MAX_QUERY_BYTES)]
    ) -> Response:
        """The words that stand around this one in the dictionaries."""
        return json_response(await answers.get(NeighboursJob(number, word)))


async def _parse(text: str) -> grammar.Query:
    if len(text) <= _SHORT_QUERY:
        return grammar.parse_query(text)
    return await to_thread.run_sync(grammar.parse_query, text)
