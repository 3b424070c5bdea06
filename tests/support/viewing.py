"""The real process that serves the web view."""

from contextlib import contextmanager

from tests.support.commands import listening


def viewing(server, key, state, *options, env=None):
    """Run the view, and yield its URL without the last slash."""
    options = options if "--browser" in options else [*options, "--no-browser"]
    return _running("authcrawl-verify", "ui", server, "--key", key, "--state", state, *options, env=env)


def opened(directory, state):
    """The same for `authcrawl open`."""
    return _running("authcrawl", "open", "--dir", directory, "--state", state, "--no-browser")


@contextmanager
def _running(*command, env=None):
    with listening(*command, env=env) as url:
        assert url.startswith("http://127.0.0.1:")
        yield url.rstrip("/")
