"""Help, and the exit codes of failures that are no verdict."""

import os
import re
import subprocess

import pytest

from authcrawl_verifier import Verifier
from tests.support.calling import call, call_json
from tests.support.collection import BASE, seal
from tests.support.commands import BIN, run


@pytest.mark.parametrize("program", ["authcrawl", "authcrawl-verify"])
def test_every_command_has_short_help(program):
    commands = re.findall(
        r"^  ([a-z-]+)  ", call(program, "-h").stdout.partition("Commands:")[2], re.MULTILINE
    )
    assert {"search", "when", "diff", "page"} < set(commands)
    for command in commands:
        assert call(program, command, "-h").stdout.startswith(f"Usage: {program} {command} ")


def test_a_second_folder_is_refused_and_another_repeated_flag_is_warned_of(dated_site, tmp_path):
    both = ("--dir", tmp_path / "other", f"--dir={dated_site}")
    for command in (("search", "water"), ("status",), ("crawl", "http://127.0.0.1:1/")):
        assert "--dir was given more than once" in call("authcrawl", *command, *both, expect=2).stderr
    assert "--dir was given" in run("authcrawl-server", "serve", *both, expect=2).stderr
    assert not (tmp_path / "other").exists()

    twice = ("--dir", dated_site, "--dir", f"{dated_site}/", "--snapshot", 1, "--snapshot", 2)
    done = call("authcrawl", "search", "safe", *twice)
    assert done.stderr == "warning: --snapshot was given more than once, and only the last counts\n"
    assert f"{BASE}water" in done.stdout


class Panic(BaseException):
    """As a library written in Rust raises."""


@pytest.mark.parametrize("crash", [KeyError, RecursionError, MemoryError, EOFError, Panic])
def test_no_crash_reads_as_a_rejection(dated_site, monkeypatch, crash):
    def fail(*_, **__):
        raise crash

    monkeypatch.setattr(Verifier, "search", fail)
    for arguments in (
        ("authcrawl", "search", "word", "--dir", dated_site),
        ("authcrawl-verify", "search", "http://127.0.0.1:9", "word", "--key", dated_site / "public.key"),
    ):
        failure = call_json(*arguments, expect=3)
        assert failure["verified"] is False
        assert "the verifier itself failed" in failure["reason"]


def test_an_interrupt_is_no_rejection(dated_site, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Verifier, "search", interrupt)
    call("authcrawl", "search", "word", "--dir", dated_site, expect=130)


@pytest.mark.parametrize(
    "question", [("search", "word"), ("when", "word"), ("diff",), ("history", BASE), ("coverage",)], ids=str
)
def test_a_refusal_hints_only_at_flags_that_its_command_has(dated_site, question):
    said = call("authcrawl", *question, "--max-age", "1d", "--dir", dated_site, expect=1).stderr
    flags = call("authcrawl", question[0], "-h").stdout
    assert "too long ago" in said
    assert [flag for flag in re.findall(r"--[a-z-]+", said) if flag not in flags] == []


def test_a_folder_without_a_store_is_bad_usage(tmp_path):
    assert str(tmp_path) in call("authcrawl", "search", "word", "--dir", tmp_path, expect=2).stderr


def test_a_closed_pipe_is_no_rejection_and_no_proxy_is_asked(dated_site, site):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [BIN / "authcrawl", "search", "flushed", "--dir", dated_site],
        stdout=writer,
        stderr=subprocess.PIPE,
        env={**os.environ, "http_proxy": site.url, "no_proxy": ""},
        timeout=120,
    )
    os.close(writer)
    assert (done.returncode, done.stderr, site.requests) == (141, b"", [])


def test_ones_own_folder_is_verified_like_any_server(dated_site, tmp_path, ask):
    seal(tmp_path, {"a": "Another crawler's"})
    assert ask("search", "flushed", "--key", tmp_path / "public.key", expect=1) == ""
    assert ask("search", "flushed", "--max-age", "1d", expect=1) == ""
