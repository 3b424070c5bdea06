"""The web application: the API, health and metrics, and how failures become replies."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.resources import files

from anyio import CapacityLimiter, to_thread
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware

from authcrawl_protocol.errors import UsageError
from authcrawl_protocol.fields import encode_json
from authcrawl_server import models
from authcrawl_server.answer_cache import AnswerCache
from authcrawl_server.limits import RETRY_AFTER_SECONDS, Refusal
from authcrawl_server.methods import AsGet
from authcrawl_server.metrics import Measured, Metrics
from authcrawl_server.plain_replies import PlainReplies
from authcrawl_server.routes import ERRORS, add_routes, error_response, json_response
from authcrawl_server.workers import Settings, WorkerPool
from authcrawl_store.database import Store
from authcrawl_store.errors import DamagedStore, FullDisk, MissingContent, NoSuchSnapshot, StoreError

_logger = logging.getLogger("authcrawl_server")


def create_app(store: Store, settings: Settings) -> FastAPI:
    plain, pool = PlainReplies(store), WorkerPool(store, settings)
    answers = AnswerCache(pool.run, settings.cache_bytes, plain.last_erasure)
    # Threads of its own, so that the health check never queues behind searches.
    monitoring = CapacityLimiter(2)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        pool.warm_up()
        try:
            yield
        finally:
            pool.close()

    # FastAPI's documentation pages load scripts from other hosts.
    app = FastAPI(title="authcrawl", version="1", docs_url=None, redoc_url=None, lifespan=lifespan)
    add_routes(app.router, plain, answers)
    for kind in (Refusal, StoreError, UsageError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)

    def newest_if_reachable() -> float:
        with suppress(StoreError):
            return plain.newest()
        return float("nan")

    metrics = Metrics()
    metrics.gauge("snapshots", "The newest snapshot's number", newest_if_reachable)
    metrics.gauge("jobs", "Proofs that are running or queued", lambda: pool.admitted)
    metrics.gauge("answer_cache_bytes", "Size of the finished answers kept", lambda: answers.bytes)
    metrics.gauge("answer_cache_hits", "Requests served from finished answers", lambda: answers.hits)
    app.add_middleware(Measured, metrics=metrics)
    app.add_middleware(AsGet)
    # Whoever can reach the server may ask it anything, and it takes no credentials.
    app.add_middleware(
        CORSMiddleware,
        allow_origins=["*"],
        allow_methods=["GET", "HEAD", "POST"],
        allow_headers=["*"],
        expose_headers=["Retry-After"],
    )

    @app.get("/health", responses={200: {"model": models.Health}, 503: ERRORS[503]})
    async def health() -> Response:
        """Whether the store answers, and how many snapshots it has."""
        newest = await to_thread.run_sync(plain.newest, limiter=monitoring)
        return json_response(encode_json({"snapshots": newest}), "no-store")

    @app.get("/metrics", include_in_schema=False)
    async def prometheus() -> Response:
        text = await to_thread.run_sync(generate_latest, metrics.registry, limiter=monitoring)
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    front_page = files("authcrawl_server").joinpath("front_page.html").read_bytes()

    @app.get("/", include_in_schema=False)
    async def front() -> Response:
        return HTMLResponse(front_page)

    return app


async def _refuse(_: Request, error: Exception) -> Response:
    refusal = _as_refusal(error)
    response = error_response(refusal.status, refusal.message)
    if refusal.status == 503 and not isinstance(error, DamagedStore):
        response.headers["Retry-After"] = str(RETRY_AFTER_SECONDS)
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def _as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case HTTPException():
            return Refusal(error.status_code, error.detail)
        case RequestValidationError():
            first = error.errors()[0]
            return Refusal(422, f"{first['loc'][-1]}: {first['msg']}")
        case NoSuchSnapshot() | MissingContent():
            return Refusal(404, error.args[0])
        case FullDisk():
            return Refusal(507, "the server's disk is full")
        case UsageError():
            return Refusal(422, str(error))
    # The cause may name the database's host or user, which is the operator's business.
    _logger.error("%s", error)
    if isinstance(error, DamagedStore):
        return Refusal(503, "the server's store is damaged; its operator must run `authcrawl fsck --repair`")
    return Refusal(503, "the server cannot read its store")
