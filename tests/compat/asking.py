"""Run by a release's own Python: its `authcrawl-verify` on each list of arguments in a JSON file.

Prints each exit code and answer. One process serves them all, since starting takes longer than verifying.
"""

import io
import json
import sys
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path


def ask(main, arguments):
    sys.argv = ["authcrawl-verify", *arguments, "--json"]
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as printed:
        try:
            code = main()
        except SystemExit as stop:
            code = stop.code
    printed.seek(0)
    return code or 0, json.load(printed)


if __name__ == "__main__":
    command = entry_points(group="console_scripts")["authcrawl-verify"].load()
    print(json.dumps([ask(command, each) for each in json.loads(Path(sys.argv[1]).read_text())]))
