"""The daily work on one's own machine, with no server, key or second terminal."""

import os
import pty
import re
import subprocess
from contextlib import suppress

from tests.support.commands import BIN, run
from tests.support.sites import Site, html


def on_a_terminal(*arguments, cwd):
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen([BIN / "authcrawl", *arguments], stdout=theirs, stderr=theirs, cwd=cwd) as process:
        os.close(theirs)
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0, shown
    return shown.decode()


def test_from_a_url_to_a_verified_phrase_and_then_to_its_edit(tmp_path):
    def pages(claim, year):
        bodies = {f"/{n}": f"The mains of street {n} are flushed." for n in range(12)} | {"/": claim}
        return {
            path: html(f"<p>{body}</p><footer>© {year} Alder Vale Water</footer>", path, bodies)
            for path, body in bodies.items()
        }

    with Site(pages("Our water is safe to drink.", 2029)) as site:
        run("authcrawl", "crawl", site.url, cwd=tmp_path)
        found = run("authcrawl", "search", '"safe to drink"', cwd=tmp_path).stdout
        assert found.startswith("VERIFIED: 1 page matches")
        site.pages = pages("Our water is tested.", 2030)
        recrawl = on_a_terminal("crawl", "--rate", "6", cwd=tmp_path)
    assert re.search(r"\[#+-+\] +\d+% +\d+ of \d+ URLs, .* left", recrawl)
    shown = on_a_terminal("diff", cwd=tmp_path)
    assert shown.index("safe to drink") < shown.index("The same on 13 pages") < shown.index("[-2029-]")
    assert shown.count(site.url) == 2
