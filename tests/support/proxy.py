"""A dishonest server: a real one, behind a proxy that rewrites what it says."""

import json
import re
from base64 import b64decode, b64encode
from contextlib import contextmanager

import httpx

from tests.support.sites import Reply, Site


class _Everything(dict):
    def __init__(self, handler):
        self.handler = handler

    def get(self, *_):
        return self.handler


class Proxy:
    """`cheat(path, reply)` may change the parsed reply in place, or return another, or a `Reply`.

    `instead(path)` may give a reply without asking the real server.
    """

    def __init__(self, upstream, client):
        self.upstream = upstream
        self.cheat = lambda path, reply: None
        self.instead = lambda path: None
        self._client = client

    def honest(self, path):
        return self._client.get(self.upstream + path).json()

    def handle(self, request):
        form = request.rfile.read(int(request.headers.get("Content-Length", 0))).decode()
        path = f"{request.path}?{form}" if form else request.path
        return self._best(path) if path.startswith("/v1/best?") else self._reply(path)

    def _best(self, path):
        """Put together from its two parts, so that a cheat on either of them applies."""
        if (head := self._reply("/v1/checkpoint")).status != 200:
            return head
        size = self.honest("/v1/checkpoint")["checkpoint"].split("\n")[1]
        if (proof := self._reply(path.replace("best", f"snapshots/{size}/postings", 1))).status != 200:
            return proof
        return Reply(json.dumps(json.loads(head.body) | {"postings": proof.body}), headers=head.headers)

    def _reply(self, path):
        own = self.instead(path)
        response = httpx.Response(200, json=own) if own else self._client.get(self.upstream + path)
        reply = response.json()
        changed = self.cheat(path, reply) if response.is_success else None
        if isinstance(changed, Reply):
            return changed
        body = json.dumps(changed or reply, ensure_ascii=False, separators=(",", ":"))
        return Reply(body, response.status_code, {"Content-Type": "application/json"})


@contextmanager
def proxied(upstream):
    """Yield a `Proxy` with a `url` of its own. It is honest until its `cheat` is set."""
    with httpx.Client(timeout=60) as client, Site() as site:
        proxy = Proxy(upstream, client)
        site.pages = _Everything(proxy.handle)
        proxy.url, proxy.requests = site.url, site.requests
        yield proxy


def on(route, change):
    """A cheat that applies `change(reply)` where the path holds `route`."""
    return lambda path, reply: change(reply) if route in path else None


def as_release_1_server(path, _):
    """A cheat that has only the routes of release 1."""
    is_new = re.search(r"/(postings|neighbours|captures|terms)\b|/links\?", path)
    return Reply('{"error": "Not Found"}', 404) if is_new else None


def edit_binary(holder, name, change):
    holder[name] = b64encode(change(b64decode(holder[name]))).decode()


def omit_first_result(reply):
    edit_binary(reply, "elements", lambda elements: elements[32:])
    del reply["records"][0]
