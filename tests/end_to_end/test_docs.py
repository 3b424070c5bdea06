"""The manual's examples work as typed, and its links lead somewhere."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from authcrawl_verifier.watch.policy import load_policy
from tests.support.commands import BIN
from tests.support.services import free_port

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# In place of the page's `sleep`: wait for the server that was started last, however slow the machine.
AWAIT_SERVER = """
sleep() {
    until (: < /dev/tcp/127.0.0.1/$ports) 2> /dev/null; do command sleep 0.1; done
    ports=(${ports[@]:1})
}
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
def test_the_walk_through(tmp_path):
    ports = {port: str(free_port()) for port in ("8001", "8002")}
    script = re.sub("800[12]", lambda match: ports[match[0]], "".join(blocks("docs/getting-started/walkthrough.md", "sh")))
    with (tmp_path / "shown").open("w") as shown:
        shell = subprocess.Popen(
            ["bash", "-ec", f"ports=({' '.join(ports.values())}){AWAIT_SERVER}{script}"],
            cwd=tmp_path,
            env={**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}"},
            stdout=shown,
            stderr=shown,
            start_new_session=True,
        )
        try:
            shell.wait(300)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    text = (tmp_path / "shown").read_text()
    assert shell.returncode == 0, text
    verdicts = re.findall(r"^(?:VERIFIED|authcrawl-verify|exit code).*", text, re.MULTILINE)
    expected = [
        "1 page matches",
        "no page",
        "none does",
        "1 added",
        "1 does",
        "no page",
        "gone",
        "indexed",
        "indexed",
        "REJECTED",
        "code 1",
    ]
    assert "not its wording" not in text
    for verdict, words in zip(verdicts, expected, strict=True):
        assert words in verdict


def test_the_example_policy_loads(tmp_path):
    (tmp_path / "policy.toml").write_text(*blocks("docs/tasks/watch-a-site.md", "toml"))
    assert len(load_policy(tmp_path / "policy.toml", "auto").rules) == 3


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_resolve(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), (target, anchor)


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
