"""pywb and wacz, from the environment that `make replay-tools` installs."""

import os
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from tests.support.services import free_port, require

PROGRAMS = Path(__file__).parents[2].resolve() / "build" / "replay" / "bin"


def tool(name):
    require((PROGRAMS / name).exists(), f"{name} (run `make replay-tools`)")
    return PROGRAMS / name


def run_tool(name, *arguments, cwd=None):
    done = subprocess.run([tool(name), *arguments], cwd=cwd, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def replaying(folder, archives):
    """Yield the URL of a pywb that has a collection for each name in `archives`. The first is its proxy's."""
    for name, path in archives.items():
        run_tool("wb-manager", "init", name, cwd=folder)
        run_tool("wb-manager", "add", "--unpack-wacz", name, path, cwd=folder)
    (folder / "config.yaml").write_text("framed_replay: false\n")
    port = free_port()
    command = [tool("wayback"), "--bind", "127.0.0.1", "--port", str(port), "--proxy", next(iter(archives))]
    env = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    with subprocess.Popen(command, cwd=folder, env=env) as process:
        try:
            while not _listens(port):
                assert process.poll() is None, "pywb did not start"
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
