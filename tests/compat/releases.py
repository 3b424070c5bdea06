"""Either release's commands, run as a user runs them."""

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.support.commands import BIN, serving


@dataclass(frozen=True)
class Release:
    programs: Path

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

    def serving(self, directory):
        return serving(directory, programs=self.programs, cwd=directory)


NEW = Release(BIN)
OLD = Release(Path(os.environ.get("AUTHCRAWL_RELEASE_1", "not installed; run make check-compat")))


def assert_extends(new, old, where="the answer"):
    """`new` has all that `old` has, and may have further keys at any depth."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where} lacks {key}"
            assert_extends(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), f"{where}: {new} against {old}"
        for place, (ours, theirs) in enumerate(zip(new, old, strict=True)):
            assert_extends(ours, theirs, f"{where}[{place}]")
    else:
        assert new == old, where
