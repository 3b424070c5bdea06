"""The private-address check: links and redirects must not lead the crawler into its own network."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from ipaddress import IPv6Address, IPv6Network, ip_address
from time import monotonic

from aiohttp.abc import AbstractResolver, ResolveResult

from authcrawl.fetching.visits import Disrupted, NotFetched
from authcrawl_protocol.entries import Outcome
from authcrawl_protocol.text.urls import DEFAULT_PORTS, split_url

PUBLIC = "public"
LOOPBACK = "loopback"
UNRESOLVED = "the host name was not found"
NOT_PUBLIC = "the host has a private, loopback or link-local address"

# A long crawl should notice a site that moves. Every new answer is checked again.
_CACHE_SECONDS = 300
_NAT64 = IPv6Network("64:ff9b::/96")


def zone_of(text: str) -> str:
    """The kind of network that an IP address is in: public, private, link-local or loopback."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        # These three carry an IPv4 address, which is where the packets end up.
        translated = ip_address(address.packed[-4:]) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    if address.is_loopback or address.is_unspecified:
        return LOOPBACK
    if address.is_link_local:
        return "link-local"
    if address.is_multicast or (isinstance(address, IPv6Address) and address.is_site_local):
        return "private"
    return PUBLIC if address.is_global else "private"


def zones_of(origin: str) -> list[str]:
    """The zones of an origin's addresses; none if its name is unknown. One public address makes it public."""
    try:
        zones = set(map(zone_of, _look_up(endpoint_of(origin)[0])))
    except Disrupted:
        return []
    return [PUBLIC] if PUBLIC in zones else sorted(zones)


class Addresses(AbstractResolver):
    """Checks hosts and resolves them for connections, so the address that was checked is the one used."""

    def __init__(self, named: Mapping[str, Sequence[str]]) -> None:
        """`named`: the zones of each origin that the user gave. Others may be in zones common to all."""
        self._named = {endpoint_of(origin): set(zones) for origin, zones in named.items()}
        self._shared = set.intersection(*self._named.values()) if named else set()
        self._found: dict[str, tuple[float, list[tuple[str, str]]]] = {}

    async def is_loopback(self, origin: str) -> bool:
        """Raises `NotFetched` unless the origin may be fetched."""
        return all(zone == LOOPBACK for _, zone in await self._check(*endpoint_of(origin)))

    async def is_private(self, origin: str) -> bool:
        """False for a name that is unknown here, since a proxy may know it."""
        try:
            return all(zone != PUBLIC for _, zone in await self._check(*endpoint_of(origin)))
        except Disrupted:
            return False

    async def permitted(self, host: str, port: int) -> list[str]:
        """The addresses to connect to. Raises `NotFetched` if there are none."""
        return [address for address, _ in await self._check(host, port)]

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
            for address in await self.permitted(host, port)
        ]

    async def close(self) -> None:
        self._found.clear()

    async def _check(self, host: str, port: int) -> list[tuple[str, str]]:
        expiry, found = self._found.get(host, (0.0, []))
        if monotonic() >= expiry:
            found = [(address, zone_of(address)) for address in await asyncio.to_thread(_look_up, host)]
            self._found[host] = monotonic() + _CACHE_SECONDS, found
        zones = self._named.get((host, port), self._shared)
        if permitted := [(address, zone) for address, zone in found if zone == PUBLIC or zone in zones]:
            return permitted
        raise NotFetched(Outcome.SKIPPED, NOT_PUBLIC, is_answer=False)


def endpoint_of(origin: str) -> tuple[str, int]:
    parts = split_url(origin)
    return parts.host.strip("[]"), DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port


def _look_up(host: str) -> list[str]:
    try:
        found = socket.getaddrinfo(host, 0, 0, socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise Disrupted(UNRESOLVED) from None
    return list(dict.fromkeys(str(endpoint[0]) for *_, endpoint in found))
