"""The three commands, each in a process of its own."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tests.support.forking import MODULES, forked

BIN = Path(sys.executable).parent


def run(command, *arguments, expect=0, env=None, cwd=None, timeout=180):
    """Run one of the three commands, or another program of the environment, such as `scrapy`."""
    if command in MODULES:
        with forked(command, arguments, env, cwd) as (process, out, err):
            process.join(timeout)
            if process.is_alive():
                process.kill()
                raise TimeoutError(arguments)
            done = subprocess.CompletedProcess(arguments, process.exitcode, out.read_text(), err.read_text())
    else:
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
def listening(command, *arguments, env=None):
    """Run a command whose first line holds the URL at which it listens, and yield that URL."""
    with forked(command, arguments, env) as (process, out, err):
        while not (announced := re.match(r".*?(http://\S+).*\n", out.read_text())):
            process.join(0.01)
            assert process.is_alive(), f"{command} did not start: {err.read_text()}"
        try:
            yield announced[1]
        finally:
            sys.stderr.write(err.read_text())  # pytest shows it if the test fails


def serving(directory, *arguments):
    """Run `authcrawl-server serve` on a free port, and yield its URL."""
    return listening("authcrawl-server", "serve", "--dir", directory, "--port", 0, *arguments)
