"""The web view. The verifier serves it itself, since a page from the server could draw any verdict."""

import os
import sys
import threading
import webbrowser
from contextlib import suppress

import uvicorn  # noqa: F401  # Without the [ui] extra, fail here and not after printing a URL.

from authcrawl_common.listening import listen, serve
from authcrawl_verifier.verifier import Verifier
from authcrawl_verifier.web_view.app import create_app


def run_ui(verifier: Verifier, server_name: str, port: int, open_browser: bool) -> None:
    """Serve on loopback until interrupted."""
    app = create_app(verifier, server_name)
    listener, url = listen("127.0.0.1", port)
    # In a daemon thread, so that Ctrl-C need not wait for a server that never answers.
    serving = threading.Thread(target=serve, args=(app, listener), daemon=True)
    with suppress(KeyboardInterrupt):
        serving.start()
        print(f"{url}/\nThe web view is at that address until you press Ctrl-C.", flush=True)
        if open_browser and _has_desktop():
            # Some browsers return only when their window is closed.
            threading.Thread(target=_open, args=(f"{url}/",), daemon=True).start()
        serving.join()


def _has_desktop() -> bool:
    """Without one, `webbrowser` would start a text browser on top of this terminal."""
    return sys.platform in ("darwin", "win32") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )


def _open(url: str) -> None:
    with suppress(webbrowser.Error, OSError):
        webbrowser.open(url)
