"""What a dishonest server can try on the shared test sites, by the rule that rejects each try."""

from tests.support.cheats import pages, search, set_proofs, snapshot, trees
from tests.support.cheats.assets import CHEATS_ON_ASSETS
from tests.support.cheats.over_time import CHEATS_OVER_TIME
from tests.support.cheats.tools import CHEATS, Insider, ask

__all__ = [
    "CHEATS",
    "CHEATS_ON_ASSETS",
    "CHEATS_OVER_TIME",
    "Insider",
    "ask",
    "pages",
    "search",
    "set_proofs",
    "snapshot",
    "trees",
]
