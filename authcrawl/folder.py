"""The names of a crawler's folder and of its files. The store's own are in `authcrawl_store`."""

from pathlib import Path

DEFAULT_DIRECTORY = Path("authcrawl-data")

CONFIG_FILE = "authcrawl.toml"
SECRET_KEY_FILE = "secret.key"
# The keys that a hand-over is about to name. They take the place of the others once it is sealed.
NEXT_KEY_FILE = "secret.key.next"
REMEMBERED_FILE = "remembered.json"
# The options of a run that has not been sealed, for `--resume`.
UNFINISHED_FILE = "unfinished.json"
# Where added files lie. Beside the store and not in it, since servers read the store.
NAMES_FILE = "sources.json"

PRIVATE_FILES = (
    SECRET_KEY_FILE,
    NEXT_KEY_FILE,
    REMEMBERED_FILE,
    NAMES_FILE,
    "database.url",
    "store.sqlite*",
    "lock",
)
