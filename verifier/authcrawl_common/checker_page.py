"""The one-file browser checker, which is built from the TypeScript in `app/`."""

from importlib.resources import files


def checker_page() -> bytes:
    return files(__package__).joinpath("check.html").read_bytes()
