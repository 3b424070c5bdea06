"""A dishonest server: a real one, behind a proxy that rewrites what it says."""

import json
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
    """`cheat(path, reply)` may change the parsed reply in place, or return another, or a `Reply`."""

    def __init__(self, upstream, client):
        self.upstream = upstream
        self.cheat = lambda path, reply: None
        self._client = client

    def honest(self, path):
        return self._client.get(self.upstream + path).json()

    def handle(self, request):
        response = self._client.get(self.upstream + request.path)
        reply = response.json()
        changed = self.cheat(request.path, reply) if response.is_success else None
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


def edit_binary(holder, name, change):
    holder[name] = b64encode(change(b64decode(holder[name]))).decode()


def omit_first_result(reply):
    edit_binary(reply, "elements", lambda elements: elements[32:])
    del reply["records"][0]
