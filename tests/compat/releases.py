"""Each release's commands, run as a user runs them."""

import json
import re
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.commands import BIN, run, serving

COMMITS = {
    1: "7a9c722d3a180c09a30fd81904d6646951c47c12",
    2: "76b34b69bc6faee442ff17cc912d6e04b774b501",
}


def environment_of(number):
    """Where `make check-compat` installs a release."""
    return Path(__file__).parents[2].resolve() / "build" / f"release-{number}"


@dataclass(frozen=True)
class Release:
    name: str
    programs: Path

    def __str__(self):
        return self.name

    def run(self, command, *arguments, expect=0, cwd=None):
        # Away from the checkout, so that an old release cannot import the new code.
        done = subprocess.run(
            [self.programs / command, *map(str, arguments)],
            capture_output=True,
            text=True,
            cwd=cwd or tempfile.gettempdir(),
            timeout=300,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert expect is None or done.returncode == expect, (done.returncode, done.stdout, done.stderr)
        return done

    def verify(self, *arguments, expect=0):
        return json.loads(self.run("authcrawl-verify", *arguments, "--json", expect=expect).stdout)

    @contextmanager
    def serving(self, directory):
        command = [self.programs / "authcrawl-server", "serve", "--dir", directory, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=directory) as server:
            try:
                announced = re.search(r"http://\S+", server.stdout.readline())
                assert announced, "the server did not start"
                yield announced[0]
            finally:
                server.terminate()


class Checkout(Release):
    """Today's commands, which start sooner than an installed release's."""

    def run(self, command, *arguments, expect=0, cwd=None):
        return run(command, *arguments, expect=expect, cwd=cwd or tempfile.gettempdir(), timeout=300)

    def serving(self, directory):
        return serving(directory)


EARLIER = FIRST, SECOND = [Release(f"release-{each}", environment_of(each) / "bin") for each in COMMITS]
NEW = Checkout("today", BIN)


def assert_extends(new, old, where="the answer"):
    """`new` has all that `old` has, and may have further keys at any depth, and further warnings."""
    if where.endswith(".warnings"):
        assert set(old) <= set(new), where
    elif isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where} lacks {key}"
            assert_extends(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), f"{where}: {new} against {old}"
        for place, (ours, theirs) in enumerate(zip(new, old, strict=True)):
            assert_extends(ours, theirs, f"{where}[{place}]")
    else:
        assert new == old, where
