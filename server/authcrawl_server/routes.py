"""Version 1 of the HTTP API. The pages of docs/specification/ say how each reply is checked."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel

from authcrawl_protocol.accumulators.statement import Scheme, check_scheme
from authcrawl_protocol.fields import encode_json
from authcrawl_protocol.query import Query as ParsedQuery
from authcrawl_protocol.query import parse_query
from authcrawl_protocol.query.syntax import MAX_QUERY_BYTES
from authcrawl_protocol.times import parse_date
from authcrawl_protocol.wire import BATCH_ITEMS, BATCH_POWERS, BATCH_SNAPSHOTS, MAX_RANGE, MAX_TOP
from authcrawl_server import models
from authcrawl_server.answer_cache import AnswerCache
from authcrawl_server.jobs import CoverageJob, DiffJob, Job, NeighboursJob, PostingsJob, RangeJob, SearchJob
from authcrawl_server.limits import MAX_BULK_READS, Refusal
from authcrawl_server.plain_replies import PlainReplies, Reply
from authcrawl_store.merkle import TreeName

_IMMUTABLE = "public, max-age=31536000, immutable"
_MAX_NUMBER = 2**30
_HASH = "[0-9a-f]{64}"

Number = Annotated[int, Path(ge=1, le=_MAX_NUMBER, description="A snapshot's number")]
Size = Annotated[int, Path(ge=1, le=_MAX_NUMBER, description="The size of the checkpoint to prove against")]
First = Annotated[int, Query(ge=1, le=_MAX_NUMBER, description="The first snapshot's number")]
Count = Annotated[int, Query(ge=1, le=BATCH_SNAPSHOTS)]
Hash = Annotated[str, Path(pattern=f"^{_HASH}$")]
Hashes = Annotated[str, Query(pattern=f"^{_HASH}(,{_HASH}){{0,{BATCH_ITEMS - 1}}}$")]
Erasing = Annotated[int, Path(ge=1, le=_MAX_NUMBER, description="The last erasure that amends the postings")]
Top = Annotated[int | None, Query(ge=1, le=MAX_TOP)]
Time = Annotated[str, Query(examples=["2030-01-01T00:00:00.000Z"])]
FirstPower = Annotated[int, Query(ge=0, le=_MAX_NUMBER)]
PowerCount = Annotated[int, Query(ge=1, le=BATCH_POWERS)]
Prefix = Annotated[str, Query(pattern="^[0-9a-f]{0,8}$", description="The first hex digits of the page keys")]

ERRORS: dict[int | str, dict[str, Any]] = {
    404: {"model": models.Error, "description": "No such snapshot or content"},
    422: {"model": models.Error, "description": "Malformed, or over a limit"},
    503: {"model": models.Error, "description": "Busy; try again after Retry-After"},
}

# A query up to this long is read in less time than it takes to hand it to a thread.
_SHORT_QUERY = 200

QueryText = Annotated[str, Query(examples=['"a b" c*'])]


def json_response(body: bytes, cache_control: str = _IMMUTABLE, status: int = 200) -> Response:
    return Response(body, status, {"Cache-Control": cache_control}, "application/json")


def error_response(status: int, message: str) -> Response:
    return json_response(encode_json({"error": message}), "no-store", status)


def add_routes(router: APIRouter, plain: PlainReplies, answers: AnswerCache) -> None:
    bulk_reads = CapacityLimiter(MAX_BULK_READS)

    def route(path: str, model: type[BaseModel]) -> Callable[[Callable[..., Any]], Any]:
        return router.get(f"/v1/{path}", responses={200: {"model": model}, **ERRORS})

    def reply(fields: Reply, cache_control: str = _IMMUTABLE) -> Response:
        return json_response(encode_json(fields), cache_control)

    async def in_bulk(read: Callable[[], Reply]) -> Response:
        return await to_thread.run_sync(lambda: reply(read()), limiter=bulk_reads)

    async def proved(job: Job) -> Response:
        return json_response(await answers.get(job))

    # Routes are tried in order, and those of the postings are asked for most.
    @route("best", models.Best)
    async def best(q: QueryText, top: Annotated[int, Query(ge=1, le=MAX_TOP)]) -> Response:
        """The newest checkpoint, and the text of its last snapshot's `postings` reply, in one request."""
        number, note = await plain.newest_checkpoint()
        proof = await answers.get(PostingsJob(number, await _parse(q), top))
        return reply({"checkpoint": note, "postings": proof.decode()}, "no-cache")

    @route("snapshots/{number}/postings", models.RankedMatches)
    async def postings(number: Number, q: QueryText, top: Top = None) -> Response:
        """The nodes that settle which pages match, or which are the best `top`, and their order."""
        return await proved(PostingsJob(number, await _parse(q), top))

    @route("snapshots/{first}/postings/{last}", models.Matches)
    async def postings_in_range(first: Number, last: Number, q: QueryText) -> Response:
        """The nodes that settle which pages match in each of these snapshots."""
        return await proved(RangeJob(_range(first, last), await _parse(q)))

    @route("amended/{erasing}/snapshots/{number}/postings", models.RankedMatches)
    async def amended_postings(erasing: Erasing, number: Number, q: QueryText, top: Top = None) -> Response:
        """As `postings`, for a snapshot whose segments an erasure has rebuilt."""
        return await proved(PostingsJob(number, await _parse(q), top, erasing))

    @route("amended/{erasing}/snapshots/{first}/postings/{last}", models.Matches)
    async def amended_range(erasing: Erasing, first: Number, last: Number, q: QueryText) -> Response:
        """The same for a range that has such a snapshot."""
        return await proved(RangeJob(_range(first, last), await _parse(q), erasing))

    @route("snapshots/{number}/neighbours", models.Neighbours)
    async def neighbours(
        number: Number, word: Annotated[str, Query(min_length=1, max_length=MAX_QUERY_BYTES)]
    ) -> Response:
        """The words that stand around this one in the dictionaries."""
        return await proved(NeighboursJob(number, word))

    @route("checkpoint", models.Checkpoint)
    async def checkpoint() -> Response:
        """The newest signed checkpoint."""
        _, note = await plain.newest_checkpoint()
        return reply({"checkpoint": note}, "no-cache")

    @route("log/{size}/consistency/{old}", models.Consistency)
    def consistency(size: Size, old: Number) -> Response:
        """The proof that the log of `size` snapshots begins with that of `old`."""
        return reply(plain.consistency(size, old))

    @route("log/{size}/digests", models.Digests)
    def digests(size: Size, first: First, count: Count) -> Response:
        """Consecutive digests, each with its inclusion proof."""
        return reply(plain.digests(size, first, count))

    @route("log/{size}/at", models.SnapshotNumber)
    def last_before(size: Size, time: Time) -> Response:
        """The last snapshot sealed by that time, or 0. A hint, which the digests then prove."""
        return reply(plain.last_before(size, parse_date(time)))

    @route("log/{size}/observed", models.SnapshotNumber)
    def last_observed_before(size: Size, time: Time) -> Response:
        """The same, where a period of imported history goes by the date of its last capture."""
        return reply(plain.last_before(size, parse_date(time), by_observed=True))

    @route("log/{size}/attestations/{number}", models.Attestations)
    def attestations(size: Size, number: Number) -> Response:
        """The checkpoint that ends with a snapshot, with the cosignatures and time stamps it has so far."""
        return reply(plain.attestations(size, number), "no-cache")

    @route("log/{size}/history/{key}", models.History)
    def history(size: Size, key: Hash, first: First, count: Count) -> Response:
        """A page key's path in consecutive snapshots."""
        return reply(plain.history(size, TreeName.PAGES, bytes.fromhex(key), first, count))

    @route("log/{size}/history/{key}/{tree}", models.History)
    def other_history(
        size: Size, key: Hash, tree: Literal["captures", "assets"], first: First, count: Count
    ) -> Response:
        """The same in the capture trees or the asset trees. It is empty for a snapshot without that tree."""
        return reply(plain.history(size, TreeName[tree.upper()], bytes.fromhex(key), first, count))

    @route("snapshots/{number}/search", models.Search)
    async def search(number: Number, q: Annotated[str, Query(examples=["a b"])], scheme: Scheme) -> Response:
        """Every page that has the query's terms, most relevant first, and the proof."""
        query = await to_thread.run_sync(parse_query, q)
        return await proved(SearchJob(number, query, check_scheme(query, scheme)))

    @route("snapshots/{number}/records", models.Records)
    def records(number: Number, elements: Hashes) -> Response:
        """The records of these elements, in order."""
        return reply(plain.records(number, _numbers(elements)))

    @route("snapshots/{number}/texts", models.Texts)
    async def texts(number: Number, elements: Hashes) -> Response:
        """The texts of these elements, in order."""
        return await in_bulk(lambda: plain.texts(number, _numbers(elements)))

    @route("snapshots/{number}/links/{element}", models.Links)
    def links(number: Number, element: Hash) -> Response:
        """An element's outgoing links."""
        return reply(plain.links(number, int(element, 16)))

    @route("snapshots/{number}/links", models.Links)
    async def packed_links(number: Number, elements: Hashes) -> Response:
        """The outgoing links of these elements, in order, each page's packed."""
        return await in_bulk(lambda: plain.packed_links(number, _numbers(elements)))

    @route("snapshots/{number}/bodies/{body_hash}", models.Body)
    async def body(number: Number, body_hash: Hash) -> Response:
        """A body, a rendering, a screenshot, an asset or a list of assets, by its hash."""
        return await in_bulk(lambda: plain.body(number, bytes.fromhex(body_hash)))

    @route("snapshots/{number}/bodies", models.Bodies)
    async def bodies(number: Number, hashes: Hashes) -> Response:
        """Several of those, in order."""
        return await in_bulk(lambda: plain.bodies(number, _keys(hashes)))

    @route("snapshots/{number}/pages", models.TreeProof)
    def pages(number: Number, keys: Hashes) -> Response:
        """The entries of these page keys, or their absence."""
        return reply(plain.paths(number, TreeName.PAGES, _keys(keys)))

    @route("snapshots/{number}/terms", models.TreeProof)
    def terms(number: Number, keys: Hashes) -> Response:
        """The leaves of these term keys, or their absence."""
        return reply(plain.paths(number, TreeName.TERMS, _keys(keys)))

    @route("snapshots/{number}/captures", models.TreeProof)
    def captures(number: Number, keys: Hashes) -> Response:
        """What was served at these page keys."""
        return reply(plain.paths(number, TreeName.CAPTURES, _keys(keys)))

    @route("snapshots/{old}/captures/{new}", models.Diff)
    async def capture_diff(old: Number, new: Number, prefix: Prefix = "") -> Response:
        """Both capture trees, opened wherever they differ under the prefix."""
        return await proved(DiffJob(old, new, prefix, TreeName.CAPTURES))

    @route("snapshots/{number}/assets", models.TreeProof)
    def assets(number: Number, keys: Hashes) -> Response:
        """The leaves that name the lists of assets of these page keys."""
        return reply(plain.paths(number, TreeName.ASSETS, _keys(keys)))

    @route("snapshots/{old}/assets/{new}", models.Diff)
    async def asset_diff(old: Number, new: Number, prefix: Prefix = "") -> Response:
        """Both asset trees, opened wherever they differ under the prefix."""
        return await proved(DiffJob(old, new, prefix, TreeName.ASSETS))

    @route("snapshots/{old}/diff/{new}", models.Diff)
    async def diff(old: Number, new: Number, prefix: Prefix = "") -> Response:
        """Both page trees, opened wherever they differ under the prefix."""
        return await proved(DiffJob(old, new, prefix))

    @route("snapshots/{number}/coverage", models.TreeProof)
    async def coverage(number: Number, prefix: Prefix = "") -> Response:
        """Every entry under the prefix that is not plainly indexed."""
        return await proved(CoverageJob(number, prefix))

    @route("powers", models.Powers)
    def powers(first: FirstPower, count: PowerCount) -> Response:
        """Consecutive powers in G1, compressed and joined, for the `paper` scheme."""
        return reply(plain.powers(first, count))

    @route("powers/{point}", models.Powers)
    def powers_of(
        point: Annotated[str, Path(pattern="^[0-9a-f]{192}$")], first: FirstPower, count: PowerCount
    ) -> Response:
        """The same for one public point, since a log gets another with each new key."""
        return reply(plain.powers(first, count, bytes.fromhex(point)))


def _range(first: int, last: int) -> range:
    if not 0 <= last - first < MAX_RANGE:
        raise Refusal(422, f"a range runs forwards, over at most {MAX_RANGE:,} snapshots")
    return range(first, last + 1)


def _keys(hashes: str) -> list[bytes]:
    return [bytes.fromhex(key) for key in hashes.split(",")]


def _numbers(hashes: str) -> list[int]:
    return [int(element, 16) for element in hashes.split(",")]


async def _parse(text: str) -> ParsedQuery:
    if len(text) <= _SHORT_QUERY:
        return parse_query(text)
    return await to_thread.run_sync(parse_query, text)
