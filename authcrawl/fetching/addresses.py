"""Keeping a crawl of a public site out of the network that the crawler stands in."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from ipaddress import IPv6Address, IPv6Network, ip_address
from time import monotonic

from aiohttp.abc import AbstractResolver, ResolveResult

from authcrawl.fetching.visits import Disrupted, NotFetched
from authcrawl_verifier._protocol.entries import Outcome
from authcrawl_verifier._protocol.urls import DEFAULT_PORTS, split_url

PUBLIC = "public"
LOOPBACK = "loopback"
UNRESOLVED = "the host name was not found"
NOT_PUBLIC = "the host has a private, loopback or link-local address"

# A long crawl should notice a site that moves. Every new answer is checked again.
_CACHE_SECONDS = 300
_NAT64 = IPv6Network("64:ff9b::/96")


def zone_of(text: str) -> str:
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        # These three carry an IPv4 address, which is where the packets end up.
        translated = ip_address(address.packed[-4:]) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    if address.is_loopback or address.is_unspecified:
        return LOOPBACK
    if address.is_link_local:
        return "link-local"
    is_site_local = isinstance(address, IPv6Address) and address.is_site_local
    return PUBLIC if address.is_global and not address.is_multicast and not is_site_local else "private"


def zones_of(origin: str) -> list[str]:
    """Where a named origin is, or nowhere if it is not found. One public address makes it public."""
    try:
        zones = set(map(zone_of, _look_up(_endpoint(origin)[0])))
    except Disrupted:
        return []
    return [PUBLIC] if PUBLIC in zones else sorted(zones)


class Addresses(AbstractResolver):
    """The resolver for connections too, so that the address that was checked is the one that is used."""

    def __init__(self, named: Mapping[str, Sequence[str]]) -> None:
        """`named` has the zones of each origin that the user gave. Others get what all of those share."""
        self._named = {_endpoint(origin): set(zones) for origin, zones in named.items()}
        self._shared = set.intersection(*self._named.values()) if named else set()
        self._found: dict[str, tuple[float, list[tuple[str, str]]]] = {}

    async def is_loopback(self, origin: str) -> bool:
        """Raises `NotFetched` unless the origin may be fetched."""
        return all(zone == LOOPBACK for _, zone in await self._permitted(*_endpoint(origin)))

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        return [
            ResolveResult(
                hostname=host,
                host=address,
                port=port,
                family=socket.AF_INET6 if ":" in address else socket.AF_INET,
                proto=socket.IPPROTO_TCP,
                flags=socket.AI_NUMERICHOST,
            )
            for address, _ in await self._permitted(host, port)
        ]

    async def close(self) -> None:
        self._found.clear()

    async def _permitted(self, host: str, port: int) -> list[tuple[str, str]]:
        expiry, found = self._found.get(host, (0.0, []))
        if monotonic() >= expiry:
            found = [(address, zone_of(address)) for address in await asyncio.to_thread(_look_up, host)]
            self._found[host] = monotonic() + _CACHE_SECONDS, found
        zones = self._named.get((host, port), self._shared)
        if permitted := [(address, zone) for address, zone in found if zone == PUBLIC or zone in zones]:
            return permitted
        raise NotFetched(Outcome.SKIPPED, NOT_PUBLIC, is_answer=False)


def _endpoint(origin: str) -> tuple[str, int]:
    parts = split_url(origin)
    return parts.host.strip("[]"), DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port


def _look_up(host: str) -> list[str]:
    try:
        return list(
            dict.fromkeys(str(info[4][0]) for info in socket.getaddrinfo(host, 0, 0, socket.SOCK_STREAM))
        )
    except (OSError, UnicodeError):
        raise Disrupted(UNRESOLVED) from None
