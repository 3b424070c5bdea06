"""The proxy that the environment names. httpx's own reading of it crashes on settings that curl takes."""

import ssl
from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.request import getproxies

import httpx

from authcrawl_common.tls import client_context
from authcrawl_protocol.errors import NoAnswer

_DEFAULT_PORTS = {"http": 80, "https": 443}


def network_for(url: httpx.URL) -> httpx.HTTPTransport:
    try:
        address = proxy_for(url)
        proxy_tls = client_context() if address and address.startswith("https:") else None
        # Plain HTTP is spared the loading of roots. A context without any trusts nobody.
        roots = client_context() if url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        proxy = httpx.Proxy(address, ssl_context=proxy_tls) if address else None
        return httpx.HTTPTransport(verify=roots, proxy=proxy)
    except (ValueError, httpx.InvalidURL):
        # The setting may hold a password, so it is not shown.
        raise NoAnswer(
            f"the proxy in {url.scheme}_proxy or ALL_PROXY cannot be used: "
            "give an http://, https://, socks5:// or socks5h:// URL"
        ) from None


def proxy_for(url: httpx.URL) -> str | None:
    settings = getproxies()
    proxy = settings.get(url.scheme) or settings.get("all")
    exceptions = settings.get("no", "").lower().replace(",", " ").split()
    if not proxy or any(_covers(exception, url) for exception in exceptions):
        return None
    # Desktops write socks:// for SOCKS 5.
    return proxy.replace("socks://", "socks5://") if "://" in proxy else f"http://{proxy}"


def _covers(exception: str, url: httpx.URL) -> bool:
    """`exception` is *, an address, a range of addresses, or a domain. A host may have a port."""
    if exception == "*":
        return True
    name = exception.removeprefix(f"{url.scheme}://")
    without_port = name.removesuffix(f":{url.port or _DEFAULT_PORTS[url.scheme]}")
    return _names_host(name, url.host) or _names_host(without_port, url.host)


def _names_host(name: str, host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return f".{host}".endswith("." + name.lstrip("*."))
    with suppress(ValueError):
        return address in ip_network(name.replace("[", "").replace("]", ""), strict=False)
    return False
