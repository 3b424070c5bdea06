"""Prometheus metrics, and the middleware that counts requests."""

from collections.abc import Callable
from time import perf_counter

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_BUCKETS = (0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter("authcrawl_requests", "Replies sent", ["route", "status"], registry=registry)
        self.seconds = Histogram(
            "authcrawl_request_seconds", "Time to reply", ["route"], buckets=_BUCKETS, registry=registry
        )

    def gauge(self, name: str, description: str, read: Callable[[], float]) -> None:
        Gauge(f"authcrawl_{name}", description, registry=self.registry).set_function(read)


class Measured:
    """Labels by route pattern, so that no query or hash becomes a time series."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = perf_counter()

        async def counting_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "other")
                self._metrics.requests.labels(route, message["status"]).inc()
                self._metrics.seconds.labels(route).observe(perf_counter() - began)
            await send(message)

        await self._app(scope, receive, counting_send)
