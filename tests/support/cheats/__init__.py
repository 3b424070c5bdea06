"""What a dishonest server can try on `world.py` and `chronicle.py`, by the rule that rejects each try."""

from tests.support.cheats import pages, search, set_proofs, snapshot, trees
from tests.support.cheats.chronicle import CHRONICLE_CHEATS
from tests.support.cheats.tools import CHEATS, Insider, ask

__all__ = [
    "CHEATS",
    "CHRONICLE_CHEATS",
    "Insider",
    "ask",
    "pages",
    "search",
    "set_proofs",
    "snapshot",
    "trees",
]
