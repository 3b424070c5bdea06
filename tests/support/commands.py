"""The three commands, run as a user runs them."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

BIN = Path(sys.executable).parent


def run(command, *arguments, expect=0, env=None, cwd=None, timeout=180):
    done = subprocess.run(
        [BIN / command, *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert expect is None or done.returncode == expect, (done.returncode, done.stdout, done.stderr)
    return done


def verify(*arguments, expect=0):
    """Run `authcrawl-verify ... --json` and return the object that it prints."""
    return json.loads(run("authcrawl-verify", *arguments, "--json", expect=expect).stdout)


@contextmanager
def serving(directory, *arguments, programs=BIN, cwd=None):
    """Run `authcrawl-server serve` on a free port, and yield its URL."""
    command = [
        programs / "authcrawl-server",
        "serve",
        "--dir",
        directory,
        "--port",
        "0",
        *map(str, arguments),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=cwd) as server:
        try:
            announced = re.search(r"http://\S+", server.stdout.readline())
            assert announced, "the server did not start"
            yield announced[0]
        finally:
            server.terminate()
