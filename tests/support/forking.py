"""A command in a process of its own, forked from one that has imported the large libraries already.

Those imports are two thirds of a short command's time. The project's own modules are still imported afresh.
"""

import gc
import multiprocessing
import os
import sys
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

MODULES = {
    "authcrawl": "authcrawl.cli",
    "authcrawl-server": "authcrawl_server.cli",
    "authcrawl-verify": "authcrawl_verifier.cli",
}
_LIBRARIES = (
    "aiohttp alembic.command fastapi filelock httpcore httpx jinja2 numpy psycopg scrapy.crawler "
    "sqlalchemy.dialects.postgresql sqlalchemy.dialects.sqlite typer uvicorn"
)

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(_LIBRARIES.split())


@contextmanager
def forked(command, arguments, env=None, cwd=None):
    """Yield the process, and the files that receive its standard output and its standard error."""
    with TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        out.touch()
        err.touch()
        argv, environment = [command, *map(str, arguments)], {**os.environ, **(env or {})}
        process = _CONTEXT.Process(target=_become, args=(argv, environment, cwd or Path.cwd(), out, err))
        process.start()
        try:
            yield process, out, err
        finally:
            process.terminate()
            process.join()


def _become(argv, environment, cwd, out, err):
    gc.freeze()  # a collection would copy every page that the libraries fill
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    for descriptor, path in ((1, out), (2, err)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.argv = argv
    import_module(MODULES[argv[0]]).main()
