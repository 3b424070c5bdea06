"""What it takes to make a verdict. import-linter lets only the core import this."""

from enum import Enum, auto


class Issuer(Enum):
    CORE = auto()
