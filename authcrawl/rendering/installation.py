"""Finding Chromium, and starting it cut off from the network and from the crawler's secrets."""

import asyncio
import os
import shutil
from importlib.util import find_spec
from typing import TYPE_CHECKING

from authcrawl_protocol.errors import UsageError

if TYPE_CHECKING:
    from playwright.async_api import Browser, Playwright

BROWSER_VARIABLE = "AUTHCRAWL_BROWSER"

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
# What a browser needs to find its libraries, fonts and temporary folder. Any other may hold a secret.
_PASSED_VARIABLES = (
    *("PATH", "HOME", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "FONTCONFIG_FILE", "FONTCONFIG_PATH"),
    *("TMPDIR", "TEMP", "TMP", "XDG_RUNTIME_DIR", "SYSTEMROOT", "LOCALAPPDATA"),
)
_FEATURES_OFF = (
    # Chromium heeds only the last such list, so this one has those that Playwright relies on.
    *("AvoidCorsURLLoaderRestartOnRedirect", "AvoidUnnecessaryBeforeUnloadCheckSync", "PaintHolding"),
    *("HttpsUpgrades", "HttpsFirstBalancedModeAutoEnable", "ThirdPartyStoragePartitioning"),
    *("AimEnabled", "DestroyProfileOnBrowserClose", "LensOverlay", "MediaRouter", "OptimizationHints"),
    *("NetworkTimeServiceQuerying", "PreconnectToSearch", "TcpPortRandomizationWin", "msForceBrowserSignIn"),
    # A new compositor for each page, and windows that nobody sees, would cost a third of the time.
    *("RenderDocument", "SpareRendererForSitePerProcess"),
    *("PreloadTopChromeWebUI", "WebUIOmniboxPopup", "WebUIOmniboxAimPopup"),
)
_SWITCHES = (
    f"--disable-features={','.join(_FEATURES_OFF)}",
    # Whatever is not intercepted goes to a proxy that cannot be found: no name or address resolves.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--proxy-server=http://nowhere.invalid",
    "--proxy-bypass-list=<-loopback>",
    # These use UDP, which would pass by the proxy. Chromium's builds know one or the other WebRTC switch.
    "--disable-quic",
    "--webrtc-ip-handling-policy=disable_non_proxied_udp",
    "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-gpu",
    # A script that fills memory then ends its own page, and not the machine. In MiB.
    "--js-flags=--max-old-space-size=1024",
)


def system_browser() -> str | None:
    """None leaves Playwright to use the browser that it downloaded."""
    if named := os.environ.get(BROWSER_VARIABLE):
        return shutil.which(named) or named
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


async def launch(playwright: "Playwright") -> "Browser":
    return await playwright.chromium.launch(
        executable_path=system_browser(),
        args=_SWITCHES,
        env={name: os.environ[name] for name in _PASSED_VARIABLES if name in os.environ},
        # Chromium will not start as root with its sandbox.
        chromium_sandbox=not (hasattr(os, "geteuid") and os.geteuid() == 0),
        # The crawler decides what Ctrl-C and SIGTERM mean.
        handle_sigint=False,
        handle_sigterm=False,
    )


def require_browser() -> None:
    """Start the browser once, so that a crawl that could not render ends before it fetches anything."""
    if not find_spec("playwright"):
        raise UsageError(
            "rendering needs Playwright: install authcrawl's `render` extra, as with pip install '.[render]'"
        )
    asyncio.run(_try_to_launch())


async def _try_to_launch() -> None:
    from playwright.async_api import Error, async_playwright

    async with async_playwright() as playwright:
        try:
            await (await launch(playwright)).close()
        except Error as error:
            raise UsageError(_explain(error.message)) from None


def _explain(message: str) -> str:
    if "executable doesn't exist" in message.lower():
        return (
            "rendering needs Chromium: install it (apt install chromium, or playwright install chromium), "
            f"or name the program in {BROWSER_VARIABLE}"
        )
    if "sandbox" in message.lower().replace("--no-sandbox", ""):
        return (
            "Chromium cannot set up its sandbox here, and pages are not rendered without it: "
            "install chromium-sandbox, or allow unprivileged user namespaces"
        )
    return f"cannot start {system_browser() or 'Chromium'}: {message.splitlines()[0]}"
