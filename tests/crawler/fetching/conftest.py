import socket

import pytest

from authcrawl.fetching import addresses
from tests.crawler.fetching.fetcher import INSIDE, OUTSIDE


@pytest.fixture
def names(monkeypatch):
    """The fake resolver's table: for each name, what gives its address."""
    table = {}
    look_up, zone_of = socket.getaddrinfo, addresses.zone_of

    def resolve(host, *rest, **keywords):
        if host not in (*table, OUTSIDE, INSIDE):
            raise socket.gaierror
        return look_up(table[host]() if host in table else host, *rest, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setattr(addresses, "zone_of", lambda text: "public" if text == OUTSIDE else zone_of(text))
    return table
