"""The `authcrawl-verify` command."""

from authcrawl_common.terminal import new_app
from authcrawl_verifier.cli import offline, owner
from authcrawl_verifier.cli.options import ServerSource
from authcrawl_verifier.cli.program import QUESTIONS, Command, add_commands, run_verifying, web_view

_DESCRIPTION = """Check what an untrusted server says about signed snapshots of web sites.

Exit codes: 0 verified, 1 rejected, 2 bad usage, 3 no answer, 4 verified but against the policy."""


def main() -> None:
    app = new_app(_DESCRIPTION)
    others: dict[str, Command] = {
        "ui": web_view,
        "check": offline.check,
        "checker": offline.checker,
        "keygen": owner.keygen,
        "cosign": owner.cosign,
    }
    add_commands(app, QUESTIONS | others, ServerSource)
    run_verifying("authcrawl-verify", app)
