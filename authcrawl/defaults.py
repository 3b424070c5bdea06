from pathlib import Path

DEFAULT_DIRECTORY = Path("authcrawl-data")
