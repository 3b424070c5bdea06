"""What the coordinator and its workers exchange. It is all JSON: a pickle would run its sender's code."""

import json
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, cast

from authcrawl.errors import CrawlerError
from authcrawl.fetching.policy import Policy
from authcrawl.fetching.urls import fetch_form, web_url
from authcrawl.fetching.visits import Reply, Role, Visit
from authcrawl.store.staging import Staged
from authcrawl_verifier._protocol.entries import Outcome

if TYPE_CHECKING:
    from redis import Redis

ORDERS_FORMAT = 1

# A worker renews its sign of life ten times a second. If it was only slow, a URL is fetched twice.
WORKER_SECONDS = 5
# The coordinator's is longer, since workers leave a run that seems to have died.
_COORDINATOR_SECONDS = 60


class Board:
    """One run's keys in Redis. They expire, so a process that is killed leaves nothing for long."""

    def __init__(self, server: "Redis", run: str) -> None:
        self.server = server
        self.queue_key = f"authcrawl:{run}:queue"
        self._open_key = f"authcrawl:{run}:open"
        self._workers_key = f"authcrawl:{run}:workers"

    def keep_open(self) -> None:
        with self.server.pipeline() as together:
            together.set(self._open_key, 1)
            for key in (self._open_key, self.queue_key, self._workers_key):
                together.expire(key, _COORDINATOR_SECONDS)
            together.execute()

    def is_open(self) -> bool:
        return bool(self.server.exists(self._open_key))

    def close(self) -> None:
        self.server.delete(self._open_key, self.queue_key, self._workers_key)

    def push(self, visits: list[Visit]) -> None:
        if visits:
            self.server.lpush(self.queue_key, *map(encode_visit, visits))

    def sign(self, worker: str, in_hand: list[int]) -> None:
        """Say that a worker lives, and which visits it has taken and not yet staged."""
        with self.server.pipeline() as together:
            together.set(f"{self._workers_key}:{worker}", json.dumps(in_hand), ex=WORKER_SECONDS)
            together.sadd(self._workers_key, worker)
            together.expire(self._workers_key, _COORDINATOR_SECONDS)
            together.execute()

    def accounted_for(self) -> tuple[int, set[int]]:
        """How many workers live, and the visits that are queued or in their hands."""
        names = cast(set[bytes], self.server.smembers(self._workers_key))
        with self.server.pipeline() as together:
            together.lrange(self.queue_key, 0, -1)
            for name in names:
                together.get(f"{self._workers_key}:{name.decode()}")
            queue, *signs = together.execute()
        hands = [json.loads(sign) for sign in signs if sign is not None]
        return len(hands), {json.loads(entry)["number"] for entry in queue}.union(*hands)


def encode_orders(policy: Policy) -> str:
    return json.dumps({"format": ORDERS_FORMAT, **asdict(policy)})


def decode_orders(orders: str) -> Policy:
    fields = json.loads(orders)
    if fields.pop("format") != ORDERS_FORMAT:
        raise CrawlerError("the crawl is run by another release of authcrawl; upgrade the older one")
    return Policy(**fields)


def encode_visit(visit: Visit, retries: int = 0) -> str:
    return json.dumps({**asdict(visit), "retries": retries})


def decode_visit(entry: bytes) -> tuple[Visit, int]:
    fields: dict[str, Any] = json.loads(entry)
    retries = fields.pop("retries")
    visit = Visit(**fields)
    return replace(
        visit, url=web_url(visit.url), fetch_url=fetch_form(visit.fetch_url), role=Role(visit.role)
    ), retries


def encode_reply(visit: Visit, reply: Reply) -> Staged:
    fields = asdict(reply)
    body = fields.pop("body")
    return Staged(visit.number, json.dumps(fields), body)


def decode_reply(staged: Staged) -> Reply:
    fields = json.loads(staged.reply)
    return Reply(**{**fields, "outcome": Outcome(fields["outcome"])}, body=staged.body)
