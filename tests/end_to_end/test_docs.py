"""The manual's examples work as typed, and its links lead somewhere."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from authcrawl_verifier.vocabulary import CATALOGUE
from authcrawl_verifier.watch.policy import load_policy
from tests.support.commands import BIN
from tests.support.services import free_port

ROOT = Path(__file__).parent.parent.parent
DOCS = ROOT / "docs"
_PATTERNS = ("*.md", "server/*.md", "verifier/*.md", "tests/*/README.md", "docs/**/*.md")
PAGES = [page for pattern in _PATTERNS for page in sorted(ROOT.glob(pattern))]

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
    script = re.sub(
        "800[12]", lambda match: ports[match[0]], "".join(blocks("docs/getting-started/walkthrough.md", "sh"))
    )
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
        "not found",
        "1 added",
        "still there",
        "no page",
        "no text",
        "text of a page",
        "text of a page",
        "REJECTED",
        "code 1",
    ]
    assert "not its wording" not in text
    for verdict, words in zip(verdicts, expected, strict=True):
        assert words in verdict


def test_the_example_policies_load(tmp_path):
    for policy, rules in zip(blocks("docs/tasks/watch-a-site.md", "toml"), (1, 3), strict=True):
        (tmp_path / "policy.toml").write_text(policy)
        assert len(load_policy(tmp_path / "policy.toml", "auto").rules) == rules


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_within_the_project_resolve(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), (target, anchor)


def test_the_index_lists_every_page():
    index = (DOCS / "README.md").read_text()
    assert [page for page in DOCS.glob("*/*.md") if f"({page.relative_to(DOCS)})" not in index] == []


@pytest.mark.parametrize("page", sorted(DOCS.glob("tasks/*.md")), ids=lambda page: page.name)
def test_a_task_starts_with_its_command(page):
    _title, *paragraphs = page.read_text().split("\n\n")
    assert any(each.startswith("```") for each in paragraphs[:2])


def test_the_pages_that_the_source_names_exist():
    sources = [
        path
        for pattern in ("authcrawl/**/*.py", "[sv]e*/**/*.py", "app/src/**/*.ts")
        for path in ROOT.glob(pattern)
    ]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_reference_lists_every_warning_code():
    listed = re.findall(r"^\| `(\w+)` \|", (DOCS / "reference/warnings.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(CATALOGUE["warnings"])
