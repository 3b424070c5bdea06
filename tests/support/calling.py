"""The commands that verify, called in this process, which costs a tenth of starting one."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from authcrawl.cli import main as authcrawl_main
from authcrawl_verifier.cli import main as verifier_main

_MAINS = {"authcrawl": authcrawl_main, "authcrawl-verify": verifier_main}


def call(program, *arguments, expect=0):
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", [program, *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        _MAINS[program]()
    assert (ending.value.code or 0) == expect, (ending.value.code, out.getvalue(), err.getvalue())
    return SimpleNamespace(stdout=out.getvalue(), stderr=err.getvalue())


def call_json(program, *arguments, expect=0):
    return json.loads(call(program, *arguments, "--json", expect=expect).stdout)
